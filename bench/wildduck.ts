// WildDuck's time per LMTP delivery with everyday.sieve, against the same WildDuck without Tamis.
// It uses the MongoDB at MONGO_URL, or else the stand-in of the tests, and the WildDuck in WILDDUCK_DIR if that is set.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Message } from '../core/index.ts';
import { LmtpClient } from '../test/support/lmtp-client.ts';
import { Account } from '../test/support/wildduck/account.ts';
import { WildDuckSite } from '../test/support/wildduck/site.ts';
import { median, table, workload } from './measuring.ts';
import { corpus } from './tools.ts';

/** The folders that the script names without `:create`. */
const FOLDERS = ['Feeds', 'Projects', 'System', 'Newsletters', 'Money', 'Not for me'];

const [WARM_UP, MESSAGES] = [300, 1000];

/** Messages from all over the Maildir, in an order that mixes its parts. */
function sample(maildir: string, count: number): string[] {
  const names = readdirSync(path.join(maildir, 'cur')).sort();
  if (names.length < count) throw new Error(`${maildir} has only ${names.length} of the ${count} messages needed`);
  const spread = (index: number): number => (index * 0.618_033_988_75) % 1;
  const mixed = names.map((name, index) => ({ name, place: spread(index) })).sort((a, b) => a.place - b.place);
  return mixed.slice(0, count).map(({ name }) => path.join(maildir, 'cur', name));
}

/** Two servers share the databases, and get each message in turn. Throws unless the script filters every message. */
export async function benchWildDuck(): Promise<void> {
  const files = sample(corpus(1), WARM_UP + MESSAGES);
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
        if (index >= WARM_UP) times.push(performance.now() - start);
        if (!reply.startsWith('250')) throw new Error(`${file} was not delivered: ${reply}`);
      }
    }
    for (const { client } of sides) client.close();
    await sides[1].server.child.stop();
    const filtered = sides[1].server.child.output.split('Sieve message filtered').length - 1;
    if (filtered !== files.length) throw new Error(`the script filtered only ${filtered} of ${files.length} messages`);

    const [without, tamis] = sides.map(({ times }) => median(times));
    const database = process.env.MONGO_URL ? 'MongoDB' : 'the MongoDB stand-in';
    const row = table(`A delivery in WildDuck, on ${database}`, 'Without Tamis', 'With everyday.sieve', 'Ratio');
    row(`${without.toFixed(2)} ms`, `${tamis.toFixed(2)} ms`, (tamis / without).toFixed(2));
  } finally {
    await site.close();
  }
}
