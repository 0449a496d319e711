import type { CopyRequest, MoveInfo } from '../../../imap/imap-core.ts';
import { type Client, selectionOf } from '../client.ts';
import { copy } from './copy.ts';

/** RFC 6851. The copies are on disk before the originals go, so a crash can double a message and never lose it. */
export async function move(client: Client, request: CopyRequest): Promise<[true, MoveInfo]> {
  const selection = selectionOf(client);
  selection.checkWritable();
  const [, info] = await copy(client, request);
  await selection.folder.expunge(request.messages);
  if (request.messages.length > 0) {
    // §4.3: ahead of the EXPUNGE responses.
    const sets = [info.sourceUid, info.destinationUid].map((uids) => client.core.tools.packMessageRange(uids));
    client.send(`* OK [COPYUID ${info.uidValidity} ${sets.join(' ')}] Moved`);
  }
  return [true, info];
}
