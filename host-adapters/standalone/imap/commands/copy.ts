import type { CopyRequest, MoveInfo } from '../../../imap/imap-core.ts';
import { type Client, selectionOf } from '../client.ts';
import { openDestination } from '../destination.ts';

export async function copy(client: Client, { destination, messages }: CopyRequest): Promise<[true, MoveInfo]> {
  const { folder } = selectionOf(client);
  const target = await openDestination(client, destination);
  const destinationUid = await target.copyFrom(folder, messages);
  const { uidValidity } = target.state;
  return [true, { uidValidity, sourceUid: [...messages], destinationUid, mailbox: folder.name, target: target.name }];
}
