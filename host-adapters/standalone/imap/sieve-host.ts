import type { Engine } from '../../../core/index.ts';
import type { ImapServer } from '../../imap/imap-core.ts';
import type { ImapHost } from '../../imap/index.ts';
import { selectionOf, type SessionUser } from './client.ts';
import type { Connection } from './connection.ts';

/** What the Sieve adapter needs to know of this server. */
export function sieveHost(server: ImapServer, engine: () => Engine): ImapHost {
  return {
    owns: (other) => other === server,
    engine,
    userOf: ({ user }) => (user as SessionUser).account,
    mailStoreOf: ({ user }) => (user as SessionUser).maildir,
    mailboxName: (_session, id) => id.toString(),
    refresh: (connection) => (connection as Connection).refresh(),
    sendFlags: (connection, uid, flags) => selectionOf(connection as Connection).sendFlags(uid, flags),
  };
}
