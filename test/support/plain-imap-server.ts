// A stand-in for WildDuck: imap-core as it is, with the fewest handlers, over any mail store.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { type Engine, type MailStore, Message } from '../../core/index.ts';
import {
  type Callback,
  type CopyRequest,
  type ImapHandlers,
  type MailboxId,
  type MoveInfo,
  type SearchTerm,
} from '../../host-adapters/imap/imap-core.ts';
import { attachImap, loadImapCore } from '../../host-adapters/imap/index.ts';

/** Like WildDuck's, an id is an object that does not give the name away. */
const idOf = (name: string): MailboxId => Buffer.from(Buffer.from(name).toString('hex'));
const nameOf = (id: MailboxId): string => Buffer.from(id.toString(), 'hex').toString();

function answer<Results extends unknown[]>(done: Callback<Results>, work: () => Promise<Results>): void {
  work().then(
    (results) => done(null, ...results),
    (error: Error) => (done as Callback<unknown[]>)(error),
  );
}

function handlers(store: MailStore): Omit<ImapHandlers, 'onStatus' | 'onDelete' | 'onExpunge'> {
  const messages = store.messages!;
  const lastUid = async (name: string): Promise<number> => (await messages.listUids(name)).at(-1) ?? 0;
  async function copy(id: MailboxId, { destination, messages: uids }: CopyRequest): Promise<[true | string, MoveInfo]> {
    const info: MoveInfo = {
      uidValidity: 1,
      sourceUid: [],
      destinationUid: [],
      mailbox: id,
      target: idOf(destination),
    };
    if (!(await store.findMailbox(destination))) return ['TRYCREATE', info];
    for (const uid of uids) {
      await messages.copy(nameOf(id), uid, destination);
      // WildDuck lists them in descending order.
      info.sourceUid.unshift(uid);
      info.destinationUid.unshift(await lastUid(destination));
    }
    return [true, info];
  }
  return {
    onAuth: ({ username }, _session, done) => done(null, { user: { id: username, username } }),
    onOpen: (name, _session, done) =>
      answer(done, async () => {
        const uidList = [...(await messages.listUids(name))];
        return [{ _id: idOf(name), uidValidity: 1, uidNext: (await lastUid(name)) + 1, uidList, flags: [] }];
      }),
    onAppend: (name, flags, _date, raw, _session, done) =>
      answer(done, async () => {
        await store.store({ mailbox: name, message: Message.from(raw), flags, isKeep: false });
        return [true, { uidValidity: 1, uid: await lastUid(name), mailbox: idOf(name), mailboxPath: name }];
      }),
    onCopy: (_connection, id, request, _session, done) => answer(done, () => copy(id, request)),
    onMove: (id, request, _session, done) =>
      answer(done, async () => {
        const [outcome, info] = await copy(id, request);
        if (outcome === true) await messages.expunge(nameOf(id), request.messages);
        return [outcome, info];
      }),
    onStore: (id, { messages: uids, action, value }, _session, done) =>
      answer(done, async () => {
        for (const [uid, flags] of await messages.readFlags(nameOf(id), uids)) {
          const remove = action === 'remove' ? value : action === 'set' ? flags.filter((f) => !value.includes(f)) : [];
          await messages.changeFlags(nameOf(id), [uid], { add: action === 'remove' ? [] : value, remove });
        }
        return [true, []];
      }),
    onFetch: (id, { messages: uids, markAsSeen }, _session, done) =>
      answer(done, async () => {
        if (markAsSeen) await messages.changeFlags(nameOf(id), uids, { add: ['\\Seen'] });
        return [true];
      }),
    onSearch: (id, { query }, _session, done) =>
      answer(done, async () => {
        const all = await messages.read(nameOf(id), await messages.listUids(nameOf(id)));
        const found = all.filter(({ uid, flags, message }) =>
          query.every((term: SearchTerm) => {
            if (Array.isArray(term)) throw new Error('the stand-in takes no nested search');
            if (term.key === 'uid') return term.value.includes(uid);
            if (term.key === 'flag') return flags.includes(term.value) === term.exists;
            if (term.key !== 'header') throw new Error(`the stand-in cannot search by ${term.key}`);
            return message.header.first(term.header)?.text.includes(Buffer.from(term.value, 'latin1').toString());
          }),
        );
        return [{ uidList: found.map(({ uid }) => uid) }];
      }),
  };
}

/** Its handlers work on `own`, and the adapter on `adapted`. Without an engine, the adapter is not attached. With `tls`, a login needs STARTTLS. */
export async function startPlainImapServer(
  own: MailStore,
  adapted: MailStore,
  engine?: () => Engine,
  tls?: { cert: string; key: string },
): Promise<{ port: number; close(): Promise<void> }> {
  process.env.DISABLE_WILD_CONFIG = 'true';
  const core = loadImapCore();
  const server = new core.IMAPServer({ logger: false, disableSTARTTLS: !tls, ignoreSTARTTLS: !tls, ...tls });
  const notifier = { addListener: () => {}, removeListener: () => {} };
  Object.assign(server, handlers(own), { notifier, loggelf: () => {} });
  server.connect = (socket, options) => {
    const connection = new core.IMAPConnection(server, socket, options);
    server.connections.add(connection.on('error', () => {}));
    // `init` would look the client up in the DNS.
    connection._setListeners();
    connection.send('* OK ready');
  };
  const detach =
    engine &&
    attachImap(core, {
      owns: (other) => other === server,
      engine,
      userOf: async ({ user }) => ({ name: user!.username }),
      mailStoreOf: async () => adapted,
      mailboxName: async (_session, id) => nameOf(id),
    });
  await once(server.server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.server.address() as AddressInfo).port,
    async close() {
      for (const connection of server.connections) connection.close(true);
      await new Promise((resolve) => server.server.close(resolve));
      detach?.();
    },
  };
}
