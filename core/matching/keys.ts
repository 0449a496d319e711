// The key list of a test, with its match type and comparator: RFC 5228 §2.7.
import { andThen, type Awaitable } from '../awaitable.ts';
import { ScriptError } from '../errors.ts';
import {
  type Argument,
  constant,
  derive,
  type Given,
  literal,
  parsedListInSteps,
  stringList,
  type Value,
} from '../language/arguments.ts';
import type { CallSite } from '../language/call-site.ts';
import type { CompileContext } from '../language/compile-context.ts';
import { definePoint, defineTags } from '../language/definitions.ts';
import { joinPieces, mapListPieces, type Reader } from '../language/long-lists.ts';
import type { Text } from '../long-text.ts';
import type { Search } from '../pausing.ts';
import type { Run, Test } from '../program/run.ts';
import type { ScriptRun } from '../program/script-run.ts';
import { quote } from '../text.ts';
import { asciiCasemap, type Comparator, isOctetwise } from './comparators.ts';
import { withGates } from './gates.ts';
import {
  type Captures,
  joinMatchers,
  MATCH_OBSERVER,
  MATCH_TYPE,
  type Matcher,
  type MatchType,
  Subject,
} from './match-type.ts';
import { type Reading, Source, type ValueSource } from './source.ts';
import { matchTypes } from './standard-match-types.ts';
import { MAX_LINEAR_LITERAL } from './windows.ts';

/** Keys that are ready to be matched. */
export interface Keys {
  /** The keys themselves. */
  readonly texts: Value<readonly string[]>;
  /** True when the match type compares the number of values. */
  readonly counts: boolean;
  /** Whether any value matches any key. `count` is what `:count` sees, when that is not the number of values. */
  test(run: Run, values: readonly Text[], count?: number): Awaitable<boolean>;
  /** The test of these keys against a source. Call it while compiling. */
  against(source: ValueSource): Test;
}

/** For a test whose keys are not matched in the usual way. */
export interface KeyOptions {
  /** For a call that names none. */
  readonly type?: MatchType;
  /** For a call that names none. */
  readonly comparator?: Comparator;
  /** With false, a match leaves the match variables alone. */
  readonly captures?: boolean;
  /** Turns keys as they are written into those to match. A long list may come in several pieces. */
  readonly rewrite?: (keys: readonly string[]) => readonly string[];
}

const COMPARATOR = definePoint({
  name: 'comparator',
  combine: ([comparator]: readonly Comparator[]) => comparator,
});

export const comparatorTag = defineTags({
  point: COMPARATOR,
  tags: { comparator: literal((name, context) => (context as CallSite).vocabulary.comparator(name.toLowerCase())) },
  compile: ({ comparator }) => comparator as Comparator,
});

/** What a value costs besides its length, in the unit of `run.spend`. */
const VALUE_WORK = 20;
/** Of more values than this, such as thousands of MIME parts, the later ones are folded anew for each test. */
const MAX_KEPT_FOLDED = 32;
/** A trace shows the start of a long list. */
const MAX_TRACED_KEYS = 50;

/** Keys that hold variables are prepared in each run, without a pause. That may cost this much. */
const MAX_PREPARING = 2 ** 24;
const [TEXT_WORK, PATTERN_WORK] = [8, 512];

function payForKeys(keys: readonly string[], { takesPatterns }: MatchType, run: Run): void {
  const price = takesPatterns ? PATTERN_WORK : TEXT_WORK;
  const work = keys.reduce((sum, { length }) => sum + (length + 1) * price, 0);
  if (work <= MAX_PREPARING) return run.owe(work);
  throw new ScriptError(`with variables among them, a test's keys can add up to ${MAX_PREPARING / price / 1024} kB`, {
    limit: 'string expansion',
  });
}

/** The options, with the call's tags applied. */
interface Way extends KeyOptions {
  readonly type: MatchType;
  readonly comparator: Comparator;
}

function wayOf(context: CompileContext, options: KeyOptions): Way {
  const named = context.accepted(COMPARATOR);
  const type = context.accepted(MATCH_TYPE) ?? options.type ?? matchTypes.is;
  const comparator = named ?? options.comparator ?? asciiCasemap;
  type.check?.(comparator, named !== undefined);
  return { type, comparator, captures: options.captures ?? true, rewrite: options.rewrite };
}

class KeyList implements Keys {
  readonly texts: Value<readonly string[]>;
  readonly counts: boolean;
  readonly #comparator: Comparator;
  readonly #matcher: Value<Matcher>;
  readonly #observers: readonly ((run: Run, captures: Captures) => void)[];
  readonly #sources: Map<string, Source> | undefined;
  readonly #traced: boolean;

  constructor(keys: Value<readonly string[]>, matcher: Value<Matcher>, way: Way, context: CompileContext) {
    const { options, sources } = (context as CallSite).compiler;
    const { traced, optimised } = options;
    this.counts = way.type.counts ?? false;
    this.#comparator = way.comparator;
    this.texts = keys;
    this.#matcher = matcher;
    this.#observers = way.captures ? context.provided(MATCH_OBSERVER) : [];
    this.#sources = optimised && !traced ? sources : undefined;
    this.#traced = traced;
  }

  test(run: Run, values: readonly Text[], count = values.length): Awaitable<boolean> {
    const subjects = (this.counts ? [String(count)] : values).map((text) => new Subject(text, this.#comparator));
    return this.#match(run, subjects);
  }

  against(values: ValueSource): Test {
    const { count } = values;
    if (this.counts && count) return (run) => andThen(count(run), (found) => this.test(run, [], found));
    if (this.counts || !this.#sources || values.id === undefined) {
      return (run) => andThen(values.read(run), (found) => this.test(run, found));
    }
    const key = `${this.#comparator.name} ${values.id}`;
    const source = this.#sources.get(key) ?? new Source(values, this.#comparator, this.#sources.size);
    this.#sources.set(key, source);
    const screen = this.#matcher.constant?.screen;
    // A screen folds without a pause, and without a limit on growth.
    const isUsable =
      isOctetwise(this.#comparator) &&
      screen?.literals.every(({ length }) => length > 0 && length <= MAX_LINEAR_LITERAL);
    const id = screen && isUsable ? source.addGate(screen) : undefined;
    const decide = (run: ScriptRun, reading: Reading): Awaitable<boolean> => {
      const open = id !== undefined && source.isWorthScreening ? source.screen(reading, run) : undefined;
      if (!open) return this.#match(run, reading.subjects);
      return open.has(id as number) && (screen?.exact || this.#match(run, reading.subjects));
    };
    const test = (run: ScriptRun): Awaitable<boolean> => {
      const reading = source.read(run);
      return reading instanceof Promise ? reading.then((found) => decide(run, found)) : decide(run, reading);
    };
    return withGates(test as Test, id !== undefined && source.isCheap ? [{ source, id }] : undefined);
  }

  #match(run: Run, subjects: readonly Subject[]): Awaitable<boolean> {
    const matcher = this.#matcher(run);
    if (subjects.length === 0) return false;
    const keys = this.texts(run);
    return this.#matchFrom(0, subjects, matcher, keys, run);
  }

  #matchFrom(
    from: number,
    subjects: readonly Subject[],
    matcher: Matcher,
    keys: readonly string[],
    run: Run,
  ): Awaitable<boolean> {
    for (let index = from; index < subjects.length; index++) {
      const subject = subjects[index] as Subject;
      if (index > MAX_KEPT_FOLDED) subjects[index - 1]?.release();
      if (this.#traced) traceMatch(subject, keys, run);
      const pause = run.spend((subject.long.length + VALUE_WORK) * keys.length);
      const ready = pause ? prepareAfter(pause, subject, run) : subject.prepare(run);
      const result = ready ? testAfter(ready, matcher, subject, run) : matcher.test(subject, run);
      if (result === false) continue;
      if (!(result instanceof Promise)) return this.#succeed(result, run);
      return this.#resume(result, index + 1, subjects, matcher, keys, run);
    }
    return false;
  }

  async #resume(
    pending: Promise<boolean | Captures>,
    ...rest: [number, readonly Subject[], Matcher, readonly string[], Run]
  ): Promise<boolean> {
    const result = await pending;
    return result === false ? this.#matchFrom(...rest) : this.#succeed(result, rest[4]);
  }

  #succeed(result: true | Captures, run: Run): true {
    if (result !== true) for (const observe of this.#observers) observe(run, result);
    return true;
  }
}

// These stand apart so that the loop above, which runs for every test, makes no closures.

async function prepareAfter(pause: Promise<void>, subject: Subject, run: Run): Promise<void> {
  await pause;
  await subject.prepare(run);
}

async function testAfter(
  ready: Promise<void>,
  matcher: Matcher,
  subject: Subject,
  run: Run,
): Promise<boolean | Captures> {
  await ready;
  return matcher.test(subject, run);
}

function traceMatch({ long }: Subject, keys: readonly string[], run: Run): void {
  const shown = keys.slice(0, MAX_TRACED_KEYS).map(quote).join(', ');
  (run as ScriptRun).trace('matching', `${quote(long.slice(0, 100))} with ${shown}`);
}

/** The argument that holds a test's keys. It brings the match type tags and `:comparator` with it. */
export function keyList(optionsFor: (context: CompileContext) => KeyOptions = () => ({})): Argument<Keys> {
  const strings = stringList();
  const read: Reader<Keys> = (given, context) => {
    const way = wayOf(context, optionsFor(context));
    return compileKeys(strings.read(given, context), way, context);
  };
  read.inSteps = (given, context) => compileLongList(given, wayOf(context, optionsFor(context)), context);
  return { kind: 'string-list', accepts: [MATCH_TYPE, COMPARATOR], read };
}

function compileKeys(written: Value<readonly string[]>, way: Way, context: CompileContext): Keys {
  const keys = way.rewrite ? derive(written, context, way.rewrite) : written;
  const matcher = derive(keys, context, (list, when, isConstant) => {
    if (!isConstant) payForKeys(list, way.type, when as Run);
    return way.type.prepare(list, way.comparator, when, isConstant);
  });
  return new KeyList(keys, matcher, way, context);
}

function* compileLongList({ strings }: Given, way: Way, context: CompileContext): Search<Keys> {
  const written = yield* parsedListInSteps(strings, context);
  if (!written.constant) return compileKeys(written, way, context);
  const keys = way.rewrite ? joinPieces(yield* mapListPieces(written.constant, way.rewrite)) : written.constant;
  const prepare = (piece: string[]): Matcher => way.type.prepare(piece, way.comparator, context, true);
  return new KeyList(constant(keys), constant(joinMatchers(yield* mapListPieces(keys, prepare))), way, context);
}
