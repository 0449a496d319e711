import type { ScriptLabel } from '../language/diagnostics.ts';

/** From the least detail to the most. */
export const TRACE_LEVELS = ['actions', 'commands', 'tests', 'matching'] as const;

export type TraceLevel = (typeof TRACE_LEVELS)[number];

/** One step of a run. */
export interface TraceEntry {
  readonly level: TraceLevel;
  readonly script: ScriptLabel;
  readonly line: number;
  /** Identifies the command or test within its script, as in `script.outline()`. */
  readonly address: number;
  /** It may hold text from the message. */
  readonly text: string;
}

/** Receives the steps of a run, up to its level. */
export interface Tracer {
  readonly level: TraceLevel;
  write(entry: TraceEntry): void;
}
