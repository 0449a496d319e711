// `tamis serve`: the embedded host.
import { ConfigError, errorText } from '../../core/index.ts';
import { maildirOpener, maildirTemplate } from '../setup/mail-location.ts';
import { Site } from '../setup/site.ts';
import { closeRuntime, loadRuntime, type Protocol, type ServerContext } from './runtime.ts';
import { openServerLog } from './server-log.ts';
import { protocolsSetting } from './server-settings.ts';

const SERVERS: Record<Protocol, (context: ServerContext) => Promise<void>> = {
  lmtp: async (context) => (await import('./start-lmtp.ts')).startLmtp(context),
  imap: async (context) => (await import('./start-imap.ts')).startImap(context),
  sieve: async (context) => (await import('./start-managesieve.ts')).startManageSieve(context),
};

/** How long runs that began before a reload may go on using the old engines. */
const RETIREMENT_MS = 10 * 60_000;

export interface ServeOptions {
  readonly file: string;
  readonly overrides?: readonly string[];
  /** In place of the `protocols` setting. */
  readonly protocols?: readonly Protocol[];
  print(line: string): void;
}

export interface RunningServer {
  /** Reads the config file again. If it is bad, that is logged and the old settings stay. */
  reload(): Promise<void>;
  /** Resolves when the commands under way are answered and everything is closed. */
  stop(): Promise<void>;
}

export async function startServer({ file, overrides, protocols: only, print }: ServeOptions): Promise<RunningServer> {
  const site = new Site(file, overrides);
  const log = openServerLog(site.settings());
  const openMaildir = maildirOpener(site.config);
  const wanted = only ?? site.settings().get(protocolsSetting);
  const protocols = (['lmtp', 'imap', 'sieve'] as const).filter((protocol) => wanted.includes(protocol));
  if (protocols.length === 0) throw new ConfigError(`${file}: "protocols" names none of imap, lmtp and sieve`);
  const load = (from: Site): ReturnType<typeof loadRuntime> => {
    for (const protocol of protocols) if (protocol !== 'sieve') maildirTemplate(from.settings(protocol));
    return loadRuntime(from, log, openMaildir);
  };
  let runtime = await load(site);

  const retired = new Set<typeof runtime>();
  const stops: (() => Promise<void>)[] = [];
  const context: ServerContext = {
    runtime: () => runtime,
    log,
    announce: (protocol, where) => print(`${protocol} is listening on ${where}`),
    onStop: (stop) => void stops.push(stop),
  };
  const stop = async (): Promise<void> => {
    await Promise.all(stops.splice(0).map((each) => each()));
    for (const each of [runtime, ...retired]) await closeRuntime(each);
    log.info({}, 'stopped');
  };

  async function reload(): Promise<void> {
    log.reopen();
    try {
      const old = runtime;
      runtime = await load(new Site(file, overrides));
      retired.add(old);
      setTimeout(() => retired.delete(old) && void closeRuntime(old).catch(() => {}), RETIREMENT_MS).unref();
      log.info({}, 'settings reloaded');
    } catch (error) {
      log.error({ error: errorText(error) }, 'the new settings are bad; keeping the old ones');
    }
  }

  try {
    if (protocols.includes('imap')) await (await import('./start-jobs.ts')).startJobs(context);
    for (const protocol of protocols) await SERVERS[protocol](context);
  } catch (error) {
    await stop();
    throw error;
  }
  log.info({ protocols }, 'started');
  return { reload, stop };
}

/** Serves until SIGTERM or SIGINT. SIGHUP reloads. */
export async function serveUntilStopped(options: Omit<ServeOptions, 'print'>): Promise<void> {
  const stopped = new Promise((resolve) => process.once('SIGTERM', resolve).once('SIGINT', resolve));
  const print = (line: string): void => void process.stdout.write(`${line}\n`);
  if (process.getuid?.() === 0)
    process.stderr.write('tamis: warning: running as root; programs and mail files will belong to root\n');
  const server = await startServer({ ...options, print });
  process.on('SIGHUP', () => void server.reload());
  print('Ready');
  await stopped;
  await server.stop();
}
