// BullMQ hands out turns: it wakes the workers, delays retries and bounds how many run at a time. A turn names only a
// lane, and the lane's lease and order decide what runs. So a turn that comes twice is harmless, and one that is lost
// is made again.
import type { Queue, Worker } from 'bullmq';
import { errorText, type Job, type JobRunner, type JobWorker, ScriptError } from '../../core/index.ts';
import { type Ioredis, LEASE_SECONDS, redisOptionsOf } from '../redis/index.ts';
import { Connections } from './connections.ts';
import type { Bullmq, BullmqOptions } from './index.ts';
import type { Attempt, Lanes, Turn, Verdict } from './lanes.ts';

const QUEUE_NAME = 'turns-v1';
/** How soon work is noticed that no worker has announced, or that a dead one has left. */
const POLL_MS = 1000;
/** How long running jobs get to finish when the worker stops. */
const GRACE_MS = 1000;
const MAX_DELAY_MS = 3_600_000;
const COMPLAINT_INTERVAL_MS = 60_000;

interface TurnData {
  readonly lane: string;
}

export class BullmqWorker implements JobWorker {
  readonly #options: BullmqOptions;
  readonly #lanes: Lanes;
  readonly #run: JobRunner;
  readonly #leaseMs: number;
  readonly #connections: Connections;
  readonly #queue: Queue<TurnData>;
  readonly #worker: Worker<TurnData>;
  readonly #poll: NodeJS.Timeout;
  readonly #turns = new Map<AbortController, Promise<void>>();
  #stopped: Promise<void> | undefined;
  #complainedAt = -Infinity;

  constructor(
    { Queue, Worker, Redis }: Bullmq & Ioredis,
    options: BullmqOptions & { prefix: string },
    lanes: Lanes,
    run: JobRunner,
  ) {
    this.#options = options;
    this.#lanes = lanes;
    this.#run = run;
    this.#leaseMs = Math.ceil((options.leaseSeconds ?? LEASE_SECONDS) * 1000);
    // BullMQ cannot work with a prefix that the client adds.
    const { keyPrefix = '', ...given } = redisOptionsOf(options.connection);
    const prefix = `${keyPrefix}${options.prefix}:bull`;
    const patient = { retryStrategy: () => POLL_MS, maxRetriesPerRequest: null, commandTimeout: undefined };
    this.#connections = new Connections({ Redis }, { ...given, ...patient, disconnectTimeout: 0 });
    this.#queue = new Queue<TurnData>(QUEUE_NAME, {
      connection: this.#connections.open({ enableOfflineQueue: false }),
      prefix,
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
      streams: { events: { maxLen: 100 } },
    });
    this.#worker = new Worker<TurnData>(QUEUE_NAME, ({ data }) => this.#takeTurn(data.lane), {
      connection: this.#connections.open({ enableOfflineQueue: true }),
      prefix,
      concurrency: options.concurrency,
      lockDuration: this.#leaseMs,
      stalledInterval: Math.ceil(this.#leaseMs / 2),
      runRetryDelay: POLL_MS,
    });
    this.#queue.on('error', this.#complain);
    this.#worker.on('error', this.#complain);
    const poll = (): void => void lanes.announceOverdue().catch(this.#complain);
    this.#poll = setInterval(poll, POLL_MS);
    poll();
  }

  /** Offers turns to all workers. BullMQ ignores one that it has already. */
  offer(turns: readonly Turn[]): void {
    if (this.#stopped) return;
    const jobs = turns.map(({ lane, name, delay }) => ({ name: 'turn', data: { lane }, opts: { jobId: name, delay } }));
    this.#queue.addBulk(jobs).catch(this.#complain);
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop());
  }

  async #stop(): Promise<void> {
    clearInterval(this.#poll);
    await this.#worker.pause(true);
    const timer = setTimeout(() => this.#turns.forEach((_, abort) => abort.abort()), GRACE_MS);
    await Promise.all(this.#turns.values());
    clearTimeout(timer);
    await this.#connections.end();
    await Promise.all([this.#worker.close(true), this.#queue.close()]);
  }

  async #takeTurn(lane: string): Promise<void> {
    if (this.#stopped) return;
    const abort = new AbortController();
    const work = async (): Promise<void> => {
      const attempt = await this.#lanes.begin(lane, this.#leaseMs, () => abort.abort());
      await attempt?.end(await this.#judge(attempt, abort.signal));
    };
    const turn = work().catch(this.#complain);
    this.#turns.set(abort, turn);
    await turn;
    this.#turns.delete(abort);
  }

  async #judge({ id, failures, read }: Attempt, signal: AbortSignal): Promise<Verdict> {
    const { log, maxAttempts, retryDelaySeconds } = this.#options;
    if (this.#stopped) return { kind: 'interrupted' };
    let job: Job | undefined;
    try {
      job = read();
      await this.#run(job, signal);
      log.debug({ job: id, user: job.user.name, summary: job.summary }, 'a job is done');
      return { kind: 'done' };
    } catch (cause) {
      if (signal.aborted) return { kind: 'interrupted' };
      const [attempts, error] = [failures + 1, errorText(cause)];
      const fields = { job: id, user: job?.user.name, summary: job?.summary, attempts, error };
      if (attempts >= maxAttempts || cause instanceof ScriptError) {
        log.error(fields, 'a job failed for good; see "tamis queue"');
        return { kind: 'failed', error, delay: 0 };
      }
      log.warn(fields, 'a job failed and will be tried again');
      const delay = Math.min(retryDelaySeconds * 1000 * 2 ** Math.min(failures, 32), MAX_DELAY_MS);
      return { kind: 'again', error, delay };
    }
  }

  readonly #complain = (error: unknown): void => {
    if (this.#stopped || performance.now() - this.#complainedAt < COMPLAINT_INTERVAL_MS) return;
    this.#complainedAt = performance.now();
    this.#options.log.error({ error: errorText(error) }, 'cannot work the job queue in Redis');
  };
}
