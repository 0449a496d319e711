import type { PlannedAction } from './actions/action.ts';
import type { SieveEvent } from './event.ts';
import type { Diagnostic } from './language/diagnostics.ts';
import type { Script } from './scripts/script.ts';

/** What became of a message. */
export interface Outcome {
  /**
   * `done`: it is stored, forwarded or discarded. `refused`: the host must refuse it in its protocol, with `reason`.
   * `deferred`: the system failed, and the host must ask for a retry.
   */
  readonly status: 'done' | 'refused' | 'deferred';
  /** A script's words to the sender, for `refused`. */
  readonly reason?: string;
  /** The cause, for `deferred`. */
  readonly error?: unknown;
  /** What the scripts asked for, without the actions of one that failed to run. */
  readonly actions: readonly PlannedAction[];
  readonly implicitKeep: PlannedAction | undefined;
  /** What was carried out, in order, with any keep. Empty after a dry run or a deferral. */
  readonly committed: readonly PlannedAction[];
  /** True when a script failed, so that the message was kept. */
  readonly hasFailed: boolean;
  /** What the scripts' authors should read. */
  readonly diagnostics: readonly Diagnostic[];
}

/** What the engine reports, for logs and metrics. Listeners never steer a run: what they throw is logged. */
export interface EngineEvents {
  /** A script's text was compiled, because it was not in the cache. */
  compiled: [{ script: Script; milliseconds: number }];
  /** An action was carried out. */
  committed: [{ event: SieveEvent; action: PlannedAction }];
  /** A script or one of its actions failed. */
  failed: [{ event: SieveEvent; diagnostic: Diagnostic }];
  /** A script failed because it reached the named limit. */
  limit: [{ event: SieveEvent; limit: string }];
  /** A message is done with. */
  finished: [{ event: SieveEvent; outcome: Outcome }];
}

export type Emit = <Name extends keyof EngineEvents>(name: Name, ...args: EngineEvents[Name]) => void;
