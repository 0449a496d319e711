import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { countBareLineFeeds, errorCode, Message } from '../../core/index.ts';
import { ignoreMissing } from '../missing-files.ts';
import { baseOf, crlfSizeOf, inDeliveryOrder, isMessageName } from './file-names.ts';
import { FlagTable } from './flag-table.ts';
import { HeaderReader } from './message-files.ts';
import { type FileStart, readAhead } from './read-ahead.ts';

/** A message that a scan found. */
export interface ScannedMessage {
  readonly path: string;
  readonly flags: readonly string[];
  /** Its body is read synchronously, if something asks for it. */
  readonly message: Message;
}

/** The names of a folder's files, and which of them are in `new/`. */
interface Listing {
  readonly names: readonly string[];
  readonly unseen: ReadonlySet<string>;
}

function namesIn(subfolder: string): string[] {
  try {
    return readdirSync(subfolder).filter(isMessageName);
  } catch (error) {
    return ignoreMissing(error) ?? [];
  }
}

function list(folder: string): Listing {
  const early = namesIn(`${folder}/new`);
  const seen = namesIn(`${folder}/cur`);
  // A file that has moved from `new/` to `cur/` meanwhile is in both listings.
  const bases = new Set(early.length > 0 ? seen.map(baseOf) : []);
  const unseen = early.filter((name) => !bases.has(baseOf(name)) || existsSync(`${folder}/new/${name}`));
  return { names: seen.concat(unseen), unseen: new Set(unseen) };
}

/** Reads a folder's messages in the order of their file names. It takes no lock and writes nothing. */
export function* scanFolder(folder: string): Generator<ScannedMessage, void> {
  const table = new FlagTable(folder).load();
  const reader = new HeaderReader();
  const [newFolder, curFolder] = [`${folder}/new/`, `${folder}/cur/`];
  /** The file whose start is still in the buffer. */
  let current: string | undefined;
  const read = (name: string, { unseen }: Listing, start?: FileStart): ScannedMessage | undefined => {
    const path = (current = (unseen.size > 0 && unseen.has(name) ? newFolder : curFolder) + name);
    try {
      const { header, whole } = reader.read(path, start?.bytes);
      const size = crlfSizeOf(name) ?? (whole && whole.length + (start?.bareLineFeeds ?? countBareLineFeeds(whole)));
      const load = (): Buffer => (whole && current === path ? Buffer.from(whole) : readFileSync(path));
      return { path, flags: table.flagsOf(name), message: Message.lazy({ header, size, load }) };
    } catch (error) {
      return errorCode(error) === 'EISDIR' ? undefined : ignoreMissing(error);
    }
  };
  let latest: { listing: Listing; byBase: Map<string, string> } | undefined;
  const readRenamed = (base: string): ScannedMessage | undefined => {
    const readLatest = (): ScannedMessage | undefined => {
      const name = latest?.byBase.get(base);
      return latest && name ? read(name, latest.listing) : undefined;
    };
    const found = readLatest();
    if (found || latest?.byBase.has(base) === false) return found;
    const listing = list(folder);
    latest = { listing, byBase: new Map(listing.names.map((name) => [baseOf(name), name])) };
    table.load();
    return readLatest();
  };
  const listing = list(folder);
  const names = inDeliveryOrder(listing.names, (name) => name);
  const starts = readAhead(listing.unseen.size > names.length / 2 ? newFolder : curFolder, names);
  try {
    for (const name of names) {
      const found = read(name, listing, starts.next().value) ?? readRenamed(baseOf(name));
      if (found) yield found;
      current = undefined;
    }
  } finally {
    starts.return(undefined);
  }
}
