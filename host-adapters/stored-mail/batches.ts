import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { Engine, Outcome, Sequence } from '../../core/index.ts';
import { filterStoredMessage, type StoredEvent, type StoredResult } from './filter-message.ts';
import { DELETED } from './flags.ts';
import { messagesOf } from './keeping-store.ts';

const BATCH_SIZE = 100;

/** What became of a message, without anything that would hold it in memory. */
export interface MessageReport
  extends Omit<StoredResult, 'outcome'>, Pick<Outcome, 'status' | 'error' | 'hasFailed' | 'diagnostics'> {
  readonly uid: number;
}

/** How `filterInBatches` works. */
export interface BatchOptions {
  /** The event for a message. Its mailbox and its store are the same for all. */
  eventOf?(uid: number): StoredEvent;
  /** Whether a message that is not kept is removed, or only marked `\Deleted`. */
  readonly expunges?: boolean;
  /** Asked before each message. */
  isStopped?(): boolean;
}

/** Cuts UIDs into as many as a store is asked for at a time, in ascending order. */
export function* inBatches(uids: readonly number[]): Generator<number[]> {
  const sorted = uids.toSorted((a, b) => a - b);
  for (let start = 0; start < sorted.length; start += BATCH_SIZE) yield sorted.slice(start, start + BATCH_SIZE);
}

/**
 * Runs scripts on stored messages, and marks those that are not kept as `\Deleted`. Yields once for each batch, when
 * its changes are made. Throws when the store cannot read or mark a batch.
 */
export async function* filterInBatches(
  engine: Engine,
  event: StoredEvent,
  uids: readonly number[],
  sequence: Sequence,
  { eventOf = () => event, expunges = false, isStopped = () => false }: BatchOptions = {},
): AsyncGenerator<readonly MessageReport[]> {
  const messages = messagesOf(event.mailStore);
  for (const batch of inBatches(uids)) {
    if (isStopped()) return;
    const waiting = [...(await messages.read(event.mailbox, batch))];
    const reports: MessageReport[] = [];
    // Each message leaves the list, so that no more than one body is held.
    for (let stored = waiting.shift(); stored && !isStopped(); stored = waiting.shift()) {
      const { outcome, ...result } = await filterStoredMessage(engine, eventOf(stored.uid), stored, sequence);
      const { status, error, hasFailed, diagnostics } = outcome;
      reports.push({ ...result, uid: stored.uid, status, error, hasFailed, diagnostics });
      await yieldToOthers();
    }
    const unwanted = reports.filter(({ isKept }) => !isKept).map(({ uid }) => uid);
    if (unwanted.length > 0 && !event.dryRun) {
      if (expunges) await messages.expunge(event.mailbox, unwanted);
      else await messages.changeFlags(event.mailbox, unwanted, { add: [DELETED] });
    }
    yield reports;
  }
}
