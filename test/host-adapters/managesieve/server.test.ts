import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import path from 'node:path';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import test, { type ExecutionContext } from 'ava';
import fc from 'fast-check';
import { type Accounts, type Login, provide, STORAGE_TYPE } from '../../../core/index.ts';
import { createManageSieveServer, type ManageSieveHost } from '../../../host-adapters/managesieve/index.ts';
import { createEngine, type CreateEngineOptions } from '../../../host-adapters/setup/create-engine.ts';
import { base64, capabilitiesIn, literal, plain, SieveClient } from '../../support/managesieve-client.ts';
import { manageSieveProperty } from '../../support/managesieve-properties.ts';
import { scratchTree, type Tree } from '../../support/scratch-tree.ts';
import { selfSignedCertificate } from '../../support/self-signed-certificate.ts';
import { ALICE, BOB, eventually, PASSWORD } from '../../support/site.ts';

const tls = selfSignedCertificate();
const host = '127.0.0.1';

interface Setup extends CreateEngineOptions<never>, Partial<ManageSieveHost> {
  readonly files?: Tree;
  readonly proxy?: Login['proxy'];
  /** What the server takes its clients' address to be. */
  readonly remoteAddress?: string;
}

async function serve(t: ExecutionContext, setup: Setup = {}) {
  const home = scratchTree(t, setup.files);
  const engine = await createEngine({ ...setup, settings: { auth_failure_delay: 0, ...setup.settings } });
  const accounts: Accounts = {
    find: async () => undefined,
    authenticate: async ({ name, password }) =>
      password === PASSWORD || setup.proxy ? { user: { name, home }, proxy: setup.proxy } : undefined,
  };
  const logged: Record<string, string>[] = [];
  const note = (fields: object, message: string): void => void logged.push({ ...fields, message });
  const log = { debug: note, info: note, warn: note, error: note };
  const server = createManageSieveServer({ host: () => ({ engine, accounts, tls, ...setup }), log });
  t.teardown(() => server.close());
  const { remoteAddress } = setup;
  const port = remoteAddress
    ? await listen(t, (socket) => void server.accept(socket, { remoteAddress }))
    : (await server.listen({ port: 0, host })).port;
  const logs = (): string => JSON.stringify(logged);
  return { server, port, home, logged, logs };
}

async function listen(t: ExecutionContext, serveSocket: (socket: Duplex) => void): Promise<number> {
  const listener = createServer(serveSocket).listen(0, host);
  t.teardown(() => void listener.close());
  await once(listener, 'listening');
  return (listener.address() as AddressInfo).port;
}

const put = (name: string, script = 'keep;'): string => `PUTSCRIPT "${name}" ${literal(script)}`;

test.serial('any input gets replies or a close, the same however it is split into packets', async (t) => {
  await t.notThrowsAsync(fc.assert(await manageSieveProperty(), { seed: 5804, numRuns: 300, timeout: 30_000 }));
});

test('another machine must use TLS to send a password', async (t) => {
  const client = await SieveClient.connect((await serve(t, { remoteAddress: '192.0.2.1' })).port);
  t.is(capabilitiesIn(client.greeting).get('SASL'), '');
  t.deepEqual(await client.statuses(plain(), 'AUTHENTICATE "LOGIN"'), ['NO (ENCRYPT-NEEDED)', 'NO (ENCRYPT-NEEDED)']);
  t.is(capabilitiesIn(await client.startTls(tls.cert)).get('SASL'), 'PLAIN LOGIN');
  t.deepEqual(await client.statuses('STARTTLS', plain()), ['NO', 'OK']);
});

test('passwords go in the clear from loopback, or where that is allowed', async (t) => {
  for (const setup of [
    { remoteAddress: '192.0.2.1', allowPlaintextAuth: true },
    { remoteAddress: '::ffff:127.0.0.1' },
  ]) {
    const client = await SieveClient.connect((await serve(t, { ...setup, tls: undefined })).port);
    t.false(capabilitiesIn(client.greeting).has('STARTTLS'));
    t.deepEqual(await client.statuses('STARTTLS', plain()), ['NO', 'OK']);
  }
});

test('a listener can speak TLS from the first byte, and outlives a client that does not', async (t) => {
  const { port } = await (await serve(t)).server.listen({ port: 0, host, secure: true });
  t.is((await SieveClient.connect(connect(port, host).end('CAPABILITY\r\n'))).greeting.status, 'closed');
  const client = await SieveClient.login(connectTls({ port, host, ca: tls.cert, servername: 'localhost' }));
  t.false(capabilitiesIn(client.greeting).has('STARTTLS'));
});

test('a client that gives up during the handshake no longer counts', async (t) => {
  const { port, logs } = await serve(t);
  const client = await SieveClient.connect(port);
  await client.command('STARTTLS');
  client.close();
  await t.notThrowsAsync(eventually(() => logs().includes('session ended')));
});

test('what is pipelined behind STARTTLS is thrown away', async (t) => {
  const client = await SieveClient.connect((await serve(t)).port);
  await client.startTls(tls.cert, `${plain()}\r\nNOOP "early"\r\n`);
  t.deepEqual(await client.statuses('NOOP "late"', 'LISTSCRIPTS'), ['OK (TAG "late")', 'NO']);
});

test('input that is pipelined across SASL steps is answered, even after the client has closed its half', async (t) => {
  const input = `AUTHENTICATE "LOGIN"\r\n"${base64(ALICE)}"\r\n"${base64(PASSWORD)}"\r\n${put('a')}\r\n\r\nLISTSCRIPTS\n`;
  const client = await SieveClient.connect(connect((await serve(t)).port, host).end(input));
  t.like(await client.reply(), { status: 'OK', data: [`"${base64('Username:')}"`, `"${base64('Password:')}"`] });
  t.like([await client.reply(), await client.reply()], [{ status: 'OK' }, { status: 'OK', data: ['"a"'] }]);
  t.is((await client.reply()).status, 'closed');
});

test('UNAUTHENTICATE lets another user log in', async (t) => {
  const client = await SieveClient.login((await serve(t)).port);
  t.deepEqual(await client.statuses('UNAUTHENTICATE', 'LISTSCRIPTS', 'UNAUTHENTICATE'), ['OK', 'NO', 'NO']);
  t.deepEqual((await client.command('CAPABILITY')).data, client.greeting.data);
  await client.command(plain(BOB));
  t.is(capabilitiesIn(await client.command('CAPABILITY')).get('OWNER'), BOB);
});

test('the settings for capabilities apply before login only', async (t) => {
  const settings = {
    managesieve_implementation_string: 'Other "1"',
    managesieve_sieve_capability: 'fileinto enotify',
    managesieve_notify_capability: 'xmpp',
  };
  const client = await SieveClient.login((await serve(t, { settings })).port);
  const first = ['"IMPLEMENTATION" "Other \\"1\\""', '"SIEVE" "fileinto enotify"', '"NOTIFY" "xmpp"'];
  t.deepEqual(client.greeting.data.slice(0, 3), first);
  const own = capabilitiesIn(await client.command('CAPABILITY'));
  t.regex(own.get('SIEVE')!, / variables/);
  t.is(own.get('NOTIFY'), 'mailto');
});

test('EXTLISTS is announced where scripts may use extlists', async (t) => {
  const announced = async (sieve_extensions: string): Promise<string | undefined> => {
    const { greeting } = await SieveClient.connect((await serve(t, { settings: { sieve_extensions } })).port);
    return capabilitiesIn(greeting).get('EXTLISTS');
  };
  t.regex((await announced('+extlists'))!, /\burn\b/);
  t.is(await announced('-extlists'), undefined);
});

test('the third failed login ends the connection', async (t) => {
  const client = await SieveClient.connect((await serve(t)).port);
  const attempts = [plain(ALICE, ''), plain(), 'UNAUTHENTICATE', plain(ALICE, 'x'), plain(ALICE, 'y'), plain()];
  t.deepEqual(await client.statuses(...attempts), ['NO', 'OK', 'OK', 'NO', 'BYE', 'closed']);
});

test('a failed login is answered late, and counts against its address even if the client hangs up', async (t) => {
  const hangUpAfterGuess = async (auth_failure_delay: string) => {
    const served = await serve(t, { settings: { auth_failure_delay, managesieve_max_login_connections: 1 } });
    const impatient = await SieveClient.connect(served.port);
    impatient.send(`${plain(ALICE, 'guess')}\r\n`);
    await eventually(() => served.logs().includes('login failed'));
    impatient.close();
    return async () => (await SieveClient.connect(served.port)).greeting.status;
  };
  const [duringDelay, afterDelay] = [await hangUpAfterGuess('1h'), await hangUpAfterGuess('10ms')];
  await eventually(async () => (await afterDelay()) === 'OK');
  t.is(await duringDelay(), 'BYE (TRYLATER)');
});

test('a server that stops does not wait out the delay of a failed login', async (t) => {
  const { server, port, logs } = await serve(t, { settings: { auth_failure_delay: '1h' } });
  const client = await SieveClient.connect(port);
  const answer = client.command(plain(ALICE, 'guess'));
  await eventually(() => logs().includes('login failed'));
  const closed = server.close();
  t.deepEqual([(await answer).status, (await client.reply()).status], ['NO', 'BYE (TRYLATER)']);
  client.close();
  await closed;
});

test("a user's connections from one address are limited", async (t) => {
  const { port } = await serve(t, {
    settings: { mail_max_userip_connections: 1, managesieve_max_login_connections: 2 },
  });
  const first = await SieveClient.login(port);
  await SieveClient.login(port, BOB);
  t.deepEqual(await (await SieveClient.connect(port)).statuses(plain()), ['BYE (TRYLATER)']);
  await first.command('UNAUTHENTICATE');
  await t.notThrowsAsync(SieveClient.login(port));
});

test('commands do not stretch the time to log in', async (t) => {
  const client = await SieveClient.connect((await serve(t, { settings: { managesieve_login_timeout: '200ms' } })).port);
  const last = await eventually(async () => {
    const reply = await client.command('NOOP');
    return reply.status === 'OK' ? undefined : reply;
  });
  t.like(last, { status: 'BYE', text: '"Logging in took too long."' });
});

test('an idle client is logged out', async (t) => {
  const client = await SieveClient.login((await serve(t, { settings: { managesieve_idle_timeout: '50ms' } })).port);
  t.like(await client.reply(), { status: 'BYE', text: '"The connection was idle for too long."' });
});

test('a line or a literal that is far too long is refused before it has arrived', async (t) => {
  const { port } = await serve(t);
  for (const [open, input, status] of [
    [SieveClient.connect, 'x'.repeat(8192), 'BYE'],
    [SieveClient.connect, 'PUTSCRIPT "a" {9000+}\r\n', 'BYE'],
    [SieveClient.login, 'x'.repeat(65_536), 'BYE'],
    [SieveClient.login, `NOOP ${'{0+}\r\n'.repeat(11_000)}`, 'BYE'],
    [SieveClient.login, `PUTSCRIPT "a" {${'9'.repeat(400)}+}\r\n`, 'BYE (QUOTA/MAXSIZE)'],
  ] as const) {
    const client = await open(port);
    client.send(input);
    t.is((await client.reply()).status, status);
  }
});

test('the literal of a refused command is never taken for commands', async (t) => {
  const client = await SieveClient.login((await serve(t, { settings: { sieve_max_script_size: 20 } })).port);
  const body = literal('LOGOUT\r\n'.repeat(9000));
  const refused = [`PUTSCRIPT "a" ${body}`, `PUTSCRIPT "\\a" ${body}`, `NONSENSE ${body}`, `GETSCRIPT ${body}`];
  t.deepEqual(await client.statuses(...refused, 'NOOP'), ['NO (QUOTA/MAXSIZE)', 'NO', 'NO', 'NO', 'OK']);
});

test('ten bad commands in a row end the connection', async (t) => {
  const client = await SieveClient.login((await serve(t)).port);
  t.deepEqual((await client.statuses(...Array(10).fill('HAVESPACE "a" "1"'))).slice(8), ['NO', 'BYE']);
});

test('a client that does not read gets one reply at a time', async (t) => {
  let writes = 0;
  const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => ++writes < 3 && done() });
  const served = (await serve(t)).server.accept(stream);
  stream.push('NOOP\r\n'.repeat(1000));
  for (let turn = 0; turn < 50; turn++) await nextTurn();
  stream.push('NOOP\r\n');
  for (let turn = 0; turn < 50; turn++) await nextTurn();
  t.deepEqual([stream.writableLength, stream.readableLength], ['OK "Done."\r\n'.length, 'NOOP\r\n'.length]);
  stream.destroy();
  await served;
});

test("quotas hold when a user's connections race", async (t) => {
  const { port, home } = await serve(t, { settings: { sieve_quota_max_scripts: 2 } });
  const clients = await Promise.all(Array.from({ length: 6 }, () => SieveClient.login(port)));
  const replies = await Promise.all(clients.map((client, index) => client.command(put(`s${index}`))));
  t.deepEqual(replies.map(({ status }) => status).sort(), [...Array(4).fill('NO (QUOTA/MAXSCRIPTS)'), 'OK', 'OK']);
  t.is(readdirSync(path.join(home, 'sieve')).length, 2);
});

test('a script over the limits can be fetched and trimmed, but a part never passes for the whole', async (t) => {
  const files = { 'sieve/large.sieve': 'keep;'.padEnd(30), 'sieve/huge.sieve': 'keep;'.padEnd(500) };
  const { port } = await serve(t, { files, settings: { sieve_max_script_size: 20, sieve_quota_max_storage: 40 } });
  const client = await SieveClient.login(port);
  t.deepEqual((await client.command('GETSCRIPT "large"')).data, [literal(files['sieve/large.sieve'], '')]);
  const statuses = await client.statuses('GETSCRIPT "huge"', put('large'), put('new'));
  t.deepEqual(statuses, ['NO (QUOTA/MAXSIZE)', 'OK', 'NO (QUOTA/MAXSTORAGE)']);
});

test('errors name scripts and lines, up to the limit, and no path', async (t) => {
  const files = { 'sieve/inner.sieve': '\n\nbroken;' };
  const { port, home } = await serve(t, { files, settings: { managesieve_max_compile_errors: 2 } });
  const client = await SieveClient.login(port);
  t.regex((await client.command(put('a', 'x;\ny;\nz;'))).text, /^\{\d+\}\r\na: line 1: error: .*\r\na: line 2: .*$/);
  const { text } = await client.command(`CHECKSCRIPT ${literal('require "include"; include "inner";')}`);
  t.regex(text, /inner/);
  t.false(text.includes(home));
});

test('an empty script is refused', async (t) => {
  const client = await SieveClient.login((await serve(t)).port);
  t.deepEqual(await client.statuses(put('a', ''), 'HAVESPACE "a" 0', 'GETSCRIPT "a"'), [
    'NO',
    'NO',
    'NO (NONEXISTENT)',
  ]);
});

test('warnings fit into one quoted string', async (t) => {
  const { port } = await serve(t, { settings: { managesieve_max_compile_errors: 0 } });
  const { text } = await (await SieveClient.login(port)).command(put('a', 'if exists "é:" {}\n'.repeat(40)));
  t.regex(text, /^"a: line 1: warning: .* a: line 2: .*\.\.\."$/);
  t.true(Buffer.byteLength(text) <= 1026);
});

test("a script in the link's place is rescued, and no name leads out of the folder", async (t) => {
  const { port, home } = await serve(t, { files: { '.dovecot.sieve': 'stop;', 'secret.sieve': 'keep;' } });
  const client = await SieveClient.login(port);
  const escapes = ['GETSCRIPT', 'SETACTIVE', 'DELETESCRIPT', 'RENAMESCRIPT "a"'].map((each) => `${each} "../secret"`);
  t.deepEqual(await client.statuses(put('a'), 'SETACTIVE "a"', ...escapes), ['OK', 'OK', 'NO', 'NO', 'NO', 'NO']);
  t.deepEqual(await client.list(), ['"a" ACTIVE', '"dovecot.orig"']);
  t.is(readFileSync(path.join(home, 'sieve/dovecot.orig.sieve'), 'utf8'), 'stop;');
});

test('a failure of the accounts or the storage is TRYLATER, with the cause only in the log', async (t) => {
  const fail = (): Promise<never> => Promise.reject(new Error('/srv/db is down'));
  const noAccounts = await serve(t, { accounts: { find: fail, authenticate: fail } });
  const writer = { list: fail, put: fail, setActive: fail, rename: fail, delete: fail };
  const broken = { name: 'broken', open: () => ({ get: fail, getActive: fail, getSequence: fail, writer }) };
  const noStorage = await serve(t, { settings: { sieve: 'broken:x' }, services: [provide(STORAGE_TYPE, broken)] });
  const client = await SieveClient.login(noStorage.port);
  const replies = [await (await SieveClient.connect(noAccounts.port)).command(plain())];
  for (const line of ['LISTSCRIPTS', 'GETSCRIPT "a"', put('a'), 'SETACTIVE "a"'])
    replies.push(await client.command(line));
  for (const reply of replies)
    t.like(reply, { status: 'NO (TRYLATER)', text: '"The server has a problem; try again later."' });
  for (const { logs } of [noAccounts, noStorage]) t.regex(logs(), /db is down/);
});

test('the protocol log is off by default, and masks credentials wherever they turn up', async (t) => {
  const secret = base64(PASSWORD);
  const lines = [`LOGIN ${ALICE} ${PASSWORD}`, PASSWORD, `"${secret}"`, `AUTHENTICATE "${secret}"`];
  lines.push(`AUTHENTICATE "LOGIN" "${base64(ALICE)}"\r\n${literal(secret)}`, plain(), put('a', '#\x1b\nkeep;'));
  const quiet = await serve(t);
  const verbose = await serve(t, { settings: { managesieve_protocol_log: true } });
  for (const { port } of [quiet, verbose]) await (await SieveClient.connect(port)).statuses(...lines);
  t.notRegex(quiet.logs(), /PUTSCRIPT/);
  t.deepEqual(
    verbose.logged.flatMap(({ client }) => client?.replace(/\\r\\n$/, '') ?? []),
    [
      ...Array(3).fill('<masked>'),
      'AUTHENTICATE <masked>',
      'AUTHENTICATE "LOGIN" <masked>',
      '<masked>',
      'AUTHENTICATE "PLAIN" <masked>',
      'PUTSCRIPT "a" {8+}\\r\\n#?\\nkeep;',
    ],
  );
  t.like(verbose.logged.at(-1), { server: 'OK "Stored."\\r\\n', user: ALICE });
  t.false([PASSWORD, secret].some((text) => verbose.logs().includes(text)));
});

test('the end of a session is logged in managesieve_logout_format', async (t) => {
  const { port, logged } = await serve(t, {
    settings: { managesieve_logout_format: '%i %{put_count}/%{get_bytes} %%' },
  });
  const lines = [plain(), put('a'), 'GETSCRIPT "a"', 'LOGOUT'];
  await (await SieveClient.connect(port)).statuses(...lines);
  t.like(logged.at(-1), { user: ALICE, reason: 'logged out', summary: `${lines.join('\r\n').length + 2} 1/5 %` });
});

test("a proxied user's commands go to the backend, which checks the password", async (t) => {
  const backend = await serve(t, { settings: { sieve_max_redirects: 9 } });
  const front = await serve(t, { proxy: { host, port: backend.port } });
  const client = await SieveClient.connect(front.port);
  const script = '#\r\n# OK {2}\r\nkeep;';
  const lines = [plain(ALICE, 'wrong'), plain(), put('a', script), put('b', 'x;\ny;'), 'HAVESPACE "b" 5'];
  t.deepEqual(await client.statuses(...lines), ['NO', 'OK', 'OK', 'NO', 'OK']);
  t.deepEqual((await client.command('GETSCRIPT "a"')).data, [literal(script, '')]);
  t.is(capabilitiesIn(await client.command('CAPABILITY')).get('MAXREDIRECTS'), '9');
  t.deepEqual([readdirSync(front.home), readdirSync(backend.home)], [[], ['sieve']]);
  t.deepEqual(await client.statuses('UNAUTHENTICATE', 'LISTSCRIPTS', plain()), ['OK', 'NO', 'OK']);
  await backend.server.close();
  t.deepEqual(await client.statuses('LISTSCRIPTS', 'NOOP'), ['BYE (TRYLATER)', 'closed']);
});

test('a backend gets the password only after its certificate has been checked', async (t) => {
  const backend = await serve(t, { remoteAddress: '192.0.2.1' });
  const withoutTls = await serve(t, { tls: undefined });
  const ssl_client_ca_file = path.join(scratchTree(t, { 'ca.pem': tls.cert }), 'ca.pem');
  const attempt = async (proxy: Login['proxy'], settings = {}): Promise<string> =>
    (await (await SieveClient.connect((await serve(t, { proxy, settings })).port)).command(plain())).status;
  const { port } = backend;
  t.is(await attempt({ host: 'localhost', port, starttls: 'yes' }), 'NO (TRYLATER)');
  t.is(await attempt({ host, port, starttls: 'yes' }, { ssl_client_ca_file }), 'NO (TRYLATER)');
  t.is(await attempt({ host, port: withoutTls.port, starttls: 'any-cert' }), 'NO (TRYLATER)');
  t.notRegex(backend.logs() + withoutTls.logs(), /login/);
  t.is(await attempt({ host: 'localhost', port, starttls: 'yes' }, { ssl_client_ca_file }), 'OK');
  t.is(await attempt({ host, port, starttls: 'any-cert' }), 'OK');
});

test('a backend that hangs up, stays silent or leads back here is TRYLATER', async (t) => {
  for (const [port, setup, cause] of [
    [undefined, {}, /form a loop/],
    [await listen(t, (socket) => socket.destroy()), {}, /cannot log in to the backend/],
    [await listen(t, (socket) => socket.resume()), { settings: { login_proxy_timeout: '50ms' } }, /in time/],
  ] as const) {
    const proxy = { host, port };
    const front = await serve(t, { ...setup, proxy });
    proxy.port ??= front.port;
    t.deepEqual(await (await SieveClient.connect(front.port)).statuses(plain(), 'NOOP'), ['NO (TRYLATER)', 'OK']);
    t.regex(front.logs(), cause);
  }
});
