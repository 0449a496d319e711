import type { Client } from '../client.ts';

export async function deleteMailbox(client: Client, name: string): Promise<[true]> {
  await client.maildir.deleteMailbox(name);
  if (client.selection?.folder.name === client.maildir.namespace.normalize(name)) client.unselect();
  return [true];
}
