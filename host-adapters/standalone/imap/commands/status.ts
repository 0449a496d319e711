import type { MailboxStatus } from '../../../imap/imap-core.ts';
import type { Client } from '../client.ts';

export async function status(client: Client, name: string): Promise<[MailboxStatus]> {
  const { entries, uidNext, uidValidity } = (await client.maildir.openFolder(name)).state;
  let unseen = 0;
  for (const { flags } of entries.values()) if (!flags.includes('\\Seen')) unseen++;
  return [{ messages: entries.size, uidNext, uidValidity, unseen }];
}
