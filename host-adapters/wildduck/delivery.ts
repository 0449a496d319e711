// Runs the delivery scripts for one recipient, and answers WildDuck.
import { type Engine, errorText, isStoring, LOG, type Sequence, TRACKER, type User } from '../../core/index.ts';
import { vacationAction } from '../../extensions/vacation/index.ts';
import { replyFor } from '../delivery/lmtp-replies.ts';
import { type Backend, DeliveryStore, type Incoming, type StoreResult } from './internals/index.ts';
import { requireUser } from './runtime.ts';

const MAX_KNOWN_USERS = 50_000;

export class Deliveries {
  readonly #engine: Engine;
  readonly #backend: Backend;
  /**
   * By id. Finding a user's scripts takes only the name, which never changes. So a user with no scripts costs no
   * further query, and for the others the addresses are read at the same time as the scripts.
   */
  readonly #known = new Map<string, { name: string; hadScripts: boolean }>();

  constructor(engine: Engine, backend: Backend) {
    this.#engine = engine;
    this.#backend = backend;
  }

  /** Rejects only before anything is stored, or with what WildDuck throws for a user who has no scripts. */
  async deliver(incoming: Incoming): Promise<StoreResult> {
    const loaded = await this.#load(incoming.userId);
    if (!loaded) return incoming.passThrough();
    const { user, sequence } = loaded;
    const { services } = this.#engine;
    const mailStore = new DeliveryStore(this.#backend, user, services.get(TRACKER), incoming);
    const { message, envelope, environment } = incoming;
    const canRefuse = incoming.isOverLmtp(this.#backend.wildDuck);
    const session = this.#engine.open({ kind: 'delivery', user, message, mailStore, envelope, environment, canRefuse });
    await session.runSequence(sequence);
    mailStore.plannedCopies = session.actions.filter(isStoring).length + (session.implicitKeep ? 1 : 0);
    const outcome = await session.finish();
    if (outcome.status !== 'done') return incoming.fail(replyFor(outcome));

    // One absence gets one reply.
    const mayReply = !outcome.actions.some(vacationAction.is);
    const sent = await mailStore.forwardAndReply(mayReply).catch((error: unknown) => {
      services.get(LOG).error({ user: user.name, error: errorText(error) }, "WildDuck's forwards or autoreply failed");
      return [];
    });
    return incoming.accept(mailStore.response, sent);
  }

  async #load(id: string): Promise<{ user: User; sequence: Sequence } | undefined> {
    const known = this.#known.get(id);
    const reading = known && !known.hadScripts ? undefined : requireUser(this.#backend, id);
    const name = known?.name ?? (await reading)?.name ?? '';
    const [sequence, user] = await Promise.all([this.#engine.scriptsOf({ name, id }).deliverySequence(), reading]);
    const hadScripts = sequence.scripts.length > 0;
    if (!known && this.#known.size >= MAX_KNOWN_USERS) this.#known.clear();
    this.#known.set(id, { name, hadScripts });
    return hadScripts ? { sequence, user: user ?? (await requireUser(this.#backend, id)) } : undefined;
  }
}
