// Needs Debian's dovecot-sieve.
import { chmodSync, cpSync, readdirSync, renameSync } from 'node:fs';
import path from 'node:path';
import test, { type ExecutionContext } from 'ava';
import { writeCorpus } from '../support/corpus.ts';
import { maildirContents } from '../support/maildir-contents.ts';
import { handToPigeonhole, pigeonhole, reportedActions } from '../support/pigeonhole.ts';
import { scratchTree } from '../support/scratch-tree.ts';
import { tamis } from '../support/tamis.ts';

const RULES = `require ["fileinto", "mailbox", "imap4flags", "copy", "variables", "editheader"];
if exists "in-reply-to" { addflag "$Reply"; }
if header :contains "subject" "re:" { removeflag "\\\\Seen"; }
if header :matches "list-id" "*<*.*" { fileinto :create "Lists.\${2}"; stop; }
if header :contains "subject" ["free", "!", "$"] { discard; stop; }
if header :contains "from" "rssfeeds" { fileinto :create :copy :flags "Feed" "Feeds"; stop; }
if header :contains "content-type" "html" { addheader "X-Kind" "html"; stop; }
if header :contains "from" "yahoo" { fileinto "Absent"; }
`;

function twoMaildirs(t: ExecutionContext) {
  const folders = ['cur', 'new', 'tmp'].map((part) => [`ours/.Trash/${part}/.keep`, '']);
  const folder = scratchTree(t, { 'rules.sieve': RULES, ...Object.fromEntries(folders) });
  const [ours, theirs] = [path.join(folder, 'ours'), path.join(folder, 'theirs')];
  writeCorpus(ours, { limit: Number(process.env.CORPUS_LIMIT ?? 300) });
  for (const [index, name] of readdirSync(`${ours}/cur`).entries()) {
    renameSync(`${ours}/cur/${name}`, `${ours}/cur/${name}${['', 'S', 'FS', '', 'RS', 'S', 'T'][index % 7]}`);
  }
  cpSync(ours, theirs, { recursive: true });
  // Pigeonhole saves what it has compiled beside the script.
  chmodSync(folder, 0o1777);
  handToPigeonhole(theirs);
  const args = (maildir: string, flags: string[], discard: string[]) => [
    ...['-x', '+editheader', '-o', `mail_location=maildir:${maildir}`, ...flags],
    ...[path.join(folder, 'rules.sieve'), 'INBOX', ...discard],
  ];
  return { folder, ours, theirs, args };
}

test.serial('a dry run reports the actions that sieve-filter does', async (t) => {
  const { folder, ours, theirs, args } = twoMaildirs(t);
  const expected = reportedActions(pigeonhole('sieve-filter', args(theirs, [], [])).stdout);
  t.true(expected.length > 200);
  t.deepEqual(reportedActions((await tamis(folder, ['filter', ...args(ours, [], [])])).stdout), expected);
});

for (const [flags, discard] of [
  [['-e'], ['expunge']],
  [['-e', '-W'], []],
  [
    ['-e', '-W'],
    ['move', 'Trash'],
  ],
  [['-e', '-W'], ['delete']],
  [['-e', '-W'], ['expunge']],
]) {
  test.serial(
    `${[...flags, ...discard].join(' ')} leaves the bytes, folders and flags that sieve-filter does`,
    async (t) => {
      const { folder, ours, theirs, args } = twoMaildirs(t);
      const before = await maildirContents(ours);
      const { status } = pigeonhole('sieve-filter', args(theirs, flags, discard));
      t.like(await tamis(folder, ['filter', ...args(ours, flags, discard)]), { status });
      const after = await maildirContents(ours);
      t.notDeepEqual(after, before);
      t.deepEqual(after, await maildirContents(theirs));
      if (flags.includes('-W') && discard.includes('expunge')) return;
      await tamis(folder, ['undo']);
      t.deepEqual(await maildirContents(ours), before);
    },
  );
}
