import { existsSync, readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Maildir } from '../../plugins/maildir/index.ts';
import type { Account } from './account.ts';

const POLL_MS = 1000;

export function maildirAccount(maildir: Maildir): Account {
  const { root, namespace, separator } = maildir;
  const count = (mailbox: string): number =>
    ['cur', 'new']
      .map((part) => path.join(root, namespace.folderOf(mailbox), part))
      .reduce((sum, folder) => sum + (existsSync(folder) ? readdirSync(folder).length : 0), 0);
  return {
    location: { url: `maildir:${root}`, separator, prefix: namespace.prefix },
    store: maildir,
    canExpunge: true,
    scan: (mailbox) => ({ messages: maildir.scan(mailbox), count: () => count(mailbox) }),
    async copyAll(mailbox, uids, destination) {
      const source = await maildir.openFolder(mailbox);
      const present = uids.filter((uid) => source.state.entries.has(uid));
      const copies = await (await maildir.openFolder(destination)).copyFrom(source, present);
      return new Map(present.map((uid, index) => [uid, copies[index] as number]));
    },
    async uidState(mailbox) {
      const { uidValidity, uidNext } = (await maildir.openFolder(mailbox)).state;
      return { validity: uidValidity, next: uidNext };
    },
    uidsFrom: async (mailbox, first) => (await maildir.messages.listUids(mailbox)).filter((uid) => uid >= first),
    dateOf: async (mailbox, uid) => (await maildir.openFolder(mailbox)).withFile(uid, (file) => statSync(file).mtime),
    append: async (mailbox, bytes, flags, date) => (await maildir.openFolder(mailbox)).append(bytes, flags, date),
    async deleteMailbox(mailbox) {
      await maildir.deleteMailbox(mailbox);
      if (maildir.listSubscriptions().includes(mailbox)) await maildir.setSubscribed(mailbox, false);
    },
    waitForMail: (_mailbox, _first, signal) => sleep(POLL_MS, undefined, { signal }).catch(() => {}),
  };
}
