// Another process on the same Redis. It reports what it does, and is killed by the test that forks it.
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { bullmqQueue } from '../../plugins/bullmq-queue/index.ts';
import { redisTracker } from '../../plugins/redis-tracker/index.ts';

const [mode, url, prefix] = process.argv.slice(2);
const redis = new Redis(url);
const tracker = redisTracker({ redis, prefix, leaseSeconds: mode === 'hold' ? 1 : undefined });

if (mode === 'hold') await tracker.claim({ name: 'ann' }, 'k');
if (mode === 'work' || mode === 'hang') {
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const pace = { concurrency: 2, maxAttempts: 1, retryDelaySeconds: 1, maxSize: Infinity };
  const leaseSeconds = mode === 'hang' ? 1 : undefined;
  await bullmqQueue({ connection: url, prefix, log, leaseSeconds, ...pace }).work(async ({ user, summary }) => {
    const steps = `${prefix}:steps:${user.name}`;
    await redis.multi().rpush(steps, `start ${summary}`).sadd(`${prefix}:workers`, process.pid).exec();
    if (mode === 'hang') await once(process, 'message');
    await redis.rpush(steps, `end ${summary}`);
  });
}
process.send?.('ready');
if (mode === 'race') {
  await once(process, 'message');
  const won = [];
  for (let key = 0; key < 200; key++) {
    const claim = await tracker.claim({ name: 'ann' }, String(key));
    await (claim.seen ? claim.release() : claim.record(600));
    if (!claim.seen) won.push(key);
  }
  process.send?.(won);
}
