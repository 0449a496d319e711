// Takes jobs in, and keeps to the cap on memory use.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job, Log } from '../../core/index.ts';
import type { Lanes } from './lanes.ts';

/** How long a job waits for room behind one that does not finish. */
const PATIENCE_MS = 5000;
const WARNING_INTERVAL_MS = 60_000;

export class Intake {
  readonly #lanes: Lanes;
  readonly #maxSize: number;
  readonly #log: Log;
  #warnedAt = -Infinity;
  /** By user, the job that has used up the patience of one that waited behind it. */
  readonly #stuck = new Map<string, string>();

  constructor(lanes: Lanes, maxSize: number, log: Log) {
    this.#lanes = lanes;
    this.#maxSize = maxSize;
    this.#log = log;
  }

  async add(job: Job): Promise<'queued' | 'full'> {
    if (await this.#addWhileLaneMoves(job)) return 'queued';
    // The caller may overtake jobs on other topics. One on this topic would undo its work later, so it has to go.
    const jobs = await this.#lanes.clearTopicOf(job);
    if (jobs.length === 0) return 'full';
    const fields = { user: job.user.name, jobs };
    this.#log.error(fields, 'the job queue is full; a newer job takes the place of those about the same message');
    return (await this.#lanes.add(job, this.#maxSize)) ? 'full' : 'queued';
  }

  /** Gives up when the user's lane has run empty, or makes no progress. */
  async #addWhileLaneMoves(job: Job): Promise<boolean> {
    const user = job.user.id ?? job.user.name;
    for (let awaited = '', since = 0, pause = 10; ; await sleep((pause = Math.min(pause * 2, 500)))) {
      const blockage = await this.#lanes.add(job, this.#maxSize);
      if (!blockage?.first) this.#stuck.delete(user);
      if (!blockage) return true;
      this.#warn();
      const { first, hasFailed } = blockage;
      if (!first || hasFailed || first === this.#stuck.get(user)) return false;
      if (first !== awaited) [awaited, since] = [first, performance.now()];
      else if (performance.now() - since > PATIENCE_MS) this.#stuck.set(user, first);
    }
  }

  #warn(): void {
    if (performance.now() - this.#warnedAt < WARNING_INTERVAL_MS) return;
    this.#warnedAt = performance.now();
    const fields = { maxSize: this.#maxSize };
    this.#log.warn(fields, 'the job queue is full (sieve_queue_max_size); clients wait for their jobs');
  }
}
