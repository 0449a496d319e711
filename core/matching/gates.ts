import type { Test } from '../program/run.ts';
import type { Source } from './source.ts';

/** A condition that a source can check for many tests at once. */
export interface Gate {
  readonly source: Source;
  readonly id: number;
}

interface GatedTest extends Test {
  gates?: readonly Gate[];
}

/** Notes that the test is false, and has no effect, unless one of the gates is open. */
export function withGates(test: GatedTest, gates: readonly Gate[] | undefined): Test {
  test.gates = gates;
  return test;
}

/** The gates of which one must be open for any of these tests to be true. `undefined` when there is no such promise. */
export function gatesOf(tests: readonly (GatedTest | undefined)[]): readonly Gate[] | undefined {
  if (tests.length === 1) return tests[0]?.gates;
  const gates: Gate[] = [];
  for (const test of tests) {
    if (!test?.gates) return undefined;
    for (const gate of test.gates) gates.push(gate);
  }
  return gates;
}
