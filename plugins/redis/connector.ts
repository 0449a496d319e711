import type { Redis, RedisOptions } from 'ioredis';
import type { Connector } from '../shared-connection.ts';

/** What is used of the package. */
export type Ioredis = Pick<typeof import('ioredis'), 'Redis'>;

/** Makes clients that connect once, and that never hold a command back or send one twice. */
export function redisConnector({ Redis }: Ioredis, options: RedisOptions): Connector<Redis> {
  const once = { lazyConnect: true, enableOfflineQueue: false, disconnectTimeout: 0, retryStrategy: () => null };
  return {
    create: () => new Redis({ ...options, ...once }),
    // Only the event tells why a connection failed.
    logIn: (client) =>
      new Promise((resolve, reject) => void client.on('error', reject).connect().then(resolve, reject)),
    isOpen: (client) => client.status === 'ready',
    destroy: (client) => client.disconnect(),
  };
}
