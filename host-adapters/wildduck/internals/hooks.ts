// Where WildDuck's own code is wrapped. A wrapper calls the original exactly once, except that of `storeMessage`.
import { runsServers } from './locate.ts';
import { Incoming } from './incoming.ts';
import type { Callback, MessageHandler, ObjectId, StoreResult, WildDuck } from './types.ts';

/** What the HTTP API's fields for flags are called. */
const API_FLAGS = new Map([
  ['seen', '\\Seen'],
  ['deleted', '\\Deleted'],
  ['flagged', '\\Flagged'],
  ['draft', '\\Draft'],
]);

/** Messages that the HTTP API is about to change. */
export interface ApiChange {
  readonly userId: string;
  mailboxId(): Promise<ObjectId>;
  /** For `matchingUids`. */
  readonly uidCondition: unknown;
  /** The flags that it sets or clears. */
  readonly flags: readonly string[];
}

/** Where the messages of a move have gone. */
export interface ApiMove {
  readonly from: ObjectId;
  readonly to: ObjectId;
  readonly sourceUids: readonly number[];
  readonly uids: readonly number[];
}

/** Each is told before a change, and may give a function for when it is made. Nothing here rejects. */
export interface ApiListener {
  beforeMove(change: ApiChange): Promise<((move: ApiMove) => Promise<void>) | undefined>;
  beforeFlags(change: ApiChange): Promise<(() => Promise<void>) | undefined>;
}

function flagsIn(changes: object | false | undefined): string[] {
  return Object.keys(changes || {}).flatMap((field) => API_FLAGS.get(field) ?? []);
}

/** Keeps one value for a copy of WildDuck, however often and by whichever copy of Tamis it is asked for. */
export function once<T>({ FilterHandler }: WildDuck, create: () => T): T {
  const key = Symbol.for('tamis.wildduck');
  if (!(key in FilterHandler)) Reflect.defineProperty(FilterHandler, key, { value: create() });
  return Reflect.get(FilterHandler, key) as T;
}

/** `deliver` must never reject: LMTP would leave this recipient's reply out, and the next one's would count for it. */
export function onDelivery({ FilterHandler }: WildDuck, deliver: (incoming: Incoming) => Promise<StoreResult>): void {
  const { storeMessage } = FilterHandler.prototype;
  FilterHandler.prototype.storeMessage = function (userData, options) {
    return deliver(new Incoming({ handler: this, userData, options, storeMessage }));
  };
}

/** Holds WildDuck's servers back, once it has its databases, until `start` is done. */
export function beforeServers({ db, root }: WildDuck, start: () => Promise<void>): void {
  const { connect } = db;
  db.connect = (done) =>
    connect((error) => {
      if (error || !runsServers(root)) done(error);
      else void start().then(() => done());
    });
}

/** WildDuck 1.46 binds `update` as its API starts, which is before it loads plugins. */
export function seesApiFlagsWhenLate({ MessageHandler }: WildDuck): boolean {
  return MessageHandler.prototype._update !== undefined;
}

export function onApiChanges({ MessageHandler: { prototype } }: WildDuck, listener: ApiListener): void {
  const { moveAsync } = prototype;
  prototype.moveAsync = async function (options) {
    const { user, source, session, messageQuery: uidCondition, updates } = options;
    if (session || !uidCondition) return moveAsync.call(this, options);
    const mailboxId = async (): Promise<ObjectId> => (await this.getMailboxAsync(source))._id;
    const after = await listener.beforeMove({
      userId: user.toString(),
      mailboxId,
      uidCondition,
      flags: flagsIn(updates),
    });
    const result = await moveAsync.call(this, options);
    const { mailbox: from, target: to, sourceUid: sourceUids, destinationUid: uids } = result.info;
    await after?.({ from, to, sourceUids, uids });
    return result;
  };

  const name = prototype._update ? '_update' : 'update';
  const update = prototype._update ?? prototype.update;
  prototype[name] = function (this: MessageHandler, user, mailbox, uidCondition, changes, done) {
    const flags = flagsIn(changes);
    if (flags.length === 0) return update.call(this, user, mailbox, uidCondition, changes, done);
    listener
      .beforeFlags({ userId: user.toString(), mailboxId: async () => mailbox, uidCondition, flags })
      .then((after) => {
        const finish: Callback = (...results) => void Promise.resolve(after?.()).then(() => done(...results));
        update.call(this, user, mailbox, uidCondition, changes, finish);
      })
      .catch(done);
  };
}

/** Every way of deleting a mailbox ends in this entry in WildDuck's journal. `remove` must not reject. */
export function onMailboxDeleted(
  { Notifier: { prototype } }: WildDuck,
  remove: (userId: string, mailboxId: string) => Promise<void>,
): void {
  const { addEntries } = prototype;
  prototype.addEntries = function (mailbox, entries, done) {
    if ((entries as { command?: string } | undefined)?.command !== 'DELETE') {
      return addEntries.call(this, mailbox, entries, done);
    }
    void remove(mailbox.user.toString(), mailbox._id.toString()).then(() =>
      addEntries.call(this, mailbox, entries, done),
    );
  };
}

/** An account can be restored until its deletion task has run. When `remove` fails, WildDuck runs the task again. */
export function onUserDeleted(
  { TaskHandler: { prototype }, db }: WildDuck,
  remove: (userId: string) => Promise<void>,
  report: (error: unknown) => void,
): void {
  const { release } = prototype;
  prototype.release = async function (task, completed) {
    if (!completed || task.type !== 'user-delete') return release.call(this, task, completed);
    try {
      const stored = await db.database.collection<{ data?: { user?: ObjectId } }>('tasks').findOne({ _id: task._id });
      if (stored?.data?.user) await remove(stored.data.user.toString());
    } catch (error) {
      report(error);
      return release.call(this, task, false);
    }
    return release.call(this, task, true);
  };
}
