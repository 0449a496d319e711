import { Failure } from '../../../imap/failure.ts';
import type { Argument } from '../../../imap/imap-core.ts';
import type { Client } from '../client.ts';
import { mailboxArgument } from '../syntax.ts';

export async function create(client: Client, [argument]: Argument[]): Promise<void> {
  const { maildir } = client;
  const given = mailboxArgument(client, argument);
  // RFC 3501 §6.3.3: a separator at the end only announces names below this one.
  const name = given.endsWith(maildir.separator) ? given.slice(0, -1) : given;
  if (await maildir.findMailbox(name)) throw new Failure('NO', 'The mailbox exists already', 'ALREADYEXISTS');
  await maildir.createMailbox(name);
}
