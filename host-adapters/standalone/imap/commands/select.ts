import { errorText } from '../../../../core/index.ts';
import type { OpenedMailbox } from '../../../imap/imap-core.ts';
import type { Client } from '../client.ts';
import { Selection } from '../selection.ts';

/** SELECT and EXAMINE. The id that imap-core passes to later handlers is the mailbox's name. */
export async function select(client: Client, name: string, isReadOnly: boolean): Promise<[OpenedMailbox]> {
  const folder = await client.maildir.openFolder(name);
  if (!isReadOnly) {
    folder.sweep().catch((error) => client.options.log.warn({ error: errorText(error) }, 'cannot tidy a Maildir'));
  }
  const selection = (client.selection = new Selection(client, folder, isReadOnly));
  const { uidValidity, uidNext } = folder.state;
  const firstUnseen = selection.uids.findIndex((uid) => !selection.toldFlags(uid).includes('\\Seen'));
  if (firstUnseen >= 0) client.send(`* OK [UNSEEN ${firstUnseen + 1}] First unseen`);
  return [{ _id: folder.name, uidValidity, uidNext, uidList: selection.uids, flags: [...selection.keywords] }];
}
