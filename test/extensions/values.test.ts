// Variables, encoded characters, flags, and where copies go.
import test from 'ava';
import { type RunOptions, runScript } from '../../host-adapters/testing/index.ts';
import { probe } from '../support/probe.ts';

const MESSAGE = 'Subject: test\n\n';
const { log, holds, after } = probe(['encoded-character', 'relational', 'imap4flags']);

test('references are expanded once, in any case, and what is not one stays', async (t) => {
  const commands =
    'set "A" "${d}{a}"; set "d" "$"; set "__proto__" "${d}{d}"; debug_log "${a}|${__proto__}|${none}|${}${a!}${B${d}";';
  t.deepEqual(await log(commands), ['{a}|${d}||${}${a!}${B$']);
});

test('match variables come from the last match that succeeded', async (t) => {
  const call = 'allof (string :matches "a.b.c" "*.?*", not string :matches "x" "y*", string :is "z" "z")';
  t.is(await after(call, '${0} ${01} ${2} ${3} [${9}]'), 'a.b.c a b .c []');
});

test('modifiers apply by precedence, and change the case of ASCII only', async (t) => {
  const results = {
    ':upperfirst :lower': 'Aé*b',
    ':upper': 'Aé*B',
    ':quotewildcard': 'aé\\*B',
    ':length :quotewildcard': '5',
  };
  for (const [tags, result] of Object.entries(results))
    t.deepEqual(await log(`set ${tags} "a" "aé*B"; debug_log "\${a}";`), [result]);
});

test('modifiers work on the whole of a long value', async (t) => {
  const long = 'a😀*'.repeat(10_000);
  t.deepEqual(await log(`set :quotewildcard :length "n" "${long}"; debug_log "\${n}";`), ['40000']);
  t.deepEqual(await log(`set :upperfirst :lower "a" "${'B'.repeat(40_000)}"; debug_log "\${a}";`), [
    `B${'b'.repeat(4095)}`,
  ]);
});

test('string strips nothing, and counts the strings that are not empty', async (t) => {
  t.false(await holds('string " a" "a"'));
  t.true(await holds('string :count "eq" ["a", "", "${none}", "b"] "2"'));
});

test('a long value is cut off between characters, and holds 4000 of them', async (t) => {
  t.deepEqual(await log(`set "a" "${'😀'.repeat(5000)}"; set :length "n" "\${a}"; debug_log "\${n}";`), ['4000']);
});

test('bad names, clashing modifiers and scripts past a limit are refused', async (t) => {
  const many = Array.from({ length: 256 }, (_, number) => `set "v${number}" "";`).join('');
  for (const [commands, message] of [
    ['set "1" "";', /cannot be the name/],
    ['set "${a}" "";', /cannot be the name/],
    ['debug_log "${ns.a}";', /unknown namespace/],
    ['debug_log "${33}";', /match variables go up to/],
    ['set :lower :upper "a" "";', /cannot be used together/],
    [`set "${'a'.repeat(65)}" "";`, /longer than 64/],
    [many, /sieve_variables_max_scope_size/],
    [`set "a" "${'x'.repeat(4000)}"; set "b" "${'${a}'.repeat(300)}";`, /more than 1 MB/],
    [`if string [${'"${a}${a}",'.repeat(2049)} ""] "" {}`, /more than 4096 times/],
  ] as const) {
    await t.throwsAsync(log(commands), { message });
  }
});

test('encoded characters are decoded once, before variables, and ill-formed ones stay', async (t) => {
  const texts = {
    '${hex: 41 a }${UNICODE:0001F600}': 'A\n😀',
    '${hex:c3}${hex:a9}${hex:00}': 'é\0',
    '${hex:24}{hex:41}': '${hex:41}',
    '${hex:24}{none}': '',
    '${hex:}${hex:414}${unicode:x}${hex:41': '${hex:}${hex:414}${unicode:x}${hex:41',
  };
  for (const [text, result] of Object.entries(texts)) t.deepEqual(await log(`debug_log "${text}";`), [result]);
  t.false(await holds('string "${hex:fe}" "${hex:ff}"'));
  for (const point of ['d800', '110000'])
    await t.throwsAsync(log(`debug_log "\${unicode:${point}}";`), { message: /not a Unicode/ });
});

async function copies(commands: string, options: RunOptions = {}, flags = '"imap4flags"'): Promise<string[]> {
  const script = `require ["fileinto", "copy", ${flags}]; ${commands}`;
  const settings = { sieve_extensions: '+imapflags' };
  const { stored, errors } = await runScript(script, MESSAGE, { mailboxes: ['A', 'B'], settings, ...options });
  return [...stored.map(({ mailbox, flags }) => [mailbox, ...flags].join(' ')), ...errors];
}

test('fileinto cancels the implicit keep unless it has :copy, and stores once in each mailbox', async (t) => {
  t.deepEqual(await copies('fileinto "A"; fileinto "A";'), ['A']);
  t.deepEqual(await copies('fileinto :copy "A"; redirect :copy "a@example.org";'), ['INBOX', 'A']);
  t.deepEqual(await copies('fileinto :copy "A"; discard;'), ['A']);
  t.deepEqual(await copies('fileinto "inbox"; keep;'), ['INBOX']);
  t.regex((await copies('keep :copy;')).join(), /^INBOX,.*unknown tag/);
});

test('a copy gets the flags of its moment, or only those of :flags, and the last list wins', async (t) => {
  t.deepEqual(await copies('addflag "a"; fileinto :copy "A"; fileinto :copy :flags "" "B"; addflag "b";'), [
    'INBOX a b',
    'A a',
    'B',
  ]);
  t.deepEqual(await copies('fileinto :flags "a" "A"; fileinto :flags "b" "A";'), ['A b']);
});

test('flags are a set of words in any case, and those that cannot be set are ignored', async (t) => {
  t.deepEqual(
    await copies('addflag "x"; setflag ["  \\\\seen  a ", "", "A b \\\\Recent é c]"]; removeflag "B none";'),
    ['INBOX \\Seen a'],
  );
});

test('flags can be kept in a variable, and hasflag looks at each one', async (t) => {
  const commands = `set "v" "a A"; addflag "v" "b"; addflag "c"; debug_log "\${v}";
    if allof (hasflag "v" "x B", hasflag :count "eq" ["v", "v"] "4", hasflag "C", not hasflag "a") { debug_log "yes"; }`;
  t.deepEqual(await log(commands), ['a b', 'yes']);
  t.regex((await copies('addflag "v" "a";')).join(), /require "variables"/);
});

test('a stored message starts with the flags that it has', async (t) => {
  t.true(await holds('hasflag "\\\\Seen"', { kind: 'imap', flags: ['\\Seen'] }));
});

test('imapflags marks and unmarks, and does not go with imap4flags', async (t) => {
  t.deepEqual(await copies('addflag "a"; mark; fileinto "A"; unmark; fileinto "B";', {}, '"imapflags"'), [
    'A a \\Flagged',
    'B a',
  ]);
  t.regex((await copies('', {}, '"imapflags", "imap4flags"')).join(), /require only one/);
});
