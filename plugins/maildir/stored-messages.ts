import { readFile } from 'node:fs/promises';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { Message, type StoredMessage, type StoredMessages } from '../../core/index.ts';
import { crlfSizeOf } from './file-names.ts';
import { changedFlags } from './flag-table.ts';
import type { Folder } from './folder.ts';
import { HeaderReader } from './message-files.ts';

/** Gives a function that reads a message's header, and its body on demand. It gives `undefined` for one that is gone. */
export function messageReader(folder: Folder): (uid: number) => Promise<StoredMessage | undefined> {
  const reader = new HeaderReader();
  return async (uid) => {
    await yieldToOthers();
    return folder.withFile(uid, (path, { name, flags }) => {
      const { header, whole } = reader.read(path);
      const copy = whole && Buffer.from(whole);
      const load = async (): Promise<Buffer> => {
        const bytes = await folder.withFile(uid, (current) => readFile(current));
        if (!bytes) throw new Error('it has been expunged');
        return bytes;
      };
      return {
        uid,
        flags,
        message: Message.lazy({ header, size: crlfSizeOf(name), load: copy ? () => copy : load }),
      };
    });
  };
}

/** The `messages` of a Maildir. `open` gives a mailbox's folder, refreshed. */
export function storedMessages(open: (mailbox: string) => Promise<Folder>): StoredMessages {
  const ascending = (uids: readonly number[]): number[] => [...new Set(uids)].sort((a, b) => a - b);
  return {
    async listUids(mailbox) {
      return [...(await open(mailbox)).state.entries.keys()];
    },
    async read(mailbox, uids) {
      const read = messageReader(await open(mailbox));
      const found: StoredMessage[] = [];
      for (const uid of ascending(uids)) {
        const message = await read(uid);
        if (message) found.push(message);
      }
      return found;
    },
    async readFlags(mailbox, uids) {
      const { entries } = (await open(mailbox)).state;
      const present = ascending(uids).flatMap((uid) => entries.get(uid) ?? []);
      return new Map(present.map(({ uid, flags }) => [uid, flags]));
    },
    async changeFlags(mailbox, uids, change) {
      await (await open(mailbox)).setFlags(uids, (flags) => changedFlags(flags, change));
    },
    async copy(mailbox, uid, destination, flags) {
      const target = await open(destination);
      const copies = await target.copyFrom(await open(mailbox), [uid], flags);
      return { undo: () => target.expunge(copies) };
    },
    async expunge(mailbox, uids) {
      await (await open(mailbox)).expunge(uids);
    },
  };
}
