// Debian's Dovecot with no Sieve, behind a relay that can cut the connection.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { ExecutionContext } from 'ava';
import { ALICE, PASSWORD, Site } from './site.ts';
import { startTamis } from './tamis.ts';

const NO_SIEVE = 'protocols = imap\nprotocol imap {\n  mail_plugins =\n}\n';

const RULES = `require ["fileinto", "mailbox", "imap4flags", "copy", "editheader"];
if header :contains "subject" "move" { fileinto :create :flags "Moved" "Été/Work"; }
if header :contains "subject" "copy" { fileinto :create :copy "Copies"; addflag "\\\\Flagged"; }
if header :contains "subject" "edit" { addheader "X-Edited" "yes"; }
if header :contains "subject" "spam" { discard; }
`;

export async function plainDovecot(t: ExecutionContext, settings = '') {
  const site = await Site.create(t, NO_SIEVE + settings, { 'rules.sieve': RULES });
  await site.start('dovecot');
  const sockets = new Set<Socket>();
  const relay = {
    /** What clients have sent. */
    sent: '',
    /** The server gets the next command that matches, and the client no answer. */
    cutAfter: undefined as RegExp | undefined,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };
  const server = createServer((client) => {
    const upstream = connect(site.ports.imap, '127.0.0.1');
    let isDoomed = false;
    for (const socket of [client, upstream]) {
      sockets.add(socket.on('error', () => {}).on('close', () => [client, upstream].forEach((each) => each.destroy())));
    }
    client.on('data', (chunk) => {
      relay.sent += chunk;
      if (relay.cutAfter?.test(String(chunk))) [isDoomed, relay.cutAfter] = [true, undefined];
      upstream.write(chunk);
    });
    upstream.on('data', (chunk) => (isDoomed ? client.destroy() : client.write(chunk)));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => void (relay.cut(), server.close()));

  const url = `imap://${ALICE}@127.0.0.1:${(server.address() as AddressInfo).port}`;
  const imap = await site.imap();
  const start = (args: string[], env: Record<string, string> = { TAMIS_IMAP_PASSWORD: PASSWORD }) => {
    const started = startTamis(site.root, args, { env });
    t.teardown(() => void started.child.kill('SIGKILL'));
    return started;
  };
  return {
    site,
    relay,
    imap,
    url,
    start,
    filterArgs: (...flags: string[]) => {
      return ['filter', '-x', '+editheader', '-o', `mail_location=${url}`, ...flags, 'rules.sieve'];
    },
    async add(subjects: readonly string[], flags: string[] = [], mailbox = 'INBOX') {
      for (const subject of subjects) await imap.append(mailbox, `Subject: ${subject}\r\n\r\nText\r\n`, flags);
    },
  };
}
