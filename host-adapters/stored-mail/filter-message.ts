import {
  type Engine,
  isStoring,
  type Outcome,
  type PlannedAction,
  type Sequence,
  type SieveEvent,
  type StoredMessage,
} from '../../core/index.ts';
import { envelopeFromHeader } from '../delivery/header-envelope.ts';
import { DELETED } from './flags.ts';
import { KeepingStore } from './keeping-store.ts';

/** What the events for all messages of a mailbox share. `mailStore` is the user's own, and must have `messages`. */
export interface StoredEvent extends Omit<SieveEvent, 'message' | 'flags' | 'canRefuse'> {
  readonly kind: 'imap' | 'refilter';
  /** Where the message is, as `findMailbox` spells it. */
  readonly mailbox: string;
}

/** What became of a stored message. */
export interface StoredResult {
  readonly outcome: Outcome;
  /** False only when all went well and the message is no longer wanted in its mailbox. The caller then removes it. */
  readonly isKept: boolean;
  /** Whether anything happened that the user can see. */
  readonly isChanged: boolean;
  /** Whether the scripts changed the message's own flags. */
  readonly hasNewFlags: boolean;
}

/**
 * Runs scripts on one stored message. A `keep`, or a store into its own mailbox, changes nothing but its flags.
 * Refiltering without an envelope gets one from the header. A failure is told by the outcome.
 */
export async function filterStoredMessage(
  engine: Engine,
  event: StoredEvent,
  stored: StoredMessage,
  sequence: Sequence,
): Promise<StoredResult> {
  const { uid, message, flags } = stored;
  const mailStore = new KeepingStore(event.mailStore, event.mailbox, stored);
  const envelope = event.envelope ?? (event.kind === 'refilter' ? envelopeFromHeader(message) : undefined);
  const outcome = await engine.filter({ ...event, mailStore, message, flags, envelope }, sequence);
  if (outcome.status !== 'done') return { outcome, isKept: true, isChanged: false, hasNewFlags: false };

  const { actions, implicitKeep, committed, hasFailed } = outcome;
  const done = event.dryRun ? [...actions, ...(implicitKeep ? [implicitKeep] : [])] : committed;
  const keeps = (action: PlannedAction): boolean => isStoring(action) && action.data.mailbox === event.mailbox;
  const isKept = hasFailed || done.some(keeps);
  const hasNewFlags = mailStore.hasChangedFlags;
  const result = { outcome, isKept, hasNewFlags, isChanged: !isKept || hasNewFlags || !done.every(keeps) };
  if (hasFailed || !mailStore.wantsDeleted) return result;
  try {
    await mailStore.messages.changeFlags(event.mailbox, [uid], { add: [DELETED] });
    return { ...result, isChanged: true, hasNewFlags: true };
  } catch (error) {
    return { ...result, outcome: { ...outcome, status: 'deferred', error } };
  }
}
