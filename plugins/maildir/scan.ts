import { readdirSync, readFileSync } from 'node:fs';
import { errorCode, Message } from '../../core/index.ts';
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

function list(folder: string): Place[] {
  return (['new', 'cur'] as const).flatMap((subfolder) => {
    try {
      return readdirSync(`${folder}/${subfolder}`)
        .filter(isMessageName)
        .map((name) => ({ subfolder, name }));
    } catch (error) {
      return ignoreMissing(error) ?? [];
    }
  });
}

/** Reads a folder's messages in the order of their file names. It takes no lock and writes nothing. */
export function* scanFolder(folder: string): Generator<ScannedMessage, void> {
  const table = new FlagTable(folder).load();
  const reader = new HeaderReader();
  const pathOf = ({ subfolder, name }: Place): string => `${folder}/${subfolder}/${name}`;
  const read = (place: Place, start?: Buffer): ScannedMessage | undefined => {
    const { name } = place;
    const path = pathOf(place);
    try {
      const { header, whole } = reader.read(path, start);
      const message = Message.lazy({ header, size: crlfSizeOf(name), load: () => whole ?? readFileSync(path) });
      return { path, flags: table.flagsOf(name), message };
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
  const starts = readAhead(places.map(pathOf));
  try {
    for (const place of places) {
      const found = read(place, starts.next().value) ?? readRenamed(place);
      if (found) yield found;
    }
  } finally {
    starts.return(undefined);
  }
}
