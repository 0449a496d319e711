import type { Awaitable } from '../awaitable.ts';
import { definePoint } from '../language/definitions.ts';
import type { BaseContext, Run } from '../program/run.ts';
import { defineToken } from '../token.ts';
import type { Comparator, Folding } from './comparators.ts';
import { drive, type Search, WINDOW_WORK } from './windows.ts';

const PIECE = 64 * 1024;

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

  /** Folds a long text a piece at a time, so that reading `folded` holds nobody up. */
  prepare(run: Run): Awaitable<void> {
    const { folding } = this.#comparator;
    if (this.text.length <= PIECE || this.#folded !== undefined || !folding) return;
    return drive(this.#foldPieces(folding), run);
  }

  *#foldPieces(folding: Folding): Search<void> {
    const pieces: string[] = [];
    for (let start = 0, end = 0; start < this.text.length; start = end) {
      end = start + PIECE;
      // A piece does not end inside a character, or before a mark that belongs to it.
      while (end < start + PIECE + 64 && /^[\p{M}\udc00-\udfff]/u.test(this.text.slice(end, end + 2))) end++;
      yield WINDOW_WORK;
      pieces.push(folding.fold(this.text.slice(start, end)));
    }
    yield this.text.length;
    this.#folded = pieces.join('');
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
  /** Throws a `ScriptError` if it cannot work with the comparator. `isNamed` when the script chose that. */
  check?(comparator: Comparator, isNamed: boolean): void;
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
