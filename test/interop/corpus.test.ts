// The workload scripts give Pigeonhole's actions on real mail.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import test from 'ava';
import { writeCorpus } from '../support/corpus.ts';
import { handToPigeonhole, pigeonhole, reportedActions } from '../support/pigeonhole.ts';
import { TAMIS } from '../support/site.ts';

const LEAST_AGREEMENT = {
  everyday: 0.999,
  'thousand-rules': 0.999,
  content: 0.995,
  addresses: 0.995,
  dates: 0.995,
  captures: 0.995,
  'mime-types': 0.995,
};
const root = mkdtempSync(path.join(tmpdir(), 'tamis-corpus-run-'));
let total: number;

test.before(() => {
  chmodSync(root, 0o755);
  total = writeCorpus(`${root}/mail`);
  cpSync(path.join(import.meta.dirname, '../../bench/workload'), root, { recursive: true });
  handToPigeonhole(root);
});
test.after.always(() => rmSync(root, { recursive: true }));

for (const [name, least] of Object.entries(LEAST_AGREEMENT)) {
  test.serial(`${name}.sieve agrees with Pigeonhole on at least ${least * 100}% of the corpus`, (t) => {
    const args = ['-o', `mail_location=maildir:${root}/mail`, `${root}/${name}.sieve`, 'INBOX'];
    const theirs = reportedActions(pigeonhole('sieve-filter', args).stdout);
    const ours = reportedActions(
      spawnSync(process.execPath, [...TAMIS, 'filter', ...args], { encoding: 'utf8', maxBuffer: 2 ** 30 }).stdout,
    );
    t.deepEqual([theirs.length, ours.length], [total, total]);
    t.true(new Set(theirs).size > (name === 'thousand-rules' ? 0 : 5), 'the script tells messages apart');
    const agreeing = ours.filter((actions, index) => actions !== '' && actions === theirs[index]).length;
    t.log(`${agreeing} of ${total} agree`);
    t.true(agreeing >= least * total);
  });
}
