// What the tracker and the job queue on Redis share.
export { LEASE_SECONDS, keepLease } from './lease.ts';
export { type Ioredis, loadIoredis, OwnRedis, type RedisConnection, redisOptionsOf } from './own-redis.ts';
export { type Evaluate, evaluator, keyPart, type RedisClient } from './scripting.ts';
