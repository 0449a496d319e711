import { ScriptError } from '../errors.ts';
import { isUnicode } from '../octets.ts';
import type { Mailbox, MailStore } from '../ports/mail-store.ts';
import { quote } from '../text.ts';

/** Checks the name of a mailbox that a script gives, for use with `string(…)`. */
export function mailboxName(name: string): string {
  if (!isUnicode(name)) throw new ScriptError(`the folder name ${quote(name)} is not UTF-8`);
  if (name === '') throw new ScriptError('the folder name is empty');
  return name.length === 5 && name.toUpperCase() === 'INBOX' ? 'INBOX' : name;
}

/** RFC 3501 §5.1.3. */
function decodeModifiedUtf7(name: string): string {
  return name.replace(/&([A-Za-z0-9+,]*)-/g, (whole, encoded: string) => {
    const units = Buffer.from(encoded.replaceAll(',', '/'), 'base64');
    if (units.length % 2 !== 0) return whole;
    return encoded ? units.swap16().toString('utf16le') : '&';
  });
}

/** Finds a mailbox by the name in a script: as UTF-8, or else as the modified UTF-7 that some editors write. */
export async function findMailbox(mailStore: MailStore, name: string): Promise<Mailbox | undefined> {
  if (!isUnicode(name)) return undefined;
  const found = await mailStore.findMailbox(name);
  const decoded = found ? name : decodeModifiedUtf7(name);
  return decoded !== name && isUnicode(decoded) ? mailStore.findMailbox(decoded) : found;
}
