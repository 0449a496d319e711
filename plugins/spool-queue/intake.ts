// Takes jobs into a spool: gives each its place in the order, and keeps to the cap on disk use.
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorText, type Job } from '../../core/index.ts';
import { makeFolderDurably } from '../durable-files.ts';
import { type Entry, listEntries, placeOf, removeEntry, spaceFor } from './entries.ts';
import type { SpoolOptions } from './index.ts';
import { encodeJob, writeJob } from './job-file.ts';

/** How long a listing is trusted. Other processes can take the spool past its cap by what they add in this time. */
const SURVEY_MS = 1000;
/** Jobs that come closer together than this belong to one command, whose client is still waiting. */
const LULL_MS = 50;
/** How long a job waits for room behind one that does not finish. */
const PATIENCE_MS = 5000;
const WARNING_INTERVAL_MS = 60_000;

export class Intake {
  readonly #options: SpoolOptions;
  readonly #wake: () => void;
  #lastId = 0;
  #used = 0;
  #writing = 0;
  #surveyedAt = -Infinity;
  #addedAt = -Infinity;
  #warnedAt = -Infinity;
  /** By lane, the job that has used up the patience of one that waited behind it. */
  readonly #stuck = new Map<string, string>();

  constructor(options: SpoolOptions, wake: () => void) {
    this.#options = options;
    this.#wake = wake;
  }

  get isPouring(): boolean {
    return this.#writing > 0 || performance.now() - this.#addedAt < LULL_MS;
  }

  async add(job: Job): Promise<'queued' | 'full'> {
    const { folder, log, maxSize } = this.#options;
    const [bytes, place] = [encodeJob(job), placeOf(job)];
    const fits = (): boolean => this.#used + spaceFor(bytes.length) <= maxSize;
    if (!this.isPouring || !fits() || performance.now() - this.#surveyedAt > SURVEY_MS) {
      await makeFolderDurably(folder);
      await this.#survey();
    }
    const user = job.user.name;
    let isWritable = true;
    try {
      if (fits()) return await this.#write(place, bytes);
      this.#warn();
    } catch (error) {
      isWritable = false;
      log.error({ folder, user, error: errorText(error) }, 'cannot write to the job queue');
    }
    const lane = await this.#awaitLane(place.lane, () => isWritable && fits());
    if (isWritable && fits()) return this.#write(place, bytes);
    // The caller may overtake jobs on other topics. One on this topic would undo its work later, so it has to go.
    const outdated = lane.filter(({ topic }) => topic === place.topic);
    for (const entry of outdated) await removeEntry(entry);
    if (outdated.length === 0) return 'full';
    const jobs = outdated.map(({ id }) => id);
    log.error({ user, jobs }, 'the job queue is full; a newer job takes the place of those about the same message');
    await this.#survey();
    return isWritable && fits() ? this.#write(place, bytes) : 'full';
  }

  async #survey(): Promise<Entry[]> {
    const entries = await listEntries(this.#options.folder);
    this.#surveyedAt = performance.now();
    this.#used = entries.reduce((sum, { size }) => sum + spaceFor(size), this.#writing);
    // The clock may have been set back since these were queued.
    this.#lastId = Math.max(this.#lastId, Number(entries.at(-1)?.id ?? 0));
    return entries;
  }

  async #write({ lane, topic }: Pick<Entry, 'lane' | 'topic'>, bytes: Buffer): Promise<'queued'> {
    // The last three digits keep apart the jobs that several processes queue in one millisecond.
    const now = Date.now();
    this.#lastId = Math.max(this.#lastId + 1, now * 1000 + Math.floor(Math.random() * 500));
    const name = `${String(this.#lastId).padStart(16, '0')}-${lane}-${topic}-${bytes.length}.job`;
    const space = spaceFor(bytes.length);
    this.#used += space;
    this.#writing += space;
    try {
      await writeJob(path.join(this.#options.folder, name), bytes);
      // Whatever follows from the answer may go to another process, and must get a later millisecond there.
      while (Date.now() === now) await sleep(1);
    } finally {
      this.#writing -= space;
    }
    this.#addedAt = performance.now();
    this.#wake();
    return 'queued';
  }

  /** Waits until there is room, or the lane has run empty, or it makes no progress. Gives what is left in it. */
  async #awaitLane(lane: string, hasRoom: () => boolean): Promise<Entry[]> {
    this.#addedAt = -Infinity;
    for (let awaited = '', since = 0; ; await sleep(20)) {
      const entries = (await this.#survey()).filter((entry) => entry.lane === lane);
      const next = entries.find(({ stage }) => stage === 'job');
      if (!next) this.#stuck.delete(lane);
      if (!next || next.hasNote || next.id === this.#stuck.get(lane) || hasRoom()) return entries;
      if (next.id !== awaited) [awaited, since] = [next.id, performance.now()];
      else if (performance.now() - since > PATIENCE_MS) this.#stuck.set(lane, next.id);
    }
  }

  #warn(): void {
    if (performance.now() - this.#warnedAt < WARNING_INTERVAL_MS) return;
    this.#warnedAt = performance.now();
    const { folder, log, maxSize } = this.#options;
    log.warn({ folder, maxSize }, 'the job queue is full (sieve_queue_max_size); clients wait for their jobs');
  }
}
