import type { Redis } from 'ioredis';
import { encodeOctets, expandUserVariables, type Services } from '../../core/index.ts';
import { loadDriver } from '../optional-driver.ts';
import { redisConnector } from '../redis/index.ts';
import { Backends, Failover } from '../remote-scripts/index.ts';
import { SharedConnection } from '../shared-connection.ts';
import type { DictDriver } from './dict.ts';
import { Parameters } from './parameters.ts';

const NAMES = ['host', 'port', 'path', 'db', 'password', 'prefix', 'timeout_msecs', 'expire_secs'];

/** Dovecot escapes only a name with a slash. One that looks like the result would share its keys, so it is escaped too. */
function escapeUser(name: string): string {
  if (!name.includes('/') && !name.includes('\\-')) return name;
  return name.replace(/[/\\]/g, (character) => (character === '/' ? '\\-' : '\\\\'));
}

function addressOf(parameters: Parameters): string {
  const server =
    parameters.get('path') ?? `${parameters.get('host') ?? '127.0.0.1'}:${parameters.number('port', 6379)}`;
  return `redis:${server}/${parameters.number('db', 0)}`;
}

async function connect(parameters: Parameters): Promise<Failover<SharedConnection<Redis>>> {
  const ioredis = await loadDriver('ioredis', 'a redis dict', () => import('ioredis'));
  const path = parameters.get('path');
  const db = parameters.number('db', 0);
  const connector = redisConnector(ioredis, {
    ...(path ? { path } : { host: parameters.get('host') ?? '127.0.0.1', port: parameters.number('port', 6379) }),
    password: parameters.get('password')?.replaceAll('%%', '%'),
    enableReadyCheck: false,
  });
  const logIn = async (client: Redis): Promise<void> => {
    await connector.logIn(client);
    // Given as an option, a database that does not exist would leave the client in database 0.
    if (db !== 0) await client.select(db);
  };
  const milliseconds = parameters.number('timeout_msecs', 30_000);
  return new Failover([new SharedConnection(addressOf(parameters), { ...connector, logIn }, milliseconds)]);
}

/** `redis:host=…:port=…`. A user's keys are `PREFIXUSER/KEY`. */
export function redisDriver(services: Services): DictDriver {
  const backends = new Backends<Failover<SharedConnection<Redis>>>(services);
  return async (argument, user, ownerName) => {
    const parameters = Parameters.split(argument, ':', NAMES, 'a redis dict');
    const prefix = expandUserVariables(parameters.get('prefix') ?? '', user, escapeUser);
    const start = `${prefix}${escapeUser(ownerName)}/`;
    const backend = await backends.get(argument, () => connect(parameters));
    return {
      place: `${addressOf(parameters)}:${start}`,
      lookup: async (key) =>
        (await backend.ask((server) => server.use((client) => client.getBuffer(encodeOctets(start + key))))) ??
        undefined,
    };
  };
}
