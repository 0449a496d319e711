import type { Awaitable } from '../awaitable.ts';
import { definePoint } from '../language/definitions.ts';
import type { BaseContext, Run } from '../program/run.ts';
import { defineToken } from '../token.ts';
import type { Comparator } from './comparators.ts';

/** A value that is being matched. */
export class Subject {
  readonly text: string;
  readonly #comparator: Comparator;
  #folded: string | undefined;

  constructor(text: string, comparator: Comparator) {
    this.text = text;
    this.#comparator = comparator;
  }

  /** The comparator's folded form, worked out once. */
  get folded(): string {
    return (this.#folded ??= this.#comparator.folding?.fold(this.text) ?? this.text);
  }
}

/** Works out what a match captured, the whole match first. It is called only if the script asks. */
export type Captures = () => readonly string[];

/** A promise about a matcher that lets the engine skip it: it can match only a value that passes. */
export interface Screen {
  /** Whether the folded value must equal one of the literals, or contain one. */
  readonly kind: 'equals' | 'contains';
  readonly literals: readonly string[];
  /** True when passing is the same as matching, and nothing is captured. */
  readonly exact?: boolean;
}

/** A match type, ready for one list of keys. */
export interface Matcher {
  test(subject: Subject, run: Run): Awaitable<boolean | Captures>;
  readonly screen?: Screen;
}

/** A way to compare values with keys: RFC 5228 §2.7.1. */
export interface MatchType {
  readonly name: string;
  /** True when what it compares is the number of values. */
  readonly counts?: boolean;
  /** Throws a `ScriptError` if it cannot work with the comparator. */
  check?(comparator: Comparator): void;
  /** Called when compiling for constant keys, otherwise in each run. Throws a `ScriptError` for a bad key. */
  prepare(keys: readonly string[], comparator: Comparator, context: BaseContext, isConstant: boolean): Matcher;
}

/** Where the tag of a match type goes. */
export const MATCH_TYPE = definePoint({
  name: 'match type',
  exclusive: true,
  combine: ([type]: readonly MatchType[]) => type,
});

/** Hears of every match that captures something. */
export const MATCH_OBSERVER = defineToken<(run: Run, captures: Captures) => void>('match-observer');
