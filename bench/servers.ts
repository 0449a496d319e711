// The benchmarks that have a command of their own, as tables.
import { table } from './measuring.ts';
import { corpus } from './tools.ts';
import { measureTraining } from './training.ts';
import { measureWildDuck } from './wildduck.ts';

export async function benchTraining(rounds: number): Promise<void> {
  const row = table('MOVE of 200 messages into Junk', 'Until', 'Dovecot', 'Tamis', 'Times sooner');
  const { tamis, dovecot } = await measureTraining({ rounds });
  for (const until of ['answered', 'learned'] as const) {
    const [theirs, ours] = [dovecot[until], tamis[until]];
    row(until, `${theirs.toFixed(0)} ms`, `${ours.toFixed(0)} ms`, (theirs / ours).toFixed(1));
  }
}

export async function benchWildDuck(): Promise<void> {
  const { database, without, tamis, ratio } = await measureWildDuck(corpus(1));
  const row = table(`A delivery in WildDuck, on ${database}`, 'Without Tamis', 'With everyday.sieve', 'Ratio');
  row(`${without.median.toFixed(2)} ms`, `${tamis.median.toFixed(2)} ms`, ratio.toFixed(2));
}
