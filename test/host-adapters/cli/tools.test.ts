import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { maildirContents } from '../../support/maildir-contents.ts';
import { scratchTree } from '../../support/scratch-tree.ts';
import { TAMIS } from '../../support/site.ts';
import { tamis } from '../../support/tamis.ts';

const MESSAGE = 'Return-Path: <bob@example.net>\nTo: alice@example.org\nSubject: hello \x1b[31m\n\nBody \x1b[2J\n';
const RULES = `require ["fileinto", "envelope", "vnd.dovecot.debug"];
if envelope :is "from" "bob@example.net" {
  debug_log "from Bob";
  fileinto "Friends";
}
`;
const FILES = { 'm.eml': MESSAGE, 'rules.sieve': RULES, 'bad.sieve': 'keep;\nfileinot "A";' };
const link = { linkTo: TAMIS.at(-1) as string };
const plan = (folder: string) =>
  `\nPerformed actions:\n\n * store message in folder: ${folder}\n\nImplicit keep:\n\n  (none)\n\n`;

test.serial('through a link named sieve-test, it reports a plan with the envelope from the header', async (t) => {
  const folder = scratchTree(t, { ...FILES, 'sieve-test': link });
  const result = await tamis(folder, ['-C', '-x', 'fileinto envelope', 'rules.sieve', 'm.eml'], { link: 'sieve-test' });
  t.like(result, { status: 0, stdout: plan('Friends') });
  t.regex(result.stderr, /rules.sieve:3.*DEBUG: from Bob/);
});

test.serial('a trace has the addresses of the dump, and no control codes', async (t) => {
  const folder = scratchTree(t, { ...FILES, 'first.sieve': 'if header :contains "subject" "x" { discard; }' });
  const flags = ['-t', '-', '-Tlevel=matching', '-T', 'addresses', '-d', 'dump', '-s', 'first.sieve', '-m', 'Other'];
  const { stdout } = await tamis(folder, ['test', ...flags, '-f', '<>', 'rules.sieve', 'm.eml']);
  const address = /^(\w{8}): +2: +envelope/m.exec(readFileSync(path.join(folder, 'dump'), 'utf8'))?.[1];
  t.regex(stdout, new RegExp(`^${address}: +2: => false`, 'm'));
  t.regex(stdout, /hello \?\[31m/);
  t.regex(stdout, /Executing script: first.sieve[^]*\* keep[^]*Executing script: rules.sieve[^]*folder: Other/);
});

test.serial('test -e stores into -l, and prints mail in place of sending it', async (t) => {
  const folder = scratchTree(t, { ...FILES, 'out.sieve': 'keep; redirect "carol@example.com";' });
  const args = ['test', '-e', '-l', 'maildir:~/mail', '-o', 'sendmail_path=/bin/false', 'out.sieve', 'm.eml'];
  const { status, stdout } = await tamis(folder, args);
  t.is(status, 0);
  t.regex(stdout, /to <carol@example.com>:[^]*Body \?\[2J\nEND MESSAGE/);
  t.is((await maildirContents(path.join(folder, 'mail'))).length, 2);
  t.false(readdirSync(folder).includes('.tamis-tracker'));
});

test.serial('compile checks every script of a folder, and writes nothing', async (t) => {
  const folder = scratchTree(t, { ...FILES, 'worse.sieve': 'if' });
  const { status, stderr } = await tamis(folder, ['compile', '.', 'absent.sieve']);
  t.is(status, 1);
  t.regex(stderr, /^bad.sieve:2:1: [^]*^worse.sieve:1:[^]*^cannot read absent.sieve: there is no such file\n$/m);
  t.is(readdirSync(folder).length, 4);
});

test.serial('a missing file is one line and exit 1, and a bad flag is exit 64', async (t) => {
  const folder = scratchTree(t, FILES);
  const missing = await tamis(folder, ['test', 'rules.sieve', 'absent.eml']);
  t.like(missing, { status: 1, stderr: 'tamis: cannot read absent.eml: there is no such file\n' });
  t.like(await tamis(folder, ['test', '-T', 'level=all', 'rules.sieve', 'm.eml']), { status: 64 });
});

const SITE = {
  'site.conf': 'userdb {\n driver = passwd-file\n args = users\n}\n',
  'alice/.dovecot.sieve': `require ["fileinto", "mailbox", "envelope", "reject"];
    if envelope :is "from" "spammer@example.net" { reject "Not here."; stop; }
    if envelope :is "to" "alice+news@example.org" { fileinto :create "News"; }`,
};

async function deliver(folder: string, ...args: string[]) {
  const config = ['-c', 'site.conf', '-o', `mail_home=${folder}/%n`];
  return tamis(folder, ['deliver', ...config, ...args], { input: MESSAGE });
}

test.serial('deliver stores silently, and tells a rejection, an unknown user and a failure apart', async (t) => {
  const folder = scratchTree(t, { ...SITE, users: 'alice@example.org:::::::\n' });
  const alice = ['-d', 'alice@example.org'];
  t.deepEqual(await deliver(folder, ...alice, '-a', 'alice+news@example.org'), { status: 0, stdout: '', stderr: '' });
  t.like(await deliver(folder, ...alice, '-e', '-f', 'spammer@example.net'), { status: 77, stderr: 'Not here.\n' });
  t.like(await deliver(folder, '-d', 'carol@example.org'), { status: 67 });
  t.like(await deliver(folder, ...alice, '-o', 'mail_location=maildir:/dev/null/mail'), { status: 75 });
  t.like(await deliver(folder, ...alice, '-c', 'absent.conf'), { status: 75 });
  const stored = await maildirContents(path.join(folder, 'alice/Maildir'), { digests: false });
  t.deepEqual(stored, ['INBOX', 'News', 'News: hello \x1b[31m []']);
});

test.serial('compile enables a script that was disabled for its CPU time', async (t) => {
  const spin = '{ name: "spin", compile: () => async (run) => { for (;;) await run.spend(1e6); } }';
  const folder = scratchTree(t, {
    'site.conf': `${SITE['site.conf']}sieve_plugins = ./spin.mjs\nsieve_max_cpu_time = 20ms\n`,
    'spin.mjs': `export default { name: "spin", apiVersion: 1, extensions: [{ name: "spin", commands: [${spin}] }] }`,
    users: 'alice@example.org:::::::\n',
    'alice/sieve/main.sieve': `require ["spin", "envelope", "fileinto", "mailbox", "variables"];
      if envelope :localpart "from" "heavy" { spin; }
      if envelope :localpart :matches "from" "*" { fileinto :create "\${1}"; }`,
    'alice/.dovecot.sieve': { linkTo: 'sieve/main.sieve' },
  });
  const from = (sender: string) => deliver(folder, '-d', 'alice@example.org', '-f', `${sender}@example.net`);
  const script = path.join(folder, 'alice/sieve/main.sieve');
  const { mode, mtimeMs } = statSync(script);
  for (const sender of ['heavy', 'before']) await from(sender);
  t.regex(readFileSync(path.join(folder, 'alice/.dovecot.sieve.log'), 'utf8'), /the script is disabled/);
  t.like(await tamis(folder, ['compile', '-c', 'site.conf', 'alice/.dovecot.sieve']), { status: 0, stderr: '' });
  await from('after');
  const stored = await maildirContents(path.join(folder, 'alice/Maildir'), { digests: false });
  t.deepEqual(
    stored.flatMap((line) => /^(\w+):/.exec(line)?.[1] ?? []),
    ['INBOX', 'INBOX', 'after'],
  );
  t.like(statSync(script), { mode, mtimeMs });
});
