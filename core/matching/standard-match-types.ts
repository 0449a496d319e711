// RFC 5228 §2.7.1.
import { ScriptError } from '../errors.ts';
import type { Comparator, Folding } from './comparators.ts';
import type { MatchType, Subject } from './match-type.ts';
import { Wildcards } from './wildcards.ts';

function foldingOf(comparator: Comparator): Folding {
  if (comparator.folding) return comparator.folding;
  throw new ScriptError(`the comparator "${comparator.name}" cannot match parts of strings; use ":is"`);
}

const is: MatchType = {
  name: 'is',
  prepare(keys, comparator) {
    const { folding } = comparator;
    if (!folding) return { test: ({ text }) => keys.some((key) => comparator.compare(text, key) === 0) };
    const literals = keys.map((key) => folding.fold(key));
    const set = literals.length > 8 ? new Set(literals) : undefined;
    return {
      test: ({ folded }) => (set ? set.has(folded) : literals.includes(folded)),
      screen: { kind: 'equals', literals, exact: true },
    };
  },
};

const contains: MatchType = {
  name: 'contains',
  check: foldingOf,
  prepare(keys, comparator) {
    const literals = keys.map((key) => foldingOf(comparator).fold(key));
    return {
      test: ({ folded }) => literals.some((literal) => folded.includes(literal)),
      screen: { kind: 'contains', literals, exact: true },
    };
  },
};

function capturesOf(pattern: Wildcards, { text, folded }: Subject, folding: Folding): string[] {
  const spans: number[] = [];
  pattern.test(folded, spans);
  const captures = [text];
  for (let at = 0; at < spans.length; at += 2) {
    captures.push(folding.slice(text, spans[at] as number, spans[at + 1] as number));
  }
  return captures;
}

const matches: MatchType = {
  name: 'matches',
  check: foldingOf,
  prepare(keys, comparator) {
    const folding = foldingOf(comparator);
    const patterns = keys.map((key) => new Wildcards(key, folding));
    return {
      test(subject) {
        const found = patterns.find((pattern) => pattern.test(subject.folded));
        return found !== undefined && (() => capturesOf(found, subject, folding));
      },
      screen: { kind: 'contains', literals: patterns.map(({ literal }) => literal) },
    };
  },
};

/** The match types of RFC 5228. */
export const matchTypes = { is, contains, matches };
