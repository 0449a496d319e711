// RFC 5228 §5.2, §5.3, §5.6, §5.8 and §5.10.
import { andThen, some } from '../awaitable.ts';
import { defineTest } from '../language/definitions.ts';
import { gatesOf, withGates } from '../matching/gates.ts';
import type { Test } from '../program/run.ts';

const negate = (result: boolean): boolean => !result;

export const logicTests = [
  defineTest({ name: 'true', compile: () => () => true }),
  defineTest({ name: 'false', compile: () => () => false }),
  defineTest({
    name: 'not',
    tests: 'one',
    compile(_, context) {
      const test = context.tests()[0] as Test;
      return (run) => andThen(test(run), negate);
    },
  }),
  defineTest({
    name: 'anyof',
    tests: 'list',
    compile(_, context) {
      const tests = context.tests();
      return withGates((run) => some(tests, (test) => test(run)), gatesOf(tests));
    },
  }),
  defineTest({
    name: 'allof',
    tests: 'list',
    compile(_, context) {
      const tests = context.tests();
      const anyFails: Test = (run) => some(tests, (test) => andThen(test(run), negate));
      // Only the first test may decide alone: one before it could have had an effect.
      return withGates((run) => andThen(anyFails(run), negate), gatesOf(tests.slice(0, 1)));
    },
  }),
];
