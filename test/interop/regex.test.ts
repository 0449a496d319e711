// Needs Debian's dovecot-sieve.
import path from 'node:path';
import test, { type ExecutionContext } from 'ava';
import fc from 'fast-check';
import { createSandbox } from '../../host-adapters/testing/index.ts';
import { handToPigeonhole, pigeonhole } from '../support/pigeonhole.ts';
import { scratchTree } from '../support/scratch-tree.ts';

const MESSAGE = 'Subject: test\n\n';
const CASES = 1000;
/** A run reports no more than this many lines of its log. */
const BATCH = 100;

const joined = (part: fc.Arbitrary<string>, maxLength: number, separator = ''): fc.Arbitrary<string> =>
  fc.array(part, { minLength: 1, maxLength }).map((parts) => parts.join(separator));

const atom = fc.constantFrom(
  ...'aabbcA-. ',
  '\\.',
  '[ab]',
  '[^a]',
  '[]a-c]',
  '[[:upper:]]',
  '[^[:alpha:]]',
  '\\w',
  '\\S',
);
const quantifier = fc.constantFrom('', '', '', '*', '+', '?', '{2}', '{1,2}', '{0,2}', '{2,}');
const anchor = fc.constantFrom('', '', '', '', '', '', '^', '$', '\\b', '\\<', '\\>');

/** With `repeatsGroups`, a quantifier can follow a group too. */
function patterns(depth: number, repeatsGroups: boolean): fc.Arbitrary<string> {
  const single = fc.tuple(atom, quantifier).map((parts) => parts.join(''));
  if (depth === 0) return joined(joined(single, 3), 2, '|');
  const group = fc
    .tuple(patterns(depth - 1, repeatsGroups), repeatsGroups ? quantifier : fc.constantFrom('', '?'))
    .map(([inner, count]) => `(${inner})${count}`);
  return joined(joined(fc.oneof(single, group), 3), 2, '|');
}

/** Gives the cases in which the two differ, each with both results. */
async function differences(t: ExecutionContext, pattern: fc.Arbitrary<string>, report: string): Promise<string[]> {
  const anchored = fc.tuple(anchor, pattern, anchor).map((parts) => parts.join('').replaceAll('\\', '\\\\'));
  const call = fc
    .tuple(fc.constantFrom('i;octet', 'i;ascii-casemap'), joined(fc.constantFrom(...'aaabbcAB-. '), 10), anchored)
    .map(([comparator, subject, key]) => `string :regex :comparator "${comparator}" "${subject}" "${key}"`);
  const calls = fc.sample(call, { seed: 1, numRuns: CASES });
  const sandbox = await createSandbox({ settings: { sieve_extensions: '+vnd.dovecot.debug' } });
  const found: string[] = [];
  for (let start = 0; start < CASES; start += BATCH) {
    const batch = calls.slice(start, start + BATCH);
    const rules = batch.map((each) => `if ${each} { debug_log "yes ${report}"; } else { debug_log "no"; }`);
    const script = `require ["regex", "variables", "vnd.dovecot.debug"];\n${rules.join('\n')}`;
    const folder = scratchTree(t, { 'main.sieve': script, message: MESSAGE });
    handToPigeonhole(folder);
    const { stdout, stderr } = pigeonhole(
      'sieve-test',
      ['main.sieve', 'message'].map((name) => path.join(folder, name)),
    );
    const theirs = [...(stdout + stderr).matchAll(/(DEBUG: .*)\.$/gm)].map(([, line]) => line);
    const ours = (await sandbox.run(script, MESSAGE)).outcome.diagnostics.map(({ message }) => message);
    t.is(theirs.length, BATCH, stderr);
    for (const [at, each] of batch.entries()) {
      if (ours[at] !== theirs[at]) found.push(`${each}: ours ${ours[at]}, theirs ${theirs[at]}`);
    }
  }
  return found;
}

test.serial('generated patterns match the same text as in Pigeonhole', async (t) => {
  t.deepEqual(await differences(t, patterns(2, true), '<${0}>'), []);
});

// Where the rounds of a counted group can share the text out in several ways, the GNU C library picks another than we do.
test.serial('generated patterns capture the same groups as in Pigeonhole', async (t) => {
  t.deepEqual(await differences(t, patterns(2, false), '<${0}><${1}><${2}><${3}><${4}>'), []);
});
