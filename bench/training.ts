// How long a client waits for a MOVE into Junk that trains a spam filter, here and on Dovecot, which needs root.
import { eventually, Site, TRAINING } from '../test/support/site.ts';
import { fillInbox } from '../test/support/training.ts';
import { median, table } from './measuring.ts';

/** In milliseconds from sending the MOVE. */
interface TrainingTimes {
  readonly answered: number;
  readonly learned: number;
}

const MESSAGES = 200;

/** One MOVE on a server that has just started. Throws unless every message is moved and learned. */
async function moveOnce(server: 'tamis' | 'dovecot', messages: number): Promise<TrainingTimes> {
  const site = await Site.create(undefined, TRAINING);
  try {
    fillInbox(site, messages);
    await site.start(server);
    const client = await site.imap();
    await client.mailboxOpen('INBOX');
    const start = performance.now();
    const moved = await client.messageMove('1:*', 'Junk');
    const answered = performance.now() - start;
    if (!moved || moved.uidMap?.size !== messages) throw new Error(`${server} did not move all ${messages} messages`);
    await eventually(() => new Set(site.learned().filter((line) => line.startsWith('spam '))).size === messages);
    return { answered, learned: performance.now() - start };
  } finally {
    await site.remove();
  }
}

/** Runs both servers in turn, with the same scripts and the same training program. */
export async function benchTraining(rounds: number): Promise<void> {
  const runs = { tamis: [] as TrainingTimes[], dovecot: [] as TrainingTimes[] };
  for (let round = 0; round < rounds; round++) {
    for (const server of ['tamis', 'dovecot'] as const) runs[server].push(await moveOnce(server, MESSAGES));
  }
  const row = table(`MOVE of ${MESSAGES} messages into Junk`, 'Until', 'Dovecot', 'Tamis', 'Times sooner');
  for (const until of ['answered', 'learned'] as const) {
    const [theirs, ours] = [runs.dovecot, runs.tamis].map((times) => median(times.map((run) => run[until])));
    row(until, `${theirs.toFixed(0)} ms`, `${ours.toFixed(0)} ms`, (theirs / ours).toFixed(1));
  }
}
