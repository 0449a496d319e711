import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server } from 'node:net';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import test, { type ExecutionContext } from 'ava';
import { SMTPServer } from 'smtp-server';
import { type OutgoingMail, Settings, type SettingsObject, type Submission } from '../../../core/index.ts';
import { outgoingMailFor } from '../../../plugins/transports/index.ts';
import { outgoingMailContract, submission } from '../../../host-adapters/testing/contracts/outgoing-mail.ts';

type Path = { address: string; args: Record<string, string> | false };
type Session = { secure: boolean; envelope: { mailFrom: Path; rcptTo: Path[] } };
type Mail = Pick<Submission, 'from' | 'to' | 'content'> & { secure: boolean; parameters: object };

async function listen(t: ExecutionContext, server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close());
  return (server.address() as AddressInfo).port;
}

async function smtpServer(t: ExecutionContext, options: object = {}): Promise<{ port: number; mail: Mail[] }> {
  const mail: Mail[] = [];
  const server = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    logger: false,
    disabledCommands: ['STARTTLS'],
    ...options,
    onRcptTo({ address }: Path, _: Session, done: (error?: Error) => void) {
      const responseCode = { 'refused@example.org': 550, 'deferred@example.org': 450 }[address];
      done(responseCode ? Object.assign(new Error('not here'), { responseCode }) : undefined);
    },
    onData(stream: Readable, { secure, envelope: { mailFrom, rcptTo } }: Session, done: (error?: Error) => void) {
      buffer(stream).then((content) => {
        const parameters = { ...mailFrom.args, ...rcptTo[0]?.args };
        mail.push({ from: mailFrom.address, to: rcptTo.map(({ address }) => address), content, secure, parameters });
        done();
      }, done);
    },
  });
  // Some tests hang up in the middle of a handshake.
  server.on('error', () => {});
  return { port: await listen(t, server.server), mail };
}

/** smtp-server cannot advertise DELIVERBY, so this relay stands in for that line of its EHLO reply. */
function advertisingDeliverBy(t: ExecutionContext, port: number): Promise<number> {
  const relay = createServer((client) => {
    const server = connect(port, '127.0.0.1').on('error', () => client.destroy());
    client.on('error', () => server.destroy()).pipe(server);
    server.on('data', (reply) => client.write(String(reply).replace('250-PIPE', '250-DELIVERBY 30\r\n$&')));
    server.on('end', () => client.end());
  });
  return listen(t, relay);
}

function transportTo(port: number, settings: SettingsObject = {}): OutgoingMail {
  return outgoingMailFor(
    new Settings().with({ submission_host: `127.0.0.1:${port}`, ...settings }),
    'mail.example.org',
  );
}

for (const { title, run } of outgoingMailContract) {
  test(title, async (t) => {
    const { port, mail } = await smtpServer(t);
    await t.notThrowsAsync(run({ transport: transportTo(port), received: async () => mail }));
  });
}

for (const hidePIPELINING of [false, true]) {
  test(`a deferred recipient holds all back, a refused one does not (pipelining: ${!hidePIPELINING})`, async (t) => {
    const { port, mail } = await smtpServer(t, { hidePIPELINING });
    const send = (other: string): Promise<void> =>
      transportTo(port).send(submission({ to: ['bob@example.org', other] }));
    await t.throwsAsync(send('deferred@example.org'), { name: 'TemporaryError', message: /450/ });
    await t.throwsAsync(send('refused@example.org'), { name: 'ScriptError', message: /refused@example\.org \(550/ });
    t.deepEqual(
      mail.map(({ to }) => to),
      [['bob@example.org']],
    );
  });
}

test('a large message arrives unchanged, wherever its dots and line ends fall', async (t) => {
  const { port, mail } = await smtpServer(t);
  const content = Buffer.from('..a\r\n'.repeat(70_000));
  await transportTo(port).send(submission({ content }));
  t.true(mail[0]?.content.equals(content));
});

test('DSN parameters go only to a server that advertises them', async (t) => {
  const content = Buffer.from('Subject: é\n\n');
  for (const hideDSN of [false, true]) {
    const { port, mail } = await smtpServer(t, { hideDSN });
    await transportTo(port).send(submission({ content, dsn: { notify: ['SUCCESS', 'DELAY'], ret: 'HDRS' } }));
    t.deepEqual(mail[0]?.parameters, { BODY: '8BITMIME', ...(!hideDSN && { RET: 'HDRS', NOTIFY: 'SUCCESS,DELAY' }) });
  }
});

test('a time limit goes out as BY, and is otherwise refused or turned into a notice of delay', async (t) => {
  const { port, mail } = await smtpServer(t, { hideDSN: false });
  const able = await advertisingDeliverBy(t, port);
  const send = (to: number, seconds: number, mode: 'notify' | 'return'): Promise<void> =>
    transportTo(to).send(submission({ deliverBy: { seconds, mode, trace: mode === 'return' } }));
  await send(able, 60, 'return');
  await send(able, -5, 'notify');
  await send(port, 60, 'notify');
  await t.throwsAsync(send(able, 10, 'return'), { name: 'ScriptError', message: /at least 30s/ });
  await t.throwsAsync(send(port, 60, 'return'), { name: 'ScriptError', message: /lacks DELIVERBY/ });
  t.deepEqual(
    mail.map(({ from, parameters }) => (from ? parameters : 'notice')),
    [{ BY: '60;RT' }, 'notice', { BY: '-5;N' }, { NOTIFY: 'FAILURE,DELAY' }, 'notice'],
  );
  t.deepEqual(mail[4]?.to, [mail[3]?.from]);
  t.regex(String(mail[4]?.content), /^Deliver-By-Date: .*\r\n\r\nFinal-Recipient: .*\r\nAction: relayed/m);
});

for (const ssl of ['smtps', 'starttls']) {
  test(`${ssl} encrypts, and checks the certificate unless told not to`, async (t) => {
    const { port, mail } = await smtpServer(t, { secure: ssl === 'smtps', disabledCommands: [] });
    const checked = transportTo(port, { submission_ssl: ssl }).send(submission());
    await t.throwsAsync(checked, { name: 'TemporaryError', message: /certificate/ });
    await transportTo(port, { submission_ssl: ssl, ssl_client_require_valid_cert: false }).send(submission());
    t.like(mail, [{ secure: true }]);
  });
}

test('starttls never falls back to the clear', async (t) => {
  const { port, mail } = await smtpServer(t);
  await t.throwsAsync(transportTo(port, { submission_ssl: 'starttls' }).send(submission()), { message: /STARTTLS/ });
  t.deepEqual(mail, []);
});

test('a server that is silent, hangs up or is down is a temporary failure', async (t) => {
  const silent = await listen(t, createServer());
  const rude = createServer((socket) => socket.end());
  const port = await listen(t, rude);
  const temporary = { name: 'TemporaryError' };
  await t.throwsAsync(transportTo(silent, { submission_timeout: '50ms' }).send(submission()), temporary);
  await t.throwsAsync(transportTo(port).send(submission()), temporary);
  // Nothing can listen on the port of a client, whereas another test could take one that has been given up.
  const client = connect(silent, '127.0.0.1');
  t.teardown(() => void client.destroy());
  await once(client, 'connect');
  for (const ssl of ['no', 'smtps']) {
    await t.throwsAsync(transportTo(client.localPort!, { submission_ssl: ssl }).send(submission()), {
      ...temporary,
      message: /ECONNREFUSED/,
    });
  }
});

test('a bad submission_host is a ConfigError', (t) => {
  t.throws(() => transportTo(99_999), { name: 'ConfigError', message: /submission_host .*optional port/ });
});
