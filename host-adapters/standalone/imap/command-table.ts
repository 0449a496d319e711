// Which code answers each command. imap-core parses and answers most; it calls the handlers below for the data.
import type { Argument, Callback, ImapHandlers, Session } from '../../imap/imap-core.ts';
import type { Client } from './client.ts';
import { append } from './commands/append.ts';
import { copy } from './commands/copy.ts';
import { create } from './commands/create.ts';
import { deleteMailbox } from './commands/delete.ts';
import { expunge } from './commands/expunge.ts';
import { fetch } from './commands/fetch.ts';
import { idle } from './commands/idle.ts';
import { list, lsub } from './commands/list.ts';
import { login } from './commands/login.ts';
import { move } from './commands/move.ts';
import { namespace } from './commands/namespace.ts';
import { rename } from './commands/rename.ts';
import { findMessages, search } from './commands/search.ts';
import { select } from './commands/select.ts';
import { status } from './commands/status.ts';
import { store } from './commands/store.ts';
import { subscribe, unsubscribe } from './commands/subscribe.ts';

/**
 * The commands that are answered here whole. imap-core's own know no separator but `/`, treat INBOX as WildDuck must,
 * drop the parentheses of a search, or leave a timer running.
 */
export const OWN_COMMANDS: ReadonlyMap<string, (client: Client, given: Argument[]) => void | Promise<void>> = new Map(
  Object.entries({
    CREATE: create,
    IDLE: idle,
    LIST: list,
    LSUB: lsub,
    NAMESPACE: namespace,
    RENAME: rename,
    SEARCH: (client: Client, given: Argument[]) => search(client, given, false),
    SUBSCRIBE: subscribe,
    'UID SEARCH': (client: Client, given: Argument[]) => search(client, given, true),
    UNSUBSCRIBE: unsubscribe,
  }),
);

/** Runs `work` for the session's client, and gives `done` its results, the code of a refusal, or an error. */
export type Answer = <Results extends unknown[]>(
  session: Session,
  done: Callback<Results> & Callback<[string]>,
  work: (client: Client, command: string) => Promise<Results>,
) => void;

export function handlers(answer: Answer): ImapHandlers {
  return {
    onAuth: (_login, session, done) => answer(session, done, login),
    onOpen: (name, session, done) =>
      answer(session, done, (client, command) => select(client, name, command === 'EXAMINE')),
    onStatus: (name, session, done) => answer(session, done, (client) => status(client, name)),
    onDelete: (name, session, done) => answer(session, done, (client) => deleteMailbox(client, name)),
    onAppend: (name, flags, date, raw, session, done) =>
      answer(session, done, (client) => append(client, name, flags, date, raw)),
    onCopy: (_connection, _mailbox, request, session, done) => answer(session, done, (client) => copy(client, request)),
    onMove: (_mailbox, request, session, done) => answer(session, done, (client) => move(client, request)),
    onStore: (_mailbox, update, session, done) => answer(session, done, (client) => store(client, update)),
    onExpunge: (_mailbox, { messages }, session, done) => answer(session, done, (client) => expunge(client, messages)),
    onFetch: (_mailbox, request, session, done) => answer(session, done, (client) => fetch(client, request)),
    onSearch: (_mailbox, request, session, done) => answer(session, done, (client) => findMessages(client, request)),
  };
}
