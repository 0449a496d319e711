// The job queue for one machine: a folder. Its code is loaded on first use.
import path from 'node:path';
import {
  defineSetting,
  type JobQueue,
  type Log,
  LOG,
  type Services,
  SETTINGS,
  settingTypes,
} from '../../core/index.ts';
import { stateDirSetting } from '../dovecot-folders.ts';
import type { SpoolQueue } from './queue.ts';

const folderSetting = defineSetting({
  name: 'sieve_queue_dir',
  type: settingTypes.text,
  default: 'tamis-queue',
  summary: 'The folder for background jobs. A relative path starts at state_dir.',
});

/** The cap on any queue. */
export const maxSizeSetting = defineSetting({
  name: 'sieve_queue_max_size',
  type: settingTypes.size,
  default: '1G',
  summary: 'How much space background jobs may take, on disk or in Redis. 0 is no limit.',
});

/** How a worker paces itself, on any queue. */
export const workerSettings = {
  concurrency: defineSetting({
    name: 'sieve_queue_concurrency',
    type: settingTypes.count,
    default: '4',
    summary: 'How many background jobs one process runs at a time, each for a different user.',
  }),
  maxAttempts: defineSetting({
    name: 'sieve_queue_max_attempts',
    type: settingTypes.count,
    default: '8',
    summary: 'How often a background job is tried before it is set aside as failed.',
  }),
  retryDelay: defineSetting({
    name: 'sieve_queue_retry_delay',
    type: settingTypes.duration,
    default: '5s',
    summary: "The wait after a background job's first failure. It doubles each time, up to an hour.",
  }),
} as const;

export const spoolSettings = [
  stateDirSetting,
  folderSetting,
  maxSizeSetting,
  workerSettings.concurrency,
  workerSettings.maxAttempts,
  workerSettings.retryDelay,
] as const;

/** Where a spool is, and how it is worked. */
export interface SpoolOptions {
  /** For the spool alone; it is created when needed. Processes may share one. */
  readonly folder: string;
  readonly maxSize: number;
  readonly concurrency: number;
  readonly maxAttempts: number;
  readonly retryDelaySeconds: number;
  readonly log: Log;
}

/** A queue with a file for each job. It has a worker from the call of `work` on, unless that fails. */
export function spoolQueue(options: SpoolOptions): JobQueue {
  let loaded: Promise<SpoolQueue> | undefined;
  let hasWorker = false;
  const load = (): Promise<SpoolQueue> =>
    (loaded ??= import('./queue.ts').then(({ SpoolQueue }) => new SpoolQueue(options)));
  return {
    get hasWorker() {
      return hasWorker;
    },
    async work(run) {
      hasWorker = true;
      try {
        return await (await load()).work(run);
      } catch (error) {
        hasWorker = false;
        throw error;
      }
    },
    enqueue: async (job) => (await load()).enqueue(job),
    list: async () => (await load()).list(),
    retry: async (id) => (await load()).retry(id),
    remove: async (id) => (await load()).remove(id),
  };
}

/** The spool that an engine's settings describe. */
export function spoolQueueOf(services: Services): JobQueue {
  const settings = services.get(SETTINGS);
  return spoolQueue({
    folder: path.resolve(settings.get(stateDirSetting), settings.get(folderSetting)),
    maxSize: settings.get(maxSizeSetting) || Infinity,
    concurrency: Math.max(1, settings.get(workerSettings.concurrency)),
    maxAttempts: settings.get(workerSettings.maxAttempts),
    retryDelaySeconds: settings.get(workerSettings.retryDelay),
    log: services.get(LOG),
  });
}
