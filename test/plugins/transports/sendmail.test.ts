import { chmodSync, existsSync, readFileSync } from 'node:fs';
import test, { type ExecutionContext } from 'ava';
import { type OutgoingMail, Settings } from '../../../core/index.ts';
import { outgoingMailFor } from '../../../plugins/transports/index.ts';
import {
  outgoingMailContract,
  type OutgoingMailSubject,
  submission,
} from '../../../host-adapters/testing/contracts/outgoing-mail.ts';
import { scratchTree } from '../../support/scratch-tree.ts';

const RECORD = `case "$*" in *refused@*) exit 67;; *deferred@*) exit 75;; esac
printf '%s\\n' "$@" >"$0.args"; cat >"$0.content"`;

/** A shell script as a stand-in for sendmail. */
function standIn(
  t: ExecutionContext,
  { body = RECORD, name = 'mta', fixed = '', timeout = '30s' } = {},
): { transport: OutgoingMail; program: string; args(): string[] } {
  const root = scratchTree(t, { [name]: `#!/bin/sh\n${body}\n`, sendmail: { linkTo: name } });
  const program = `${root}/sendmail`;
  chmodSync(program, 0o755);
  const settings = new Settings().with({ sendmail_path: `${program} ${fixed}`, submission_timeout: timeout });
  const args = (): string[] => readFileSync(`${program}.args`, 'utf8').trimEnd().split('\n');
  return { transport: outgoingMailFor(settings, 'mail.example.org'), program, args };
}

for (const { title, run } of outgoingMailContract) {
  test(title, async (t) => {
    const { transport, program, args } = standIn(t);
    const received: OutgoingMailSubject['received'] = async () => {
      if (!existsSync(`${program}.args`)) return [];
      const [, , from = '', , ...to] = args();
      return [{ from: from.replace('<>', ''), to, content: readFileSync(`${program}.content`) }];
    };
    await t.notThrowsAsync(run({ transport, received }));
  });
}

test('the arguments reach the program without a shell, and no address looks like a flag', async (t) => {
  const { transport, program, args } = standIn(t, { fixed: '-a $HOME' });
  await transport.send(
    submission({ from: '-X@example.org', to: ['"b c"@example.org'], content: Buffer.from('a\r\n') }),
  );
  t.deepEqual(args(), ['-a', '$HOME', '-i', '-f', '<-X@example.org>', '--', '"b c"@example.org']);
  t.is(readFileSync(`${program}.content`, 'utf8'), 'a\n');
});

test('DSN requests become -N and -R, except for Exim', async (t) => {
  for (const [name, flags] of Object.entries({ postfix: '-i -N success,failure -R hdrs', exim4: '-i' })) {
    const { transport, args } = standIn(t, { name });
    await transport.send(submission({ dsn: { notify: ['SUCCESS', 'FAILURE'], ret: 'HDRS' } }));
    t.is(args().join(' '), `${flags} -f ann@example.org -- bob@example.org`);
  }
});

test('a time limit that must be kept is refused', async (t) => {
  const sent = standIn(t).transport.send(submission({ deliverBy: { seconds: 60, mode: 'return', trace: false } }));
  await t.throwsAsync(sent, { name: 'ScriptError', message: /DELIVERBY/ });
});

const FAILURES: [title: string, body: string, name: string, message: RegExp][] = [
  ['a sysexits status is permanent', 'echo no such user >&2; exit 67', 'ScriptError', /status 67: no such user$/],
  ['any other status is temporary', 'exit 1', 'TemporaryError', /status 1$/],
  ['death by a signal is temporary', 'kill -9 $$', 'TemporaryError', /SIGKILL/],
  ['success without reading the message is temporary', 'exit 0', 'TemporaryError', /whole message/],
];
for (const [title, body, name, message] of FAILURES) {
  test(title, async (t) => {
    const content = Buffer.alloc(2 ** 22, 'line\n');
    await t.throwsAsync(standIn(t, { body }).transport.send(submission({ content })), { name, message });
  });
}

test('a program that hangs or cannot start is a temporary failure', async (t) => {
  const { transport, program } = standIn(t, { body: 'sleep 600', timeout: '100ms' });
  await t.throwsAsync(transport.send(submission()), { name: 'TemporaryError', message: /did not finish/ });
  const missing = outgoingMailFor(new Settings().with({ sendmail_path: `${program}-none` }), 'mail.example.org');
  await t.throwsAsync(missing.send(submission()), { name: 'TemporaryError', message: /ENOENT.*sendmail_path/ });
});
