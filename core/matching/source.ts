// Tests that read the same values with the same comparator share one Source. It reads and folds the values once per
// message, and looks for all of those tests' keys in one pass.
import type { Awaitable } from '../awaitable.ts';
import type { Text } from '../long-text.ts';
import type { Message } from '../message/message.ts';
import type { Search } from '../pausing.ts';
import type { Run } from '../program/run.ts';
import type { ScriptRun } from '../program/script-run.ts';
import { Automaton } from './automaton.ts';
import type { Comparator } from './comparators.ts';
import { type Screen, Subject } from './match-type.ts';

/** Where a test's values come from. */
export interface ValueSource {
  /**
   * Give one only if the values depend on nothing but `run.message` and reading them has no effect. Sources with the
   * same id must give the same values; the engine then reads them once for all tests.
   */
  readonly id?: string;
  /**
   * True when reading never waits, never throws and costs little, in a message whose header is of an ordinary size.
   * The engine may then read ahead of the script.
   */
  readonly isCheap?: boolean;
  read(run: Run): Awaitable<readonly Text[]>;
  /** What `:count` sees, when that is not the number of values. */
  count?(run: Run): Awaitable<number>;
}

/** A source's values in one message. */
export interface Reading {
  readonly message: Message;
  readonly subjects: readonly Subject[];
  /** Their length in all, with something for each. */
  readonly weight: number;
  open?: ReadonlySet<number>;
}

/** Up to here, the native search for each literal is quicker than the automaton. */
const FEW_LITERALS = 12;
/** Longer values take the path that can pause. */
const MAX_SCANNED = 256 * 1024;
/** A script has too few tests for lighter readings to add up to much. */
const MAX_UNCOUNTED = 1024;
const VALUE_WEIGHT = 32;
/** What filing a literal costs, in the unit of `run.spend`. */
const LITERAL_WORK = 100;
/** A header up to this size can be read without a pause. */
export const ORDINARY_HEADER = 32 * 1024;

const NONE_OPEN: ReadonlySet<number> = new Set();

export class Source {
  readonly isCheap: boolean;
  /** Whether one pass for all keys is cheaper than letting each test look for its own. */
  isWorthScreening = false;
  readonly #values: ValueSource;
  readonly #comparator: Comparator;
  readonly #slot: number;
  readonly #screens: Screen[] = [];
  readonly #equal = new Map<string, number[]>();
  readonly #contained = new Map<string, number[]>();
  /** Empty between two screenings. */
  readonly #found = new Set<readonly number[]>();
  #automaton: Automaton | undefined;

  constructor(values: ValueSource, comparator: Comparator, slot: number) {
    this.isCheap = values.isCheap ?? false;
    this.#values = values;
    this.#comparator = comparator;
    this.#slot = slot;
  }

  /** Gives the id of a gate that is open for the messages that pass the screen. */
  addGate(screen: Screen): number {
    return this.#screens.push(screen) - 1;
  }

  /** Called once, when the whole script has been compiled. */
  *finish(): Search<void> {
    const screens = this.#screens.splice(0);
    for (const [id, { kind, literals }] of screens.entries()) {
      const table = kind === 'equals' ? this.#equal : this.#contained;
      for (const literal of literals) {
        yield LITERAL_WORK;
        const ids = table.get(literal);
        if (!ids) table.set(literal, [id]);
        else if (ids.at(-1) !== id) ids.push(id);
      }
    }
    if (this.#contained.size > FEW_LITERALS) this.#automaton = yield* Automaton.build(this.#contained);
    this.isWorthScreening = !!this.#automaton || (this.#contained.size === 0 && screens.length > FEW_LITERALS);
  }

  read(run: ScriptRun): Awaitable<Reading> {
    const { message } = run;
    const known = run.readings[this.#slot];
    if (known?.message === message) return known;
    const values = this.#values.read(run);
    return values instanceof Promise
      ? values.then(this.#keep.bind(this, run, message))
      : this.#keep(run, message, values);
  }

  #keep(run: ScriptRun, message: Message, values: readonly Text[]): Reading {
    const subjects = new Array<Subject>(values.length);
    let weight = 0;
    for (let index = 0; index < values.length; index++) {
      const text = values[index] as Text;
      subjects[index] = new Subject(text, this.#comparator);
      weight += text.length + VALUE_WEIGHT;
    }
    if (weight > MAX_UNCOUNTED) run.session.held.add(run.readings, weight);
    return (run.readings[this.#slot] = { message, subjects, weight, open: undefined });
  }

  /** The open gates, for a cheap source. */
  openGates(run: ScriptRun): ReadonlySet<number> | undefined {
    return run.message.header.size > ORDINARY_HEADER ? undefined : this.screen(this.read(run) as Reading, run);
  }

  /** The open gates, or `undefined` when the values are too long to scan in one go. */
  screen(reading: Reading, run: ScriptRun): ReadonlySet<number> | undefined {
    if (reading.open) return reading.open;
    if (reading.weight > MAX_SCANNED) return undefined;
    run.owe(reading.weight * FEW_LITERALS);
    // Many values can hold one literal, and many tests can look for it.
    const found = this.#found;
    for (const { folded } of reading.subjects) {
      const equal = this.#equal.size > 0 && this.#equal.get(folded);
      if (equal) found.add(equal);
      if (this.#automaton) this.#automaton.search(folded, found);
      else if (this.#contained.size > 0) this.#searchEach(folded, found);
    }
    if (found.size === 0) return (reading.open = NONE_OPEN);
    const open = new Set<number>();
    for (const ids of found) for (const id of ids) open.add(id);
    found.clear();
    return (reading.open = open);
  }

  #searchEach(folded: string, found: Set<readonly number[]>): void {
    for (const [literal, ids] of this.#contained) if (folded.includes(literal)) found.add(ids);
  }
}
