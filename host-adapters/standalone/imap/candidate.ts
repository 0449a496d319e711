import { statSync } from 'node:fs';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { Message } from '../../../core/index.ts';
import { type Entry, messageReader } from '../../../plugins/maildir/index.ts';
import { type Client, selectionOf } from './client.ts';

/** A message that FETCH or SEARCH looks at. Its file is read only if something needs it. */
export interface Candidate {
  readonly entry: Entry;
  message(): Promise<Message>;
  internalDate(): Promise<Date>;
}

const MESSAGES_PER_TURN = 200;

function gone(): never {
  throw new Error('the message has been expunged');
}

/** Visits messages of the selected mailbox. It passes over those that are expunged, and stops if the client leaves. */
export async function eachCandidate(
  client: Client,
  uids: readonly number[],
  visit: (candidate: Candidate) => Promise<void>,
): Promise<void> {
  const { folder } = selectionOf(client);
  const read = messageReader(folder);
  for (const [index, uid] of uids.entries()) {
    if ((index + 1) % MESSAGES_PER_TURN === 0) await yieldToOthers();
    if (!client.isOpen) return;
    const entry = folder.state.entries.get(uid);
    if (!entry) continue;
    let message: Promise<Message> | undefined;
    try {
      await visit({
        entry,
        message: () => (message ??= read(uid).then((stored) => stored?.message ?? gone())),
        internalDate: async () => (await folder.withFile(uid, (path) => statSync(path).mtime)) ?? gone(),
      });
    } catch (error) {
      if (folder.state.entries.has(uid)) throw error;
    }
  }
}
