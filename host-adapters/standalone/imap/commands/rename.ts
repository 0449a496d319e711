import type { Argument } from '../../../imap/imap-core.ts';
import type { Client } from '../client.ts';
import { mailboxArgument } from '../syntax.ts';

export async function rename(client: Client, [from, to]: Argument[]): Promise<void> {
  await client.maildir.renameMailbox(mailboxArgument(client, from), mailboxArgument(client, to));
}
