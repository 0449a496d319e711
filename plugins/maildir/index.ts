// A Maildir++ mail store in Dovecot's formats.
import { resolve } from 'node:path';
import { Maildir } from './maildir.ts';
import { Namespace, type NamespaceSettings } from './namespace.ts';
import { WeakCache } from './weak-cache.ts';

export { changedFlags, isFlag } from './flag-table.ts';
export { type Entry, sameFlags } from './folder-index.ts';
export type { Folder } from './folder.ts';
export type { MailboxSettings, NamespaceSettings } from './namespace.ts';
export { noSuchMailbox, refusal } from './refusal.ts';
export type { ScannedMessage } from './scan.ts';
export { messageReader } from './stored-messages.ts';
export type { Maildir };

/** The Maildirs of a site's users. */
export class Maildirs {
  readonly #namespace: Namespace;
  readonly #open = new WeakCache<Maildir>(32);

  /** Throws a `ConfigError` for a separator, prefix or mailbox name that cannot work. */
  constructor(settings: NamespaceSettings = {}) {
    this.#namespace = new Namespace(settings);
  }

  /** Touches no file. Everyone who uses a root at the same time gets the same object; nothing needs closing. */
  open(root: string): Maildir {
    const path = resolve(root);
    return this.#open.get(path, () => new Maildir(path, this.#namespace));
  }
}
