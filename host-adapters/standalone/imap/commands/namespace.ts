import { mailboxString, nstring } from '../../../imap/syntax.ts';
import type { Client } from '../client.ts';

/** RFC 2342. */
export function namespace(client: Client): void {
  const { prefix, separator } = client.maildir.namespace;
  client.send(`* NAMESPACE ((${mailboxString(client, prefix)} ${nstring(separator)})) NIL NIL`);
}
