import type { AppendInfo } from '../../../imap/imap-core.ts';
import type { Client } from '../client.ts';
import { openDestination } from '../destination.ts';
import { checkFlags } from '../syntax.ts';

export async function append(
  client: Client,
  name: string,
  flags: string[],
  date: string | false,
  bytes: Buffer,
): Promise<[true, AppendInfo]> {
  checkFlags(flags);
  const folder = await openDestination(client, name);
  const uid = await folder.append(bytes, flags, date ? new Date(date) : undefined);
  return [
    true,
    { uidValidity: folder.state.uidValidity, uid, id: uid, mailbox: folder.name, mailboxPath: folder.name },
  ];
}
