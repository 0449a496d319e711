// Usage: node --import tsx bench/memory.ts [DELIVERIES]
// Delivers to the built `tamis serve` over LMTP, and prints its memory use after each tenth. The site is made in the
// folder for temporary files: set TMPDIR=/dev/shm to leave the disk out.
import { on } from 'node:events';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { builtCommand } from '../test/support/built-command.js';
import { LmtpClient } from '../test/support/lmtp-client.ts';
import { PASSWORD, Site } from '../test/support/site.ts';

const USERS = 500;
const CONNECTIONS = 8;
const MESSAGES_PER_CONNECTION = 50;
const PROBE = `process.on('SIGUSR2', () => { gc(); setTimeout(() => { gc(); console.log(JSON.stringify(process.memoryUsage())); }, 100); });`;

/** The server's memory after a full garbage collection, in octets. */
export interface MemorySample extends Pick<NodeJS.MemoryUsage, 'rss' | 'heapUsed' | 'external'> {
  readonly deliveries: number;
  readonly seconds: number;
}

const workload = (name: string): string => readFileSync(new URL(`workload/${name}.sieve`, import.meta.url), 'utf8');
const SCRIPTS = [
  ...['everyday', 'content', 'captures', 'mime-types'].map(workload),
  'require "duplicate"; if not duplicate { discard; }',
  'require ["vacation", "variables"]; if header :matches "subject" "*" { vacation :subject "Re: ${1}" "Away."; } discard;',
  'require ["editheader", "imap4flags"]; addheader "X-Sorted" "yes"; deleteheader "list-id"; addflag "Sorted";',
  'require "fileinto"; if size :over 4K { fileinto "No..such"; } else { discard; }',
];

const userName = (index: number): string => `user${index}@example.org`;

/** No two share a subject, a field name or a Message-ID, so a cache that is keyed by any of them would show. */
function message(number: number, to: string, from: string): string {
  const lines = `Line ${number} of an offer, at https://example.net/${number}.\r\n`.repeat(1 + (number % 100));
  const charset = ['utf-8', 'iso-8859-1', 'koi8-r', `unknown-${number}`][number % 4];
  const plain = `Content-Type: text/plain; charset=${charset}\r\n\r\n${lines}`;
  const encoded = Buffer.from(lines).toString('base64').replace(/.{76}/g, '$&\r\n');
  const parts = [
    plain,
    `Content-Type: text/html\r\n\r\n<p>${lines}</p>`,
    `Content-Type: application/pdf; name="${number}.pdf"\r\nContent-Transfer-Encoding: base64\r\n\r\n${encoded}`,
  ];
  const body = parts.map((part) => `--b${number}\r\n${part}\r\n`).join('');
  return [
    `From: "Sender ${number}" <${from}>`,
    `To: ${to}`,
    `Subject: =?${charset}?Q?Caf=E9?= [topic-${number % 7}] ${number}`,
    `Date: ${new Date(1_700_000_000_000 + number * 60_000).toUTCString()}`,
    `Message-ID: <${number}@example.net>`,
    `X-Field-${number}: ${number}`,
    ...(number % 11 === 0 ? [`List-Id: <list${number}.example.net>`] : []),
    number % 3 === 0 ? `Content-Type: multipart/mixed; boundary=b${number}\r\n\r\n${body}--b${number}--` : plain,
  ].join('\r\n');
}

async function deliverRange(port: number, first: number, end: number): Promise<void> {
  let next = first;
  async function connection(): Promise<void> {
    const client = await LmtpClient.connect(port);
    for (let count = 0; count < MESSAGES_PER_CONNECTION && next < end; count++) {
      const number = next++;
      // A user hears from a new sender, who is owed a vacation reply, once in five messages.
      const [to, from] = [userName(number % USERS), `sender${Math.floor(number / USERS / 5)}@example.net`];
      const [reply] = await client.send(message(number, to, from), [to], from);
      if (!reply.startsWith('250')) throw new Error(`delivery ${number}: ${reply}`);
    }
    client.close();
  }
  await Promise.all(
    Array.from({ length: CONNECTIONS }, async () => {
      while (next < end) await connection();
    }),
  );
}

/** Gives a sample before the first delivery and after each tenth. */
export async function measureMemory(
  total = 100_000,
  onSample?: (sample: MemorySample) => void,
): Promise<MemorySample[]> {
  const names = Array.from({ length: USERS }, (_, index) => userName(index));
  const site = await Site.create(
    undefined,
    'lda_mailbox_autocreate = yes\nplugin {\nsieve_extensions = +editheader\n}',
    {
      users: names.map((name) => `${name}:{PLAIN}${PASSWORD}::::::\n`).join(''),
      'bin/sendmail': '#!/bin/sh\nexec cat >/dev/null\n',
    },
  );
  try {
    for (const [index, name] of names.entries()) site.setScript(name, `# ${name}\n${SCRIPTS[index % SCRIPTS.length]}`);
    const probe = `--import=data:text/javascript,${encodeURIComponent(PROBE)}`;
    const server = await site.start('tamis', { command: [process.execPath, '--expose-gc', probe, builtCommand()] });
    const lines = on(createInterface(server.process.stdout!), 'line', { close: ['close'] });
    const [samples, started] = [[] as MemorySample[], performance.now()];
    for (let tenth = 0; tenth <= 10; tenth++) {
      const deliveries = Math.round((total * tenth) / 10);
      await deliverRange(site.ports.lmtp, samples.at(-1)?.deliveries ?? 0, deliveries);
      server.process.kill('SIGUSR2');
      const { rss, heapUsed, external } = JSON.parse((await lines.next()).value[0]);
      const sample = { deliveries, seconds: (performance.now() - started) / 1000, rss, heapUsed, external };
      samples.push(sample);
      onSample?.(sample);
    }
    return samples;
  } finally {
    await site.remove();
  }
}

if (process.argv[1] === import.meta.filename) {
  const total = Number(process.argv[2] ?? 100_000);
  if (!Number.isInteger(total) || total < 10) throw new Error('see the first line of this file for its usage');
  const size = (octets: number): string => `${(octets / 2 ** 20).toFixed(1)} MiB`;
  await measureMemory(total, ({ deliveries, seconds, rss, heapUsed, external }) =>
    console.log(
      `${deliveries} deliveries, ${seconds.toFixed(0)} s: RSS ${size(rss)}, heap ${size(heapUsed)}, buffers ${size(external)}`,
    ),
  );
}
