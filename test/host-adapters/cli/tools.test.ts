import { chownSync, readdirSync, readFileSync, statSync } from 'node:fs';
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

const asRoot = process.geteuid?.() === 0 ? test.serial : test.serial.skip;

asRoot("root may read another user's mail and scripts, and is told whom to run as to change them", async (t) => {
  const folder = scratchTree(t, {
    ...FILES,
    'site.conf': SITE['site.conf'],
    users: 'bob:::::::\n',
    'mail/old/cur/0.x:2,': MESSAGE,
    'flag.sieve': 'require "imap4flags"; addflag "A";',
  });
  const old = ['-o', 'mail_location=maildir:~/mail/old', 'flag.sieve', 'INBOX'];
  const bob = ['-c', 'site.conf', '-o', `mail_home=${folder}/mail/%n`, '--user', 'bob'];
  t.like(await tamis(folder, ['filter', '-eW', ...old]), { status: 0 });
  for (const name of ['mail', 'mail/old']) chownSync(path.join(folder, name), 65_534, 65_534);
  const before = readdirSync(folder, { recursive: true });
  const commands: [number, ...string[]][] = [
    [1, 'scripts', 'put', ...bob, '-a', 'main', 'flag.sieve'],
    [75, 'deliver', ...bob],
    [75, 'deliver', '-o', 'log_path=mail/log'],
    [1, 'test', '-e', '-l', 'maildir:~/mail/new', 'flag.sieve', 'm.eml'],
    [1, 'filter', '-e', ...old],
    [1, 'undo'],
    [0, 'scripts', 'list', ...bob],
    [0, 'filter', ...old],
  ];
  for (const [expected, ...args] of commands) {
    const { status, stderr } = await tamis(folder, args, { input: MESSAGE });
    t.is(status, expected, args.join(' '));
    t.regex(stderr, expected ? /^tamis: \S+\/mail(\/old)? belongs to nobody, .*; run this as nobody\n$/ : /^$/);
  }
  t.deepEqual(readdirSync(folder, { recursive: true }), before);
});

test.serial("for a plugin's account with no home, the advice is not to set mail_home", async (t) => {
  const accounts =
    '{ token: { id: Symbol.for("tamis.token.accounts") }, create: () => ({ find: async (name) => ({ name }) }) }';
  const folder = scratchTree(t, { 'p.mjs': `export default { name: "p", apiVersion: 1, services: [${accounts}] }` });
  const { status, stderr } = await tamis(folder, ['deliver', '-o', 'sieve_plugins=./p.mjs', '-d', 'alice']);
  t.is(status, 75);
  t.regex(stderr, /^tamis: "alice" has no Maildir: .*mail_location=imaps:/);
});

test.serial('config prints mail_home, and warns of what keeps users from logging in', async (t) => {
  const passdb = (driver: string) => `passdb {\n driver = ${driver}\n args = absent\n}\n`;
  const folder = scratchTree(t, {
    'file.conf': `mail_home = /srv/%n\n${passdb('passwd-file')}`,
    'pam.conf': `mail_location = mbox:~/mail\n${passdb('pam')}`,
    'userdb.conf': passdb('pam') + SITE['site.conf'],
    users: '',
  });
  const config = (name: string) => tamis(folder, ['config', '-n', '-c', `${name}.conf`]);
  const file = await config('file');
  t.like(file, { status: 0, stdout: 'mail_home = /srv/%n  # file.conf:1\n' });
  t.regex(file.stderr, /^file.conf:4: warning: cannot read the passwd-file .*absent.*\n$/);
  t.regex((await config('pam')).stderr, /^pam.conf:2: warning: .*not start: .*pam.*\npam.conf:1: warning: .*mbox.*\n$/);
  t.regex((await config('userdb')).stderr, /^userdb.conf: warning: nobody can log in/);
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
