import { createHmac } from 'node:crypto';
import test from 'ava';
import { OUTGOING_MAIL, provide, ScriptError } from '../../core/index.ts';
import { createSandbox, runScript, type RunResult } from '../../host-adapters/testing/index.ts';
import { hexString, letter } from '../support/sent-mail.ts';

const FORWARD = 'redirect "far@example.com";';
const now = new Date('2030-01-01T12:00:00Z');
const envelope = { from: 'sender@example.net', to: 'final@example.org', originalTo: 'alias@example.org' };

async function senderWith(source: string, from = envelope.from): Promise<string | undefined> {
  const settings = { sieve_redirect_envelope_from: source, sieve_redirect_srs_secret: 'secret' };
  return (await runScript(FORWARD, letter(), { settings, now, envelope: { ...envelope, from } })).sent[0]?.from;
}

const srsHash = (text: string): string =>
  createHmac('sha1', 'secret').update(text.toLowerCase()).digest('base64').slice(0, 4);

const SENDERS = {
  sender: 'sender@example.net',
  recipient: 'final@example.org',
  orig_recipient: 'alias@example.org',
  user_email: 'user@example.org',
  postmaster: 'postmaster@example.org',
  '<fixed@example.org>': 'fixed@example.org',
  '<>': '',
  // Day 21915 is 411 modulo 1024, which is "M3" in base 32.
  srs: `SRS0=${srsHash('M3example.netsender')}=M3=example.net=sender@example.org`,
};

for (const [source, expected] of Object.entries(SENDERS)) {
  test(`sieve_redirect_envelope_from = ${source} sets the sender, except for a bounce`, async (t) => {
    t.deepEqual([await senderWith(source), await senderWith(source, '')], [expected, '']);
  });
}

test('SRS leaves a local sender alone, and does not nest what was rewritten before', async (t) => {
  t.is(await senderWith('srs', 'local@example.org'), 'local@example.org');
  const expected = `SRS1=${srsHash('first.example=hhhh=TT=a.example=b')}=first.example==hhhh=TT=a.example=b@example.org`;
  t.is(await senderWith('srs', 'SRS0=hhhh=TT=a.example=b@first.example'), expected);
  t.is(await senderWith('srs', 'SRS1=gggg=first.example==hhhh=TT=a.example=b@second.example'), expected);
});

test('SRS without a secret defers the message', async (t) => {
  const { outcome, sent } = await runScript(FORWARD, letter(), { settings: { sieve_redirect_envelope_from: 'srs' } });
  t.deepEqual([outcome.status, sent], ['deferred', []]);
});

test('redirect adds one field and leaves every other byte as it is', async (t) => {
  for (const end of ['\n', '\r\n']) {
    const bytes = Buffer.from(`Subject:\t\xe9 ${end}  folded${end}${end}.${end}\0\xff\rno end`, 'latin1');
    const { sent, stored } = await runScript(FORWARD, bytes);
    t.deepEqual(
      sent[0]?.content,
      Buffer.concat([Buffer.from(`X-Sieve-Redirected-From: user@example.org${end}`), bytes]),
    );
    t.deepEqual(stored, []);
  }
});

test('a message that comes round again is kept, by its mark or by the tracker', async (t) => {
  const counts = ({ sent, stored }: RunResult): number[] => [sent.length, stored.length];
  const { run, advance } = await createSandbox();
  const first = await run(FORWARD, letter());
  t.deepEqual(counts(first), [1, 0]);
  t.deepEqual(counts(await run(FORWARD, letter())), [0, 1]);
  t.deepEqual(counts(await run(FORWARD, letter('Message-ID: <2@x>'))), [1, 0]);
  advance(12 * 3600 + 1);
  t.deepEqual(counts(await run(FORWARD, first.sent[0]?.text ?? '')), [0, 1]);
  t.deepEqual(counts(await run(FORWARD, letter())), [1, 0]);
});

test('a redirect that fails is deferred or kept, and does not count as done', async (t) => {
  const failures = [new Error('down'), new ScriptError('refused')];
  const send = async (): Promise<void> => {
    const failure = failures.shift();
    if (failure) throw failure;
  };
  const { run } = await createSandbox({ services: [provide(OUTGOING_MAIL, { send })] });
  t.is((await run(FORWARD, letter())).outcome.status, 'deferred');
  t.is((await run(FORWARD, letter())).stored.length, 1);
  t.deepEqual(
    (await run(FORWARD, letter())).outcome.committed.map(({ kind }) => kind.name),
    ['redirect'],
  );
});

function redirect(tags: string, from = envelope.from): Promise<RunResult> {
  const script = `require ["redirect-dsn", "redirect-deliverby", "encoded-character"]; redirect ${tags} "far@example.com";`;
  return runScript(script, letter(), { now, envelope: { ...envelope, from } });
}

test('the address of a redirect cannot hold a second one', async (t) => {
  for (const address of ['a@x.org, b@x.org', 'a@x.org\r\nBcc: b@x.org', '"a>\r\nRCPT TO:<b"@x.org']) {
    const { errors, sent } = await runScript(`require "encoded-character"; redirect ${hexString(address)};`, letter());
    t.deepEqual([errors.length, sent], [1, []], address);
  }
});

test(':notify and :ret reach the transport, and make the owner the sender unless that is <>', async (t) => {
  const dsn = { notify: ['SUCCESS', 'DELAY'], ret: 'HDRS' };
  t.like((await redirect(':notify "success,DELAY" :ret "hdrs"')).sent, [{ from: 'user@example.org', dsn }]);
  t.like((await redirect(':notify "NEVER"', '')).sent, [{ from: '', dsn: { notify: ['NEVER'] } }]);
  t.like((await redirect('')).sent, [{ from: envelope.from, dsn: undefined }]);
});

test('a time limit reaches the transport in seconds, and returns the message by default', async (t) => {
  t.like((await redirect(':bytimerelative 600')).sent, [
    { from: 'user@example.org', deliverBy: { seconds: 600, mode: 'return', trace: false } },
  ]);
  for (const time of ['2030-01-01T14:00:30+01:00', '2030-01-01T14:00:30+0100', '2030-01-01T13:00:30.5Z']) {
    const { sent } = await redirect(`:bytimeabsolute "${time}" :bymode "notify" :bytrace :ret "FULL"`);
    t.like(sent, [{ deliverBy: { seconds: 3630, mode: 'notify', trace: true }, dsn: { ret: 'FULL' } }]);
  }
});

test('bad DSN and Deliver-By tags are refused', async (t) => {
  const times = ['tomorrow', '2030-02-30T00:00:00Z', '2030-13-01T00:00:00Z', '2030-01-01T00:00:00'];
  for (const tags of [
    ':notify "NEVER,DELAY"',
    ':notify ""',
    ':notify "DELAY ORCPT=x"',
    ':ret "ALL"',
    ':bytrace',
    ':bymode "notify"',
    ':bytimerelative 1 :bymode "later"',
    ':bytimerelative 1 :bytimeabsolute "2030-01-01T00:00:00Z"',
    ...times.map((time) => `:bytimeabsolute "${time}"`),
  ]) {
    const { errors } = await redirect(tags);
    t.is(errors.length, 1, tags);
    t.notRegex(errors.join(), /internal error/, tags);
  }
});

async function envelopeTest(rest: string, parameters: Record<string, string>): Promise<boolean | string> {
  const script = `require ["envelope", "envelope-dsn", "envelope-deliverby", "relational"]; if envelope ${rest} { discard; }`;
  const { errors, stored } = await runScript(script, letter(), { now, envelope: { ...envelope, parameters } });
  return errors[0] ?? stored.length === 0;
}

test('the envelope test reads the DSN and BY parameters', async (t) => {
  const parameters = { NOTIFY: 'success,DELAY', ORCPT: 'rfc822;a@x.org', RET: 'HDRS', ENVID: 'e 1', BY: '-90;NT' };
  for (const rest of [
    '"Notify" "DELAY"',
    ':count "eq" "notify" "2"',
    '"orcpt" "rfc822;a@x.org"',
    '"ret" "HDRS"',
    '"envid" "e 1"',
    '"bytimerelative" "-90"',
    '"bymode" "notify"',
    '"bytrace" "trace"',
    ':zone "+0000" "bytimeabsolute" "2030-01-01T11:58:30Z"',
    ':zone "-0130" "bytimeabsolute" "2030-01-01T10:28:30-01:30"',
  ]) {
    t.true(await envelopeTest(rest, parameters), rest);
  }
  t.true(await envelopeTest('"bytrace" ""', { BY: '+5;R' }));
  t.true(await envelopeTest('"bymode" "return"', { BY: '+5;R' }));
});

test('a parameter that is absent matches nothing and counts as 0, and none is an address', async (t) => {
  for (const part of ['notify', 'orcpt', 'ret', 'envid', 'bytimerelative', 'bytimeabsolute', 'bymode', 'bytrace']) {
    t.false(await envelopeTest(`:matches "${part}" "*"`, {}), part);
    t.true(await envelopeTest(`:count "eq" "${part}" "0"`, {}), part);
    t.regex(String(await envelopeTest(`:domain "${part}" "x"`, {})), /not an address/);
  }
  t.regex(String(await envelopeTest(':zone "CET" "bytimeabsolute" "x"', {})), /not a zone/);
});
