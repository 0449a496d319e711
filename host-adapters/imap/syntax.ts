// Reads and writes the values of RFC 3501 §4. Text on the wire is held as one character per octet.
import { decodeModifiedUtf7, decodeOctets, encodeModifiedUtf7, encodeOctets, isAscii } from '../../core/index.ts';
import { Failure } from './failure.ts';
import type { Argument } from './imap-core.ts';

/** A client, which may have enabled UTF8=ACCEPT. */
interface Peer {
  readonly acceptsUtf8: boolean;
}

/** An `nstring`: quoted where that is allowed, and otherwise a literal. */
export function nstring(text: string | undefined): string {
  if (text === undefined) return 'NIL';
  if (/^[\t -~]*$/.test(text)) return `"${text.replace(/["\\]/g, '\\$&')}"`;
  const octets = encodeOctets(text.replaceAll('\0', '')).toString('latin1');
  return `{${octets.length}}\r\n${octets}`;
}

/** A mailbox name in the form that the client has asked for. */
export function mailboxString(client: Peer, name: string): string {
  const octets = client.acceptsUtf8 ? Buffer.from(name).toString('latin1') : encodeModifiedUtf7(name);
  return `"${octets.replace(/["\\]/g, '\\$&')}"`;
}

/** The text of an argument, one character per octet. A list has none. */
export function textOf(argument: Argument | undefined): string | undefined {
  if (argument === null) return 'NIL';
  return argument === undefined || Array.isArray(argument) ? undefined : (argument.value ?? '').toString('latin1');
}

export function stringArgument(argument: Argument | undefined): string {
  const text = textOf(argument);
  if (text === undefined) throw new Failure('BAD', 'Expected a string');
  return text;
}

/** The octets of a string. */
export function octetsArgument(argument: Argument | undefined): Buffer {
  return Buffer.from(stringArgument(argument), 'latin1');
}

/** A mailbox name, or a pattern for one, in Unicode. */
export function mailboxNameOf(client: Peer, argument: Argument | undefined): string {
  const text = stringArgument(argument);
  // Octets above ASCII cannot be modified UTF-7, so a client that sends them means UTF-8.
  const name = client.acceptsUtf8 || !isAscii(text) ? decodeOctets(octetsArgument(argument)) : decodeModifiedUtf7(text);
  if (name === undefined) throw new Failure('NO', 'The mailbox name is not valid modified UTF-7', 'CANNOT');
  return name;
}

/** The sequence number of a UID among ascending ones, or the one that it would have. */
export function sequenceNumberIn(uids: readonly number[], uid: number): number {
  let [low, high] = [0, uids.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((uids[middle] as number) < uid) low = middle + 1;
    else high = middle;
  }
  return low + 1;
}
