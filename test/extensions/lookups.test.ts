// Extensions that ask something outside the script: the tracker, the mail store, a scanner, a list, the host.
import test from 'ava';
import { provide } from '../../core/index.ts';
import { LIST_SOURCE, listSchemes, type ListSource } from '../../extensions/extlists/index.ts';
import { createSandbox, runScript } from '../../host-adapters/testing/index.ts';
import { probe, type ProbeOptions } from '../support/probe.ts';
import { scratchTree } from '../support/scratch-tree.ts';

const MESSAGE = 'Message-ID: <1@example.net>\nX-Id: =?utf-8?q?=C3=A9?=\nX-Id: second\nFrom: Ann@Example.net\n\n';

async function duplicates(settings = {}) {
  const sandbox = await createSandbox({
    settings: { sieve_extensions: '+vnd.dovecot.duplicate +vnd.dovecot.debug', ...settings },
  });
  return { sandbox, ...probe(['duplicate'], { sandbox, message: MESSAGE }) };
}

test('a duplicate is known by its id, from whatever source, and only from earlier runs', async (t) => {
  const { holds, sandbox } = await duplicates();
  t.false(await holds('anyof (duplicate, duplicate, duplicate :header "x-id")'));
  for (const tags of ['', ':header "Message-Id"', ':uniqueid "<1@example.net>"', ':uniqueid "é"']) {
    t.true(await holds(`duplicate ${tags}`));
  }
  for (const tags of [':handle ""', ':uniqueid "<1@EXAMPLE.net>"', ':uniqueid "second"', ':seconds 0']) {
    t.false(await holds(`duplicate ${tags}`));
  }
  t.false(await holds('duplicate', { user: { name: 'other' } }));
  t.true(await probe(['vnd.dovecot.duplicate'], { sandbox }).holds('duplicate :value "é"'));
});

test('a missing, empty or undecodable id makes no false duplicate', async (t) => {
  const { holds } = await duplicates();
  for (const id of ['', '', '\udce9', '\udce8']) {
    const message = `Message-ID: ${id}\n\n`;
    t.false(await holds('anyof (duplicate, duplicate :header "none", duplicate :header "a:")', { message }));
  }
});

test('a run that fails or is only tried records nothing', async (t) => {
  const { holds, sandbox } = await duplicates();
  t.true(
    (await sandbox.run('require ["duplicate", "fileinto"]; if duplicate {} fileinto "None";', MESSAGE)).outcome
      .hasFailed,
  );
  t.false(await holds('duplicate', { dryRun: true }));
  t.false(await holds('duplicate'));
  t.true(await holds('duplicate'));
});

test('of two deliveries that race, one is the duplicate', async (t) => {
  const { holds } = await duplicates();
  t.deepEqual((await Promise.all([holds('duplicate'), holds('duplicate')])).sort(), [false, true]);
});

test('an entry expires from its first run, or with :last from its last, and never after the maximum', async (t) => {
  const { holds, sandbox } = await duplicates({ sieve_duplicate_max_period: '100s' });
  const seen = [];
  for (let round = 0; round < 3; round++, sandbox.advance(60)) {
    seen.push([await holds('duplicate :seconds 9999'), await holds('duplicate :handle "l" :last')].join());
  }
  t.deepEqual(seen, ['false,false', 'true,true', 'false,true']);
});

test('stored mail is never a duplicate of itself', async (t) => {
  const { holds } = await duplicates();
  t.false(await holds('duplicate', { kind: 'refilter' }));
  t.false(await holds('duplicate'));
  t.false(await holds('duplicate', { kind: 'refilter' }));
  await t.throwsAsync(holds('duplicate', { kind: 'imap' }), { message: /not on IMAP events/ });
});

const STORE = ['fileinto', 'mailbox', 'mailboxid', 'special-use', 'mboxmetadata', 'servermetadata'];

async function store() {
  const sandbox = await createSandbox({
    settings: { sieve_extensions: '+special-use +mboxmetadata +servermetadata +vnd.dovecot.debug' },
    mailboxes: ['Plain', { name: 'Spam', specialUse: '\\Junk' }, { name: 'Bulk', specialUse: '\\Junk' }],
  });
  const filed = async (commands: string): Promise<string> =>
    (await sandbox.run(`require ${JSON.stringify(STORE)}; ${commands}`, MESSAGE)).stored
      .map(({ mailbox }) => mailbox)
      .join();
  return { mailStore: sandbox.mailStore, filed, ...probe(STORE, { sandbox }) };
}

test('mailboxexists needs every mailbox, and :create makes one', async (t) => {
  const { holds, filed } = await store();
  t.false(await holds('mailboxexists ["inbox", "New"]'));
  t.is(await filed('fileinto "New";'), 'INBOX');
  t.is(await filed('fileinto :create "New"; fileinto :create "Plain";'), 'Plain,New');
  t.true(await holds('mailboxexists ["inbox", "New"]'));
});

test('annotations are read from a mailbox or the server, by names in any case', async (t) => {
  const { holds, mailStore } = await store();
  await mailStore.metadata.write('Plain', new Map([['/private/a', Buffer.from('Oné')]]));
  await mailStore.metadata.write('', new Map([['/shared/b', Buffer.alloc(0)]]));
  t.true(await holds('metadata "Plain" "/Private/A" "oné"'));
  t.true(
    await holds(
      'allof (servermetadata "/shared/b" "", servermetadataexists "/shared/b", metadataexists "Plain" "/private/a")',
    ),
  );
  for (const call of [
    'metadata :contains "INBOX" "/private/a" ""',
    'metadata :contains "None" "/private/a" ""',
    'metadata :contains "Plain" "/private/*" ""',
    'metadataexists "Plain" ["/private/a", "/private/c"]',
    'metadataexists "" "/shared/b"',
    'servermetadataexists "/private/a"',
  ]) {
    t.false(await holds(call), call);
  }
});

test(':specialuse prefers the named mailbox, then one with the use, then the name', async (t) => {
  const { filed, holds } = await store();
  t.is(await filed('fileinto :specialuse "\\\\junk" "Spam";'), 'Spam');
  t.is(await filed('fileinto :specialuse "\\\\Junk" :create "New"; fileinto "Bulk";'), 'Bulk');
  t.is(await filed('fileinto :specialuse "\\\\Sent" "Plain";'), 'Plain');
  t.false(await holds('specialuse_exists ["\\\\Junk", "\\\\Sent"]'));
  t.is(await filed('fileinto :specialuse "\\\\Sent" :create "Out";'), 'Out');
  t.true(await holds('allof (specialuse_exists ["\\\\Junk", "\\\\Sent"], specialuse_exists "Out" "\\\\Sent")'));
  t.false(await holds('specialuse_exists "Out" "\\\\Junk"'));
  await t.throwsAsync(holds('specialuse_exists "\\Junk"'), { message: /both backslashes/ });
});

test(':mailboxid goes before the name, and not with :specialuse', async (t) => {
  const { filed, holds, log, mailStore } = await store();
  const id = (await mailStore.findMailbox('Spam'))?.id ?? '';
  t.is(await filed(`fileinto :mailboxid "${id}" :create "New";`), 'Spam');
  t.is(await filed(`fileinto :mailboxid "${id.toLowerCase()}" "Plain";`), 'Plain');
  t.true(await holds(`mailboxidexists "${id}"`));
  t.false(await holds(`mailboxidexists ["${id}", "none"]`));
  await t.throwsAsync(log('fileinto :mailboxid "a" :specialuse "\\\\Junk" "Plain";'), {
    message: /cannot be used together/,
  });
});

const scanners = probe(['spamtestplus', 'virustest', 'relational'], {
  settings: { sieve_extensions: '+spamtest +spamtestplus +virustest' },
});

/** The result, the percentage and the count. */
async function spam(header: string, settings: object, options: ProbeOptions = {}): Promise<string> {
  const commands = `if spamtest :matches "*" { debug_log "\${0}"; } if spamtest :percent :matches "*" { debug_log "\${0}"; }
    if spamtest :count "eq" "1" { debug_log "tested"; }`;
  return (await scanners.log(commands, { message: `${header}\n\n`, settings, ...options })).join(' ');
}

const SCORE = { sieve_spamtest_status_header: 'X-Spam', sieve_spamtest_max_value: 10 };

test('a score is scaled from the topmost field, and may have text after it', async (t) => {
  t.is(await spam('X-Spam: -3', SCORE), '1 0 tested');
  t.is(await spam('X-Spam: 2.9 (++)\nX-Spam: 0', SCORE), '3 29 tested');
  t.is(await spam('X-Spam: 11', SCORE), '10 100 tested');
  for (const header of ['X-Spam: high', 'X-Other: 5']) t.is(await spam(header, SCORE), '0 0');
});

test('patterns pick the status and the maximum out of a field', async (t) => {
  const settings = { sieve_spamtest_status_header: 'X-Spam: s=([^ ]+)', sieve_spamtest_max_header: 'X-Spam: max=(.*)' };
  t.is(await spam('X-Spam: é s=2 max=4', settings), '5 50 tested');
  t.is(await spam('X-Spam: s=2 max=0', settings), '0 0');
  await t.throwsAsync(spam('', { sieve_spamtest_status_header: 'X-Spam: s=' }), {
    message: /status_header.*around the value/,
  });
});

test('a status can be a row of characters or a word', async (t) => {
  const row = { ...SCORE, sieve_spamtest_status_type: 'strlen' };
  t.deepEqual([await spam('X-Spam: *****', row), await spam('X-Spam: **-', row)], ['5 50 tested', '0 0']);
  const words = { ...SCORE, sieve_spamtest_status_type: 'text', sieve_spamtest_text_value1: 'No' };
  t.deepEqual([await spam('X-Spam: No', words), await spam('X-Spam: Hm', words)], ['1 0 tested', '0 0']);
  const settings = {
    sieve_virustest_status_header: 'X-V',
    sieve_virustest_status_type: 'text',
    sieve_virustest_text_value5: 'bad',
  } as const;
  t.true(await scanners.holds('virustest "5"', { settings, message: 'X-V: bad\n\n' }));
});

test("no header field changes the verdict for the host's score", async (t) => {
  const environment = { 'vnd.tamis.spam-score': '5', 'vnd.tamis.spam-threshold': '5' };
  t.is(await spam('X-Spam: 0', SCORE, { environment }), '5 50 tested');
  t.is(await spam('X-Max: 1000', { sieve_spamtest_max_header: 'X-Max' }, { environment }), '10 100 tested');
});

test(':percent needs spamtestplus', async (t) => {
  const { holds } = probe(['spamtest'], { settings: { sieve_extensions: '+spamtest +spamtestplus' } });
  await t.throwsAsync(holds('spamtest :percent "1"'), { message: /require "spamtestplus"/ });
});

const lists = probe(['extlists'], { message: MESSAGE });

test('the default address book always exists, under each of its spellings', async (t) => {
  const home = scratchTree(t, { 'addrbook/default.txt': '# friends\r\n\r\n ann@example.NET \r\n' });
  for (const name of [':addrbook:default', ':AddrBook:%44%65%66ault', 'URN:ietf:params:sieve:addrbook:DEFAULT']) {
    t.is(await lists.after(`address :list "from" "${name}"`, '${0}', { user: { name: 'u', home } }), 'ann@example.NET');
    t.true(await lists.holds(`allof (valid_ext_list "${name}", not address :list "from" "${name}")`));
  }
});

test("no name or link reaches a file outside the user's address books", async (t) => {
  const home = scratchTree(t, {
    'secret.txt': 'x',
    'addrbook/né.txt': 'x',
    'addrbook/link.txt': { linkTo: '../secret.txt' },
  });
  const user = { name: 'u', home };
  t.true(await lists.holds('string :list "x" ":addrbook:n%C3%A9"', { user }));
  for (const name of [
    ':addrbook:../secret',
    ':addrbook:..%2Fsecret',
    ':addrbook:%00',
    `file:${home}/secret.txt`,
    'no uri',
  ]) {
    t.false(await lists.holds(`valid_ext_list "${name}"`, { user }), name);
  }
  await t.throwsAsync(lists.holds('string :list "x" ":addrbook:link"', { user }), { message: /is a link/ });
});

test('an unknown list, one that is too large and a comparator are errors', async (t) => {
  await t.throwsAsync(lists.holds('string :list "x" "tag:none"'), { message: /there is no list "tag:none"/ });
  await t.throwsAsync(lists.holds('string :list :comparator "i;ascii-casemap" "x" ":addrbook:default"'), {
    message: /no ":comparator"/,
  });
  const settings = { sieve_extlists_list: `tag:a ${scratchTree(t, { a: 'long' })}/a`, sieve_extlists_max_size: 3 };
  await t.throwsAsync(lists.holds('string :list "x" "tag:a"', { settings }), { message: /sieve_extlists_max_size/ });
});

test('redirect :list sends to every member, or else keeps the message', async (t) => {
  const folder = scratchTree(t, { two: 'a@example.org\nb@example.org\n', bad: 'a@example.org\nnobody\n', empty: '' });
  const redirect = async (file: string, limit = 4): Promise<string[]> => {
    const settings = { sieve_extlists_list: `tag:team ${folder}/${file}`, sieve_max_redirects: limit };
    const { sent, stored } = await runScript('require "extlists"; redirect :list "tag:team";', MESSAGE, { settings });
    return [...sent.flatMap(({ to }) => to), ...stored.map(({ mailbox }) => mailbox)];
  };
  t.deepEqual(await redirect('two'), ['a@example.org', 'b@example.org']);
  for (const result of [redirect('two', 1), redirect('bad'), redirect('empty')]) t.deepEqual(await result, ['INBOX']);
});

test("a plugin's lists are used, and its failure defers the delivery", async (t) => {
  const find = (value: string): string => {
    if (value === 'down') throw new Error('connection refused');
    return value.toUpperCase();
  };
  const source: ListSource = { schemes: ['ldap'], open: async () => ({ find }) };
  const sandbox = await createSandbox({
    services: [provide(LIST_SOURCE, source)],
    settings: { sieve_extensions: '+vnd.dovecot.debug' },
  });
  t.deepEqual(listSchemes(sandbox.engine.services), ['ldap', 'tag', 'urn']);
  t.is(await lists.after('string :list " x " "LDAP:///o=a"', '${0}', { sandbox }), 'X');
  await t.throwsAsync(lists.holds('string :list "down" "ldap:///o=a"', { sandbox }), { message: 'deferred' });
  await t.throwsAsync(lists.log('redirect :list "ldap:///o=a";', { sandbox }), { message: /cannot be redirected/ });
});

test('an environment item that does not exist fails the test, and an empty one counts as none', async (t) => {
  const { holds } = probe(['environment', 'relational'], {
    environment: { 'remote-ip': '192.0.2.1', 'vnd.secret': 'x' },
  });
  t.true(
    await holds(
      'allof (environment "location" "MDA", environment "phase" "during", environment "domain" "example.org")',
    ),
  );
  t.true(await holds('allof (environment "remote-ip" "192.0.2.1", environment :count "eq" "remote-host" "0")'));
  for (const name of ['vnd.secret', '__proto__', 'vnd.dovecot.username'])
    t.false(await holds(`environment :contains "${name}" ""`));
});

test('vnd.dovecot.environment gives items as read-only variables, and only the settings meant for it', async (t) => {
  const settings = { sieve_extensions: '+vnd.dovecot.environment', sieve_env_help_desk: '123' };
  const { log } = probe(['vnd.dovecot.environment'], { settings });
  const names = [
    'vnd.dovecot.default_mailbox',
    'vnd.dovecot.username',
    'vnd.dovecot.config.help_desk',
    'vnd.dovecot.config.hostname',
    'host',
  ];
  t.deepEqual(await log(names.map((name) => `debug_log "\${env.${name}}";`).join('')), [
    'INBOX',
    'user@example.org',
    '123',
    '',
    'mail.example.org',
  ]);
  await t.throwsAsync(log('set "env.host" "x";'), { message: /read-only/ });
});

test('imapsieve gives the items of an IMAP event, and is refused at delivery', async (t) => {
  const { holds } = probe(['vnd.dovecot.imapsieve', 'environment', 'envelope'], {
    settings: { sieve_plugins: 'sieve_imapsieve' },
    environment: { 'imap.cause': 'COPY', 'vnd.dovecot.mailbox-from': 'Junk' },
    kind: 'imap',
  });
  const items = {
    'imap.cause': 'COPY',
    'imap.changedflags': '',
    'vnd.dovecot.mailbox-from': 'Junk',
    location: 'MS',
    phase: 'post',
  };
  for (const [name, value] of Object.entries(items)) t.true(await holds(`environment "${name}" "${value}"`), name);
  await t.throwsAsync(holds('envelope "to" ""'), { message: /"envelope" cannot be used here/ });
  await t.throwsAsync(holds('true', { kind: 'delivery' }), { message: /only for scripts that run on IMAP events/ });
});
