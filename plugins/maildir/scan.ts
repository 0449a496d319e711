import { readdirSync, readFileSync } from 'node:fs';
import { countBareLineFeeds, errorCode, Message } from '../../core/index.ts';
import { ignoreMissing } from '../missing-files.ts';
import { baseOf, crlfSizeOf, inDeliveryOrder, isMessageName } from './file-names.ts';
import { FlagTable } from './flag-table.ts';
import type { Place } from './folder-index.ts';
import { HeaderReader } from './message-files.ts';
import { readAhead } from './read-ahead.ts';

/** A message that a scan found. */
export interface ScannedMessage {
  readonly path: string;
  readonly flags: readonly string[];
  /** Its body is read synchronously, if something asks for it. */
  readonly message: Message;
}

function listIn(folder: string, subfolder: Place['subfolder']): Place[] {
  try {
    return readdirSync(`${folder}/${subfolder}`)
      .filter(isMessageName)
      .map((name) => ({ subfolder, name }));
  } catch (error) {
    return ignoreMissing(error) ?? [];
  }
}

/** A file that moves from `new/` to `cur/` meanwhile is in both listings. */
function list(folder: string): Place[] {
  const unseen = new Map(listIn(folder, 'new').map((place) => [baseOf(place.name), place]));
  const seen = listIn(folder, 'cur');
  if (unseen.size > 0) for (const { name } of seen) unseen.delete(baseOf(name));
  return [...unseen.values()].concat(seen);
}

/** Reads a folder's messages in the order of their file names. It takes no lock and writes nothing. */
export function* scanFolder(folder: string): Generator<ScannedMessage, void> {
  const table = new FlagTable(folder).load();
  const reader = new HeaderReader();
  const pathOf = ({ subfolder, name }: Place): string => `${folder}/${subfolder}/${name}`;
  /** The file whose start is still in the buffer. */
  let current: Place | undefined;
  const read = (place: Place, start?: Buffer): ScannedMessage | undefined => {
    const { name } = place;
    const path = pathOf(place);
    current = place;
    try {
      const { header, whole } = reader.read(path, start);
      const size = crlfSizeOf(name) ?? (whole && whole.length + countBareLineFeeds(whole));
      const load = (): Buffer => (whole && current === place ? Buffer.from(whole) : readFileSync(path));
      return { path, flags: table.flagsOf(name), message: Message.lazy({ header, size, load }) };
    } catch (error) {
      return errorCode(error) === 'EISDIR' ? undefined : ignoreMissing(error);
    }
  };
  let latest: Map<string, Place> | undefined;
  const readRenamed = ({ name }: Place): ScannedMessage | undefined => {
    const readLatest = (): ScannedMessage | undefined => {
      const place = latest?.get(baseOf(name));
      return place && read(place);
    };
    const found = readLatest();
    if (found || latest?.has(baseOf(name)) === false) return found;
    latest = new Map(list(folder).map((place) => [baseOf(place.name), place]));
    table.load();
    return readLatest();
  };
  const places = inDeliveryOrder(list(folder));
  const starts = readAhead(places, pathOf);
  try {
    for (const place of places) {
      const found = read(place, starts.next().value) ?? readRenamed(place);
      if (found) yield found;
      current = undefined;
    }
  } finally {
    starts.return(undefined);
  }
}
