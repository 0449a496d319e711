import { type Client, selectionOf } from '../client.ts';

/** EXPUNGE, UID EXPUNGE and CLOSE. */
export async function expunge(client: Client, uids: readonly number[] | undefined): Promise<[true]> {
  const { folder } = selectionOf(client);
  await folder.expunge(uids ?? [...folder.state.entries.keys()], ({ flags }) => flags.includes('\\Deleted'));
  return [true];
}
