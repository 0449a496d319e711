import type { Redis, RedisOptions } from 'ioredis';
import { loadDriver } from '../optional-driver.ts';
import { SharedConnection } from '../remote-scripts/index.ts';
import type { RedisClient } from './scripting.ts';

/** A `redis://` or `rediss://` URL, or the options of ioredis. */
export type RedisConnection = string | object;

/** What is used of the package. */
export type Ioredis = Pick<typeof import('ioredis'), 'Redis'>;

/** When a silent connection is replaced. Callers have given up by then. */
const TIMEOUT_MS = 15_000;

/** Rejects with a `ConfigError` when the package is missing. */
export function loadIoredis(): Promise<Ioredis> {
  return loadDriver('ioredis', 'keeping state in Redis', () => import('ioredis'));
}

/** Throws for a URL that it cannot use, without repeating it, as it may hold a password. */
export function redisOptionsOf(connection: RedisConnection): RedisOptions {
  if (typeof connection !== 'string') return connection;
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(connection);
    const db = /^\/?(\d*)$/.exec(pathname);
    if (/^rediss?:$/.test(protocol) && hostname && db && !search && !hash) {
      return {
        host: hostname.replace(/^\[|\]$/g, ''),
        port: Number(port || 6379),
        db: Number(db[1]),
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || undefined,
        tls: protocol === 'rediss:' ? {} : undefined,
      };
    }
  } catch {
    // Node's own error would carry the URL.
  }
  throw new Error('expected redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or the same with rediss://');
}

/** A client that connects when it is needed, and that never holds a command back or sends one twice. */
export class OwnRedis implements RedisClient {
  readonly #options: RedisOptions;
  readonly #load: () => Promise<Ioredis>;
  #connection: SharedConnection<Redis> | undefined;
  #isClosed = false;

  constructor(connection: RedisConnection, load = loadIoredis) {
    this.#options = redisOptionsOf(connection);
    this.#load = load;
  }

  async callBuffer(command: string, args: (string | number | Buffer)[]): Promise<unknown> {
    const connection = this.#connection ?? this.#prepare(await this.#load());
    if (this.#isClosed) throw new Error('the connection is closed');
    return connection.use((client) => client.callBuffer(command, args));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#connection?.close();
  }

  #prepare({ Redis }: Ioredis): SharedConnection<Redis> {
    const once = { lazyConnect: true, enableOfflineQueue: false, disconnectTimeout: 0, retryStrategy: () => null };
    return (this.#connection ??= new SharedConnection<Redis>(
      'Redis',
      {
        // The ready check makes the login wait for the answer to SELECT, so a wrong database is an error.
        create: () => new Redis({ ...this.#options, ...once, enableReadyCheck: true }),
        logIn: (client) =>
          new Promise((resolve, reject) => void client.on('error', reject).connect().then(resolve, reject)),
        isOpen: (client) => client.status === 'ready',
        destroy: (client) => client.disconnect(),
      },
      TIMEOUT_MS,
    ));
  }
}
