import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { errorText, octet, quote, ScriptError } from '../../core/index.ts';
import { requiredLiterals } from './literals.ts';
import { type Expression, parseExpression } from './syntax.ts';

/** Steps in the automaton, once counts are written out. */
const MAX_SIZE = 20_000;
/** RE2's bound on the product of nested counts. */
const MAX_COUNT = 1000;

const load = createRequire(import.meta.url);
const ASSERTIONS = { start: '^', end: '$', boundary: '\\b', inside: '\\B' };

function sizeOf(expression: Expression, copies: number): number {
  if ('items' in expression) return expression.items.reduce((sum, item) => sum + sizeOf(item, copies), copies);
  if (expression.kind === 'group') return copies + sizeOf(expression.inner, copies);
  if (expression.kind !== 'repeat') return copies;
  const count = copies * Math.max(1, Number.isFinite(expression.max) ? expression.max : expression.min);
  if (count > MAX_COUNT)
    throw new ScriptError(`it repeats something more than ${MAX_COUNT} times`, { limit: 'regex size' });
  return copies + sizeOf(expression.inner, count);
}

function groupsIn(expression: Expression): number {
  if ('items' in expression) return expression.items.reduce((sum, item) => sum + groupsIn(item), 0);
  return 'inner' in expression ? Number(expression.kind === 'group') + groupsIn(expression.inner) : 0;
}

const hex = (value: number): string => `\\x${value.toString(16).padStart(2, '0')}`;

function toRe2(expression: Expression): string {
  switch (expression.kind) {
    case 'octet':
      return hex(expression.octet);
    case 'assertion':
      return ASSERTIONS[expression.at];
    case 'group':
      return `(${toRe2(expression.inner)})`;
    case 'sequence':
      return expression.items.map(toRe2).join('');
    case 'choice':
      return expression.items.map(toRe2).join('|');
    case 'repeat':
      return `(?:${toRe2(expression.inner)}){${expression.min},${Number.isFinite(expression.max) ? expression.max : ''}}`;
    case 'set': {
      const ranges = [...expression.members.join('').matchAll(/1+/g)];
      // No octet is U+0100, so an empty set matches nothing.
      return `[${ranges.map(({ index, 0: run }) => `${hex(index)}-${hex(index + run.length - 1)}`).join('') || '\\x{100}'}]`;
    }
  }
}

/** A POSIX extended regular expression that matches in linear time. Its subjects have one code unit per octet. */
export class Pattern {
  /** Every match contains one of these. */
  readonly literals: readonly string[];
  readonly size: number;
  readonly #expression: Expression;
  #compiled: RE2JS | undefined;

  /** With `upperCase`, it is for subjects folded by `i;ascii-casemap`. Throws a `ScriptError` for a bad pattern. */
  constructor(source: string, upperCase = false) {
    try {
      const tooLarge = (): never => {
        throw new ScriptError(`it is larger than ${MAX_SIZE} steps`, { limit: 'regex size' });
      };
      if (source.length > 4 * MAX_SIZE) tooLarge();
      this.#expression = parseExpression(octet.folding.fold(source), upperCase);
      this.size = sizeOf(this.#expression, 1);
      if (this.size > MAX_SIZE) tooLarge();
    } catch (cause) {
      const limit = cause instanceof ScriptError ? cause.limit : undefined;
      throw new ScriptError(`the regular expression ${quote(source)} is not valid: ${errorText(cause)}`, {
        cause,
        limit,
      });
    }
    this.literals = requiredLiterals(this.#expression);
  }

  /** How many pairs of parentheses it has. */
  get groups(): number {
    return groupsIn(this.#expression);
  }

  test(subject: string): boolean {
    return this.literals.some((literal) => subject.includes(literal)) && this.#automaton().test(subject);
  }

  /** Where the leftmost, longest match and each of its groups start and end. A group that took no part is empty. */
  spans(subject: string): (readonly [start: number, end: number])[] {
    const matcher = this.#automaton().matcher(subject);
    if (!matcher.find()) return [];
    return Array.from({ length: matcher.groupCount() + 1 }, (_, group) =>
      matcher.start(group) < 0 ? [0, 0] : [matcher.start(group), matcher.end(group)],
    );
  }

  /** Most patterns never get past their literals, so neither they nor the library are loaded before they must be. */
  #automaton(): RE2JS {
    if (this.#compiled) return this.#compiled;
    const library = (load('re2js') as { RE2JS: typeof RE2JS }).RE2JS;
    return (this.#compiled = library.compile(toRe2(this.#expression), library.DOTALL | library.LONGEST_MATCH));
  }
}
