// The mail store of one delivery. Each copy goes through WildDuck's `storeMessage`, which encrypts, indexes and audits
// it. That method also filters, forwards and replies, so it is called on a view of the handler with those parts off.
import type { Message, StoreReceipt, StoreRequest, Tracker, User } from '../../../core/index.ts';
import type { Backend } from './backend.ts';
import type { Incoming } from './incoming.ts';
import { WildDuckStore } from './mail-store.ts';
import type {
  Added,
  AddOptions,
  Connections,
  FilterHandler,
  FilterResults,
  MailboxDocument,
  Recipient,
  StoreOptions,
  StoreResponse,
} from './types.ts';

interface Copy {
  readonly message: Message;
  readonly response: StoreResponse;
  /** Absent when WildDuck has stored nothing: a filter deleted the message, or the mailbox has it already. */
  readonly added?: Added;
}

/** Thrown in place of storing. WildDuck hands it back in its response. */
class NotStored extends Error {}

function viewOf<Owner extends object>(owner: Owner, changes: Partial<Owner>): Owner {
  return Object.assign(Object.create(owner) as Owner, changes);
}

function withoutFilters(db: Connections): Connections {
  const none = { find: () => none, sort: () => none, toArray: async () => [] };
  const collection = (name: string): unknown => (name === 'filters' ? none : db.database.collection(name));
  return viewOf(db, { database: { collection } as Connections['database'] });
}

export class DeliveryStore extends WildDuckStore {
  /** How many copies the scripts have asked for. */
  plannedCopies = 1;
  readonly #incoming: Incoming;
  readonly #filed: (Copy & { readonly mailbox: MailboxDocument })[] = [];
  #kept: Copy | undefined;
  #keepForwards = false;
  #room: Promise<void> | undefined;

  constructor(backend: Backend, user: User, tracker: Tracker, incoming: Incoming) {
    super(backend, user, tracker);
    this.#incoming = incoming;
  }

  override async store(request: StoreRequest): Promise<StoreReceipt> {
    if (request.isGenerated) return super.store(request);
    const { added } = await (request.isKeep ? this.#keep(request) : this.#file(request));
    return added ? this.messages.receiptFor(added) : {};
  }

  /** WildDuck's response for the copy that stands for the delivery. */
  get response(): StoreResponse | undefined {
    const { error } = this.#kept?.response ?? {};
    return (this.#kept && !error ? this.#kept : (this.#filed[0] ?? this.#kept))?.response;
  }

  /**
   * Lets WildDuck forward the message and reply to it. Call this once, when the delivery can no longer be deferred.
   * Gives WildDuck's account of what it has queued.
   */
  async forwardAndReply(mayReply: boolean): Promise<FilterResults> {
    const { handler, userData, options } = this.#incoming;
    const copy = this.#kept ?? this.#filed.find(({ mailbox }) => mailbox.specialUse !== '\\Junk');
    const disableAutoreply = !mayReply || !userData.autoreply || options.disableAutoreply;
    const forwards = this.#kept ? this.#keepForwards : userData.targets?.length || options.targets?.length;
    if (!copy || (!forwards && disableAutoreply)) return [];
    const messageHandler = viewOf(handler.messageHandler, { addAsync: () => Promise.reject(new NotStored()) });
    const view = { messageHandler, ...(!this.#kept && { db: withoutFilters(handler.db) }) };
    const { filterResults = [] } = await this.#call(
      copy.message,
      view,
      { encryptMessages: false },
      { disableAutoreply },
    );
    const sent = filterResults.filter((result) => result.forward ?? result.autoreply);
    const outbound = sent.map((result) => result['forward-queue-id'] ?? result['autoreply-queue-id']);
    if (copy.added && outbound.length > 0) await this.messages.noteOutbound(copy.added, outbound);
    return sent;
  }

  async #keep({ message, flags = [] }: StoreRequest): Promise<Copy> {
    const { messageHandler } = this.#incoming.handler;
    let added: Added | undefined;
    const addAsync = async (options: AddOptions): Promise<Added> => {
      const chosen = this.#filed.length > 0 && (await messageHandler.getMailboxAsync(options))._id.toString();
      if (this.#filed.some(({ mailbox }) => mailbox._id.toString() === chosen)) throw new NotStored();
      return (added = await this.messages.add({ ...options, flags: [...options.flags, ...flags] }));
    };
    const view = {
      messageHandler: viewOf(messageHandler, { addAsync }),
      ttlcounter: async () => ({ success: true }),
      forward: async () => void (this.#keepForwards = true),
    };
    const response = await this.#call(message, view, {}, { disableAutoreply: true });
    const { error } = response;
    if (error && error.code !== 'DroppedByPolicy' && !(error instanceof NotStored)) throw error;
    return (this.#kept = { message, response, added });
  }

  async #file({ mailbox: name, message, flags = [] }: StoreRequest): Promise<Copy> {
    // WildDuck leaves the quota to the MX, which has made sure of room for one copy.
    if (this.plannedCopies > 1) {
      await (this.#room ??= this.messages.requireRoom(this.plannedCopies * (await message.size())));
    }
    const mailbox = await this.mailboxes.require(name);
    const { messageHandler, db } = this.#incoming.handler;
    let added: Added | undefined;
    const storing = viewOf(messageHandler, {
      getMailboxAsync: async () => mailbox,
      addAsync: async (options) => (added = await this.messages.add({ ...options, mailbox, flags })),
    });
    const response = await this.#call(
      message,
      { messageHandler: storing, db: withoutFilters(db) },
      { targets: undefined, spamLevel: undefined, tagsview: undefined },
      { targets: undefined, disableAutoreply: true },
    );
    if (response.error) throw response.error;
    const copy = { message, response, added, mailbox };
    this.#filed.push(copy);
    return copy;
  }

  async #call(
    message: Message,
    handlerChanges: Partial<FilterHandler>,
    userChanges: Partial<Recipient>,
    optionChanges: StoreOptions,
  ): Promise<StoreResponse> {
    const { handler, userData, storeMessage } = this.#incoming;
    const options = { ...(await this.#incoming.optionsFor(message)), ...optionChanges };
    return (await storeMessage.call(viewOf(handler, handlerChanges), { ...userData, ...userChanges }, options))
      .response;
  }
}
