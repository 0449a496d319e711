// How long a client waits for a MOVE into Junk that trains a spam filter, here and on Dovecot, which needs root.
import { eventually, Site, TRAINING } from '../test/support/site.ts';
import { fillInbox } from '../test/support/training.ts';
import { median } from './measuring.ts';

/** Medians, in milliseconds from sending the MOVE. */
export interface TrainingTimes {
  readonly answered: number;
  readonly learned: number;
}

/** The result of `measureTraining`. */
export interface TrainingResult {
  readonly messages: number;
  readonly rounds: number;
  readonly tamis: TrainingTimes;
  readonly dovecot: TrainingTimes;
  /** How many times sooner the client has its answer. */
  readonly ratio: number;
}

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

function medians(runs: readonly TrainingTimes[]): TrainingTimes {
  return { answered: median(runs.map((run) => run.answered)), learned: median(runs.map((run) => run.learned)) };
}

/** Runs both servers in turn, with the same scripts and the same training program. */
export async function measureTraining({ messages = 200, rounds = 5 } = {}): Promise<TrainingResult> {
  const runs = { tamis: [] as TrainingTimes[], dovecot: [] as TrainingTimes[] };
  for (let round = 0; round < rounds; round++) {
    for (const server of ['tamis', 'dovecot'] as const) runs[server].push(await moveOnce(server, messages));
  }
  const [tamis, dovecot] = [medians(runs.tamis), medians(runs.dovecot)];
  return { messages, rounds, tamis, dovecot, ratio: dovecot.answered / tamis.answered };
}

if (process.argv[1] === import.meta.filename) {
  const { messages, rounds, tamis, dovecot, ratio } = await measureTraining();
  console.log(`MOVE of ${messages} messages into Junk, median of ${rounds}; all were learned`);
  for (const [name, { answered, learned }] of Object.entries({ Tamis: tamis, Dovecot: dovecot })) {
    console.log(`${name.padEnd(8)} answered after ${answered.toFixed(0)} ms, learned after ${learned.toFixed(0)} ms`);
  }
  console.log(`Tamis answers ${ratio.toFixed(1)} times sooner`);
}
