// Blocks and "if": RFC 5228 §3.1. Each goes on synchronously, and resumes where it was after a promise.
import type { Awaitable } from '../awaitable.ts';
import { type Gate, gatesOf } from '../matching/gates.ts';
import { skippingRules } from './rule-skipping.ts';
import type { Command, Jump, Run, Test } from './run.ts';
import type { ScriptRun } from './script-run.ts';

/** What one command or test costs, in the unit of `run.spend`. */
const CALL_WORK = 500;
/** What each character of a command's text adds to that. */
const CHARACTER_WORK = 4;

export interface Step {
  readonly offset: number;
  readonly size: number;
  readonly command: Command;
  /** When present, the command does nothing unless one of these is open. */
  readonly gates?: readonly Gate[];
}

export interface Branch {
  readonly offset: number;
  readonly size: number;
  /** Absent for "else". */
  readonly test: Test | undefined;
  readonly block: Command;
}

export function compileBlock(steps: readonly Step[]): Command {
  const nextStep = skippingRules(steps);

  function resume(run: ScriptRun, from: number): Awaitable<Jump | void> {
    for (let index = from; ; index++) {
      if (nextStep) index = nextStep(run, index);
      const step = steps[index];
      if (!step) return;
      run.offset = step.offset;
      const pause = run.spend(CALL_WORK + step.size * CHARACTER_WORK);
      const result = pause ? pause.then(() => step.command(run)) : step.command(run);
      if (result === undefined) continue;
      return result instanceof Promise ? resumeAfter(result, run, index + 1) : result;
    }
  }

  async function resumeAfter(pending: Promise<Jump | void>, run: ScriptRun, from: number): Promise<Jump | void> {
    return (await pending) ?? resume(run, from);
  }

  return (run) => resume(run as ScriptRun, 0);
}

/** Pays and then tests, so that a long chain of tests can pause for what the earlier ones owe. */
export function runTest(test: Test, run: Run, work = 0): Awaitable<boolean> {
  const pause = run.spend(CALL_WORK + work);
  return pause ? pause.then(() => test(run)) : test(run);
}

export function compileIf(branches: readonly Branch[]): Step {
  function resume(run: ScriptRun, from: number): Awaitable<Jump | void> {
    for (let index = from; index < branches.length; index++) {
      const { offset, size, test, block } = branches[index] as Branch;
      run.offset = offset;
      const result = test ? runTest(test, run, size * CHARACTER_WORK) : true;
      if (result instanceof Promise) return resumeAfter(result, run, index);
      if (result) return block(run);
    }
  }

  async function resumeAfter(pending: Promise<boolean>, run: ScriptRun, index: number): Promise<Jump | void> {
    return (await pending) ? branches[index]?.block(run) : resume(run, index + 1);
  }

  return {
    offset: branches[0]?.offset ?? 0,
    size: 0,
    command: (run) => resume(run as ScriptRun, 0),
    gates: gatesOf(branches.map(({ test }) => test)),
  };
}
