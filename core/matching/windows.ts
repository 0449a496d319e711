// Long searches go a window at a time, so that the event loop gets its turn in between.
import type { Awaitable } from '../awaitable.ts';
import type { Run } from '../program/run.ts';

/** A few milliseconds at worst, in the unit of `run.spend`. */
export const WINDOW_WORK = 500_000;

/** V8 finds a string up to this long in linear time. A longer one can cost its length at every position. */
export const MAX_LINEAR_LITERAL = 250;

/** Long work that can be paused: it yields what it is about to spend, in the unit of `run.spend`. */
export type Search<T> = Generator<number, T, void>;

/** Runs a search, and pauses it whenever the budget says so. */
export function drive<T>(search: Search<T>, run: Run): Awaitable<T> {
  for (let step = search.next(); ; step = search.next()) {
    if (step.done) return step.value;
    const pause = run.spend(step.value);
    if (pause) return pause.then(() => drive(search, run));
  }
}

/** `indexOf`, for a text of any length. */
export function* findLiteral(text: string, literal: string, from = 0): Search<number> {
  const weight = literal.length > MAX_LINEAR_LITERAL ? literal.length : 1;
  const starts = Math.ceil(WINDOW_WORK / weight);
  for (let start = from; start + literal.length <= text.length; start += starts) {
    yield Math.min(starts, text.length - start) * weight;
    const found = text.slice(start, start + starts + literal.length - 1).indexOf(literal);
    if (found >= 0) return start + found;
  }
  return -1;
}
