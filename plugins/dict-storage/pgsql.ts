// PostgreSQL, with libpq's connect strings.
import type { ConnectionOptions } from 'node:tls';
import type { Pool, PoolConfig } from 'pg';
import { ConfigError, errorText } from '../../core/index.ts';
import { loadDriver } from '../optional-driver.ts';
import { readTlsFiles } from '../remote-scripts/index.ts';
import { Parameters } from './parameters.ts';
import type { SqlDialect, SqlServer } from './sql-dict.ts';
import type { Query } from './sql-maps.ts';

const NAMES = [
  ...['host', 'hostaddr', 'port', 'dbname', 'user', 'password', 'options', 'application_name'],
  ...['maxconns', 'connect_timeout', 'read_timeout', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey'],
  // These have no effect.
  ...['client_encoding', 'keepalives', 'keepalives_idle', 'keepalives_interval', 'keepalives_count'],
  ...['target_session_attrs', 'sslcompression'],
];
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const PAIR = /([^\s=]+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s\\]|\\.)*))|\S+/gs;

function pairsOf(connect: string, origin: string): [string, string][] {
  if (!/^postgres(ql)?:\/\//.test(connect)) {
    return [...connect.matchAll(PAIR)].map(([, name = '', quoted, plain]) => [
      name,
      (quoted ?? plain ?? '').replace(/\\(.)/gs, '$1'),
    ]);
  }
  try {
    const [uri = '', ...rest] = connect.split(' ');
    const { hostname, port, username, password, pathname, searchParams } = new URL(uri);
    const parts = { host: hostname.replace(/^\[|\]$/g, ''), port, user: username, password, dbname: pathname.slice(1) };
    const given = Object.entries(parts).filter(([, value]) => value);
    const decoded = given.map(([name, value]): [string, string] => [name, decodeURIComponent(value)]);
    return [...decoded, ...searchParams, ...pairsOf(rest.join(' '), origin)];
  } catch {
    throw new ConfigError(`${origin}: cannot read the URI; write "host=... dbname=... user=..." in its place`);
  }
}

async function tlsOptions(mode: string, parameters: Parameters): Promise<ConnectionOptions> {
  const caFile = parameters.get('sslrootcert');
  return {
    ...(await readTlsFiles({ caFile, certFile: parameters.get('sslcert'), keyFile: parameters.get('sslkey') })),
    rejectUnauthorized: mode.startsWith('verify') || (mode === 'require' && !!caFile),
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
}

/** The value comes as bytea, because the driver reads all text as UTF-8, and bytea or SQL_ASCII may hold any bytes. */
function statementFor({ select, from, equals }: Query): string {
  const where = equals.map(([column], at) => `${column} = $${at + 1}`).join(' AND ');
  return `SELECT CASE WHEN pg_typeof(v) = 'bytea'::regtype THEN v::text::bytea
    ELSE convert_to(v::text, CASE getdatabaseencoding() WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END) END AS v
    FROM (SELECT ${select} FROM ${from} WHERE ${where} LIMIT 1) AS found (v)`;
}

/** A server with a second pool, without TLS, for when TLS is wished for but not offered. */
function serverWith(address: string, pool: Pool, fallback?: Pool): SqlServer {
  const pools = fallback ? [pool, fallback] : [pool];
  // A pool drops a failed connection by itself, and a query that was on it rejects.
  for (const each of pools) each.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  const ask = async (where: Pool, query: Query): Promise<Buffer | undefined> => {
    const values = query.equals.map(([, value]) => value);
    return (await where.query<{ v: Buffer | null }>(statementFor(query), values)).rows[0]?.v ?? undefined;
  };
  return {
    address,
    async select(query) {
      if (fallback?.totalCount) return ask(fallback, query);
      try {
        return await ask(pool, query);
      } catch (error) {
        if (fallback && errorText(error).includes('does not support SSL')) return ask(fallback, query);
        throw error;
      }
    },
    close: async () => void (await Promise.all(pools.map((each) => each.end()))),
  };
}

export const pgsql: SqlDialect = async (connect, origin) => {
  const parameters = new Parameters(pairsOf(connect, origin), NAMES, origin);
  const mode = parameters.get('sslmode') ?? 'prefer';
  if (!SSL_MODES.includes(mode)) throw new ConfigError(`${origin}: sslmode= needs one of ${SSL_MODES.join(', ')}`);
  const { Pool } = (await loadDriver('pg', 'a pgsql dict', () => import('pg'))).default;
  const ssl = mode !== 'disable' && (await tlsOptions(mode, parameters));
  const config: PoolConfig = {
    port: parameters.number('port', 5432),
    database: parameters.get('dbname'),
    user: parameters.get('user'),
    password: parameters.get('password'),
    options: parameters.get('options'),
    application_name: parameters.get('application_name'),
    max: parameters.number('maxconns', 5),
    connectionTimeoutMillis: parameters.number('connect_timeout', 5) * 1000,
    query_timeout: parameters.number('read_timeout', 30) * 1000,
    idleTimeoutMillis: 60_000,
    keepAlive: true,
  };
  const named = parameters.all('host').flatMap((hosts) => hosts.split(','));
  const addresses = parameters.get('hostaddr')?.split(',') ?? (named.length > 0 ? named : ['/var/run/postgresql']);
  return addresses.map((host) => {
    const address = `pgsql:${host}:${config.port}`;
    const plain = (): Pool => new Pool({ ...config, host, ssl: false });
    if (!ssl || host.startsWith('/')) return serverWith(address, plain());
    const isOptional = mode === 'allow' || mode === 'prefer';
    return serverWith(address, new Pool({ ...config, host, ssl }), isOptional ? plain() : undefined);
  });
};
