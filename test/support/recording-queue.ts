import { type Binding, type Job, JOB_QUEUE, type JobQueue, provide } from '../../core/index.ts';

/** A stand-in for a job queue that only notes what it takes. */
export function recordingQueue(changes: Partial<JobQueue> = {}): { jobs: Job[]; binding: Binding } {
  const jobs: Job[] = [];
  const unused = (): Promise<never> => Promise.reject(new Error('the stand-in only takes jobs'));
  const enqueue: JobQueue['enqueue'] = async (job) => (jobs.push(job), 'queued');
  const queue = { hasWorker: true, enqueue, work: unused, list: unused, retry: unused, remove: unused, ...changes };
  return { jobs, binding: provide(JOB_QUEUE, queue) };
}
