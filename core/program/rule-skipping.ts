// In a long list of rules, goes straight to those whose keys occur in the message.
import type { Source } from '../matching/source.ts';
import type { Message } from '../message/message.ts';
import type { Step } from './control-flow.ts';
import type { ScriptRun } from './script-run.ts';
import { defineState } from './state.ts';

/** With fewer rules, trying each is quicker than looking at every field that they name. */
const MIN_RULES = 32;
/** Reading ahead cannot pause, so it is for rules that read the header in no more ways than this. */
const MAX_SOURCES = 64;
/** What each source and each open gate costs, in the unit of `run.spend`. */
const GATE_WORK = 50;

/** Gives a function that finds the first step, from some index on, that can do anything. */
export function skippingRules(steps: readonly Step[]): ((run: ScriptRun, from: number) => number) | undefined {
  if (steps.length < MIN_RULES || steps.filter(({ gates }) => gates).length < MIN_RULES) return undefined;

  const stepsByGate = new Map<Source, Map<number, number>>();
  const nextUngated = new Int32Array(steps.length + 1).fill(steps.length);
  for (let index = steps.length - 1; index >= 0; index--) {
    const { gates } = steps[index] as Step;
    nextUngated[index] = gates ? (nextUngated[index + 1] as number) : index;
    for (const { source, id } of gates ?? []) {
      stepsByGate.set(source, (stepsByGate.get(source) ?? new Map<number, number>()).set(id, index));
    }
  }

  if (stepsByGate.size > MAX_SOURCES) return undefined;

  /** The gated steps that may match, last first. `undefined` when the fields are too large to tell. */
  function candidates(run: ScriptRun): number[] | undefined {
    const found: number[] = [];
    for (const [source, stepOf] of stepsByGate) {
      const open = source.openGates(run);
      if (!open) return undefined;
      run.owe((open.size + 1) * GATE_WORK);
      if (open.size === 0) continue;
      for (const id of open) if (stepOf.has(id)) found.push(stepOf.get(id) as number);
    }
    return found.sort((a, b) => b - a);
  }

  const CURSOR = defineState('file', (): { message?: Message; from: number; ahead?: number[] } => ({ from: 0 }));

  return (run, from) => {
    const ungated = nextUngated[from] as number;
    if (ungated === from) return from;
    const cursor = run.state(CURSOR);
    if (cursor.message !== run.message || from < cursor.from) cursor.ahead = candidates(run);
    cursor.message = run.message;
    cursor.from = from;
    if (!cursor.ahead) return from;
    while ((cursor.ahead.at(-1) ?? Infinity) < from) cursor.ahead.pop();
    return Math.min(ungated, cursor.ahead.at(-1) ?? Infinity);
  };
}
