// Reads and writes the values of RFC 3501 §4. Text on the wire is held as one character per octet.
import { decodeOctets, encodeOctets, isAscii } from '../../../core/index.ts';
import { decodeModifiedUtf7, encodeModifiedUtf7, isFlag } from '../../../plugins/maildir/index.ts';
import { type Argument, textOf } from '../../imap/imap-core.ts';
import type { Client } from './client.ts';
import { Failure } from './failure.ts';

export const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** An `nstring`: quoted where that is allowed, and otherwise a literal. */
export function nstring(text: string | undefined): string {
  if (text === undefined) return 'NIL';
  if (/^[\t -~]*$/.test(text)) return `"${text.replace(/["\\]/g, '\\$&')}"`;
  const octets = encodeOctets(text.replaceAll('\0', '')).toString('latin1');
  return `{${octets.length}}\r\n${octets}`;
}

export function dateTime(date: Date): string {
  const [, day, month, year, time] = date.toUTCString().split(' ');
  return `"${day}-${month}-${year} ${time} +0000"`;
}

/** A mailbox name in the form that the client has asked for. */
export function mailboxString(client: Client, name: string): string {
  const octets = client.acceptsUtf8 ? Buffer.from(name).toString('latin1') : encodeModifiedUtf7(name);
  return `"${octets.replace(/["\\]/g, '\\$&')}"`;
}

export function stringArgument(argument: Argument | undefined): string {
  const text = textOf(argument);
  if (text === undefined) throw new Failure('BAD', 'Expected a string');
  return text;
}

/** A mailbox name, or a pattern for one, in Unicode. */
export function mailboxArgument(client: Client, argument: Argument | undefined): string {
  const text = stringArgument(argument);
  // Octets above ASCII cannot be modified UTF-7, so a client that sends them means UTF-8.
  const name =
    client.acceptsUtf8 || !isAscii(text) ? decodeOctets(Buffer.from(text, 'latin1')) : decodeModifiedUtf7(text);
  if (name === undefined) throw new Failure('NO', 'The mailbox name is not valid modified UTF-7', 'CANNOT');
  return client.maildir.namespace.normalize(name);
}

export function checkFlags(flags: readonly string[]): void {
  if (!flags.every(isFlag)) throw new Failure('BAD', 'A keyword must be an atom');
}
