// Usage: npm run build && node --import tsx bench/wildduck.ts MAILDIR [MESSAGES]
// WildDuck's time per LMTP delivery with everyday.sieve, against the same WildDuck without Tamis.
// It uses the MongoDB at MONGO_URL, or else the stand-in of the tests, and the WildDuck in WILDDUCK_DIR if that is set.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Message } from '../core/index.ts';
import { LmtpClient } from '../test/support/lmtp-client.ts';
import { Account } from '../test/support/wildduck/account.ts';
import { WildDuckSite } from '../test/support/wildduck/site.ts';
import { median, workload } from './measuring.ts';

/** The folders that the script names without `:create`. */
const FOLDERS = ['Feeds', 'Projects', 'System', 'Newsletters', 'Money', 'Not for me'];

/** Milliseconds from MAIL FROM to the reply. */
export interface DeliveryTimes {
  readonly median: number;
  readonly mean: number;
}

/** The result of `measureWildDuck`. */
export interface WildDuckResult {
  readonly messages: number;
  readonly database: 'MongoDB' | 'the MongoDB stand-in';
  readonly without: DeliveryTimes;
  readonly tamis: DeliveryTimes;
  /** Of the medians. 1.03 is 3% more time with Tamis. */
  readonly ratio: number;
}

/** Messages from all over the Maildir, in an order that mixes its parts. */
function sample(maildir: string, count: number): string[] {
  const names = readdirSync(path.join(maildir, 'cur')).sort();
  if (names.length < count) throw new Error(`${maildir} has only ${names.length} of the ${count} messages needed`);
  const spread = (index: number): number => (index * 0.618_033_988_75) % 1;
  const mixed = names.map((name, index) => ({ name, place: spread(index) })).sort((a, b) => a.place - b.place);
  return mixed.slice(0, count).map(({ name }) => path.join(maildir, 'cur', name));
}

function summarize(times: readonly number[]): DeliveryTimes {
  const mean = times.reduce((sum, time) => sum + time, 0) / times.length;
  return { median: median(times), mean };
}

/** Two servers share the databases, and get each message in turn. Throws unless the script filters every message. */
export async function measureWildDuck(
  maildir: string,
  { messages = 1000, warmUp = 300 } = {},
): Promise<WildDuckResult> {
  const files = sample(maildir, warmUp + messages);
  const site = await new WildDuckSite().open();
  try {
    const sides = [];
    for (const loading of ['without Tamis', 'preload'] as const) {
      const server = await site.start({ loading, env: { TASK_POLL_MS: '2000' } });
      const account = await Account.create(server);
      for (const folder of FOLDERS) await account.api('POST', '/mailboxes', { path: folder });
      sides.push({ server, account, client: await LmtpClient.connect(server.ports.lmtp), times: [] as number[] });
    }
    await sides[1].account.upload(workload('everyday'));

    for (const [index, file] of files.entries()) {
      const bytes = await Message.from(readFileSync(file)).bytes();
      for (const { account, client, times } of index % 2 ? sides : sides.toReversed()) {
        const start = performance.now();
        const [reply] = await client.send(bytes, [account.address]);
        if (index >= warmUp) times.push(performance.now() - start);
        if (!reply.startsWith('250')) throw new Error(`${file} was not delivered: ${reply}`);
      }
    }
    for (const { client } of sides) client.close();
    await sides[1].server.child.stop();
    const filtered = sides[1].server.child.output.split('Sieve message filtered').length - 1;
    if (filtered !== files.length) throw new Error(`the script filtered only ${filtered} of ${files.length} messages`);

    const [without, tamis] = sides.map(({ times }) => summarize(times));
    const database = process.env.MONGO_URL ? 'MongoDB' : 'the MongoDB stand-in';
    return { messages, database, without, tamis, ratio: tamis.median / without.median };
  } finally {
    await site.close();
  }
}

if (process.argv[1] === import.meta.filename) {
  const [maildir, count = '1000'] = process.argv.slice(2);
  if (!maildir || !(Number(count) > 0)) throw new Error('see the first line of this file for its usage');
  const { messages, database, without, tamis, ratio } = await measureWildDuck(maildir, { messages: Number(count) });
  console.log(`${messages} deliveries to each server, on ${database}`);
  for (const [name, { median, mean }] of Object.entries({ 'Without Tamis': without, 'With Tamis': tamis })) {
    console.log(`${name.padEnd(14)} median ${median.toFixed(2)} ms, mean ${mean.toFixed(2)} ms`);
  }
  console.log(`Ratio of the medians: ${ratio.toFixed(3)}`);
}
