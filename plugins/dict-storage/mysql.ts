// MySQL and MariaDB, with Dovecot's connect strings.
import { existsSync, readFileSync } from 'node:fs';
import type { Pool, PoolOptions, RowDataPacket } from 'mysql2/promise';
import { loadDriver } from '../optional-driver.ts';
import { readTlsFiles } from '../remote-scripts/index.ts';
import { Parameters } from './parameters.ts';
import type { SqlDialect, SqlServer } from './sql-dict.ts';

const NAMES = [
  ...['host', 'hostaddr', 'port', 'dbname', 'user', 'password', 'option_file', 'option_group'],
  ...['maxconns', 'connect_timeout', 'read_timeout'],
  ...['ssl_ca', 'ssl_ca_path', 'ssl_cert', 'ssl_key', 'ssl_cipher', 'ssl_verify_server_cert'],
  // These have no effect.
  ...['client_flags', 'write_timeout'],
];
const USUAL_SOCKETS = ['/run/mysqld/mysqld.sock', '/var/lib/mysql/mysql.sock'];

/** The values that a my.cnf gives to clients. */
function readOptionFile(file: string, group = 'client'): Map<string, string> {
  const options = new Map<string, string>();
  let current = '';
  for (const line of readFileSync(file, 'utf8').split('\n')) {
    current = /^\s*\[(.*)\]/.exec(line)?.[1] ?? current;
    const [, name, , quoted, plain] = /^\s*([\w-]+)\s*=\s*(?:(["'])(.*)\2|([^#]*))/.exec(line) ?? [];
    if (!name || (current !== group && current !== 'client')) continue;
    options.set(name === 'database' ? 'dbname' : name.replaceAll('-', '_'), quoted ?? plain?.trim() ?? '');
  }
  return options;
}

function serverWith(address: string, pool: Pool, timeout: number): SqlServer {
  return {
    address,
    async select({ select, from, equals }) {
      const sql = `SELECT ${select} FROM ${from} WHERE ${equals.map(([column]) => `${column} = ?`).join(' AND ')} LIMIT 1`;
      const values = equals.map(([, value]) => value);
      const connection = await pool.getConnection();
      try {
        // A prepared statement needs no escaping, whose rules would depend on the server's sql_mode.
        const [rows] = await connection.execute<RowDataPacket[]>({ sql, timeout, rowsAsArray: true }, values);
        connection.release();
        const value: unknown = rows[0]?.[0];
        if (value === undefined || value === null) return undefined;
        return Buffer.isBuffer(value) ? value : Buffer.from(String(value));
      } catch (error) {
        connection.destroy();
        throw error;
      }
    },
    close: () => pool.end(),
  };
}

export const mysql: SqlDialect = async (connect, origin) => {
  const parameters = Parameters.split(connect, ' ', NAMES, origin);
  const optionFile = parameters.get('option_file');
  const defaults = optionFile ? readOptionFile(optionFile, parameters.get('option_group')) : undefined;
  const get = (name: string): string | undefined => parameters.get(name) ?? defaults?.get(name);
  const { createPool } = await loadDriver('mysql2', 'a mysql dict', () => import('mysql2/promise'));
  const files = {
    caFile: get('ssl_ca'),
    caFolder: get('ssl_ca_path'),
    certFile: get('ssl_cert'),
    keyFile: get('ssl_key'),
  };
  const tls = await readTlsFiles(files);
  const verifyIdentity = get('ssl_verify_server_cert') !== 'no';
  const options: PoolOptions = {
    port: parameters.number('port', Number(defaults?.get('port') ?? 3306)),
    database: get('dbname'),
    user: get('user'),
    password: get('password'),
    ssl: tls.ca && { ...tls, ciphers: get('ssl_cipher'), verifyIdentity },
    connectionLimit: parameters.number('maxconns', 5),
    connectTimeout: parameters.number('connect_timeout', 5) * 1000,
    charset: 'utf8mb4_general_ci',
    supportBigNumbers: true,
    dateStrings: true,
    jsonStrings: true,
  };
  const timeout = parameters.number('read_timeout', 30) * 1000;
  const hosts = [...parameters.all('host'), ...parameters.all('hostaddr')];
  return (hosts.length > 0 ? hosts : [get('host') ?? 'localhost']).map((host) => {
    // To MySQL's own clients, "localhost" is the Unix socket.
    const isLocal = host === 'localhost' && !parameters.get('port');
    const socketPath = host.startsWith('/')
      ? host
      : isLocal
        ? (get('socket') ?? USUAL_SOCKETS.find(existsSync))
        : undefined;
    const pool = createPool({ ...options, ...(socketPath ? { socketPath } : { host }) });
    // The pool listens only for a connection's first error.
    pool.pool.on('connection', (connection) => connection.on('error', () => {}));
    return serverWith(`mysql:${socketPath ?? `${host}:${options.port}`}`, pool, timeout);
  });
};
