// The one place that loads imap-core's files.
import { createRequire } from 'node:module';
import { ConfigError, errorCode } from '../../core/index.ts';
import type { ImapCore } from './imap-core.ts';

/** Loads the imap-core that a module at `from` would get. Throws a `ConfigError` when it is not installed. */
export function loadImapCore(from: string | URL = import.meta.url): ImapCore {
  let entry: string;
  try {
    entry = createRequire(from).resolve('@zone-eu/wildduck/imap-core');
  } catch (cause) {
    if (errorCode(cause) !== 'MODULE_NOT_FOUND') throw cause;
    throw new ConfigError('the IMAP server needs another package; run: npm install @zone-eu/wildduck@1.46.15', {
      cause,
    });
  }
  return imapCoreAt(entry);
}

/** Loads the imap-core whose index.js is at this path. */
export function imapCoreAt(entry: string): ImapCore {
  const load = createRequire(entry);
  return {
    ...(load(entry) as Pick<ImapCore, 'IMAPServer' | 'imapHandler'>),
    ...(load('./lib/imap-connection') as Pick<ImapCore, 'IMAPConnection'>),
    ...(load('./lib/imap-command') as Pick<ImapCore, 'IMAPCommand'>),
    tools: load('./lib/imap-tools') as ImapCore['tools'],
    search: load('./lib/commands/search') as ImapCore['search'],
    errors: load('../lib/errors.js') as ImapCore['errors'],
  };
}
