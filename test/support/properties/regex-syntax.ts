import assert from 'node:assert/strict';
import fc from 'fast-check';
import { complete, octet, ScriptError } from '../../../core/index.ts';
import { Pattern } from '../../../extensions/regex/index.ts';
import { soup } from './message-syntax.ts';

/** Property: any text is a pattern or gets a `ScriptError`, and a pattern's three ways to match agree. */
export function regexSoup() {
  const sources = soup(
    ...['a', 'b', 'a', 'b', '.', '(a|b)', '(a*)', '[^a]', '[[:alpha:]]', '\\w', '\\b', '{2}', '{0,3}', '*', '+', '?'],
    ...['(', ')', '|', '[', ']', '^', '$', '\\', '{', '-'],
  );
  const subjects = fc.string({ unit: fc.constantFrom(...'aab é') });
  return fc.property(sources, fc.nat(20), subjects, (source, length, text) => {
    let pattern;
    try {
      pattern = new Pattern(source.slice(0, length));
    } catch (error) {
      return assert.ok(error instanceof ScriptError && error.cause instanceof ScriptError, error as Error);
    }
    const subject = octet.folding.fold(text);
    const spans = complete(pattern.spans(subject));
    assert.equal(complete(pattern.test(subject)), spans.length > 0);
    assert.ok(spans.length === 0 || pattern.mayMatch(subject));
    for (const [start, end] of spans) assert.ok(start <= end && end <= subject.length);
  });
}
