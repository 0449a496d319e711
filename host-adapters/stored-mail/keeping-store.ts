import type {
  Mailbox,
  MailStore,
  MetadataStore,
  StoredMessage,
  StoredMessages,
  StoreReceipt,
  StoreRequest,
} from '../../core/index.ts';
import { isFlag } from '../../plugins/maildir/index.ts';
import { DELETED, flagDifference } from './flags.ts';

/** Throws for a store that cannot reach its mail. */
export function messagesOf({ messages }: MailStore): StoredMessages {
  if (!messages) throw new Error('this mail store cannot read the messages that it holds');
  return messages;
}

/** A user's mail store as the scripts for one stored message see it: that message is in its own mailbox already. */
export class KeepingStore implements MailStore {
  readonly separator: string;
  readonly messages: StoredMessages;
  readonly metadata: MetadataStore | undefined;
  hasChangedFlags = false;
  /** A script has set `\Deleted`. That is held back, because a later action may still fail. */
  wantsDeleted = false;
  readonly #store: MailStore;
  readonly #mailbox: string;
  readonly #stored: StoredMessage;

  constructor(store: MailStore, mailbox: string, stored: StoredMessage) {
    this.separator = store.separator;
    this.messages = messagesOf(store);
    this.metadata = store.metadata;
    this.#store = store;
    this.#mailbox = mailbox;
    this.#stored = stored;
  }

  findMailbox(name: string): Promise<Mailbox | undefined> {
    return this.#store.findMailbox(name);
  }

  listMailboxes(): Promise<readonly Mailbox[]> {
    return this.#store.listMailboxes();
  }

  createMailbox(...request: Parameters<MailStore['createMailbox']>): Promise<Mailbox> {
    return this.#store.createMailbox(...request);
  }

  store(request: StoreRequest): Promise<StoreReceipt> {
    const { mailbox, message, flags } = request;
    const stored = this.#stored;
    if (request.isGenerated) return this.#store.store(request);
    if (mailbox === this.#mailbox) return this.#keep(flags ?? stored.flags);
    if (message === stored.message) return this.messages.copy(this.#mailbox, stored.uid, mailbox, flags);
    return this.#store.store({ ...request, flags: flags ?? stored.flags });
  }

  /** Changes only what the script has changed, so that what a client does meanwhile stands. */
  async #keep(flags: readonly string[]): Promise<StoreReceipt> {
    const difference = flagDifference(this.#stored.flags, flags);
    this.wantsDeleted = difference.add.includes(DELETED);
    const add = difference.add.filter((flag) => flag !== DELETED);
    // A script never sees a flag that Sieve cannot spell, so it cannot have removed one.
    const remove = difference.remove.filter(isFlag);
    if (add.length + remove.length === 0) return {};
    const uids = [this.#stored.uid];
    await this.messages.changeFlags(this.#mailbox, uids, { add, remove });
    this.hasChangedFlags = true;
    return { undo: () => this.messages.changeFlags(this.#mailbox, uids, { add: remove, remove: add }) };
  }
}
