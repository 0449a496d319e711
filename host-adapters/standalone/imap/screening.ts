// Keeps imap-core to what this server supports, and puts input into the form that its commands can read.
import { Failure } from '../../imap/failure.ts';
import type { Argument, ImapCommand, InputLine } from '../../imap/imap-core.ts';
import { textOf } from '../../imap/syntax.ts';
import type { Client } from './client.ts';

const UNSUPPORTED_CAPABILITIES = new Set(['AUTH=PLAIN-CLIENTTOKEN', 'CONDSTORE', 'QUOTA', 'XLIST']);
const UNSUPPORTED_COMMANDS = /^(AUTHENTICATE PLAIN-CLIENTTOKEN|COMPRESS|[GS]ETQUOTA(ROOT)?|XAPPLEPUSHSERVICE|XLIST)$/;

/** imap-core's CAPABILITY response, corrected for this server and this client. */
export function screenCapabilities(client: Client, line: string): string {
  const words = line.split(' ').filter((word) => !UNSUPPORTED_CAPABILITIES.has(word));
  return (client.mayLogIn ? words : [...words.filter((word) => word !== 'AUTH=PLAIN'), 'LOGINDISABLED']).join(' ');
}

/** Quotes a bare pattern such as `Lists/*`, which imap-core's parser refuses. */
export function quotePattern(line: InputLine): InputLine {
  if (!/^\S+ (LIST|LSUB) /i.test(line.value)) return line;
  const value = line.value.replace(/"(?:[^"\\]|\\.)*"?|[^ "]+/g, (word) =>
    /^[^"\\]*$/.test(word) && /[%*]/.test(word) ? `"${word}"` : word,
  );
  return { ...line, value };
}

/** Puts a space between a sequence set and a `)`, without which imap-core's parser refuses `SEARCH (UID 1:5)`. */
export function endSequenceSets(line: InputLine): InputLine {
  if (!/^\S+ (UID )?SEARCH /i.test(line.value)) return line;
  const value = line.value.replace(/"(?:[^"\\]|\\.)*"?|[\d*]\)/g, (part) =>
    part.startsWith('"') ? part : part.replace(')', ' )'),
  );
  return { ...line, value };
}

/** Refuses the message of an APPEND before it is read, if the client may not send it. */
export function screenLiteral(
  client: Client,
  command: ImapCommand,
  { value, expecting = 0 }: InputLine,
): Failure | undefined {
  if (expecting === 0 || !/^\S+\s+APPEND\s/i.test(command.payload || value)) return undefined;
  if (!client.session.user) return new Failure('BAD', 'APPEND not allowed now');
  const { maxMessageSize } = client.options;
  // The mailbox's name may be a literal too, and is not part of the message.
  const earlier = command.literals.reduce((sum, { length }) => sum + (length > 1024 ? length : 0), 0);
  if (earlier + expecting <= maxMessageSize) return undefined;
  return new Failure('NO', `A message may have up to ${maxMessageSize} octets`, 'TOOBIG');
}

/** Adjusts a command's arguments in place, before imap-core counts them. */
export function mendArguments(command: string, given: Argument[]): void {
  const [first, second] = given;
  if (command === 'APPEND' && first && !Array.isArray(first)) {
    // Only a buffer is read as UTF-8.
    first.value = Buffer.from(textOf(first) ?? '', 'latin1');
  } else if (command.endsWith('STORE') && !Array.isArray(second) && given.length > 3) {
    // RFC 3501 §9 allows several flags without parentheses.
    given.push(given.splice(2).flat());
  } else if (command === 'ENABLE') {
    given.splice(0, given.length, ...given.filter((name) => textOf(name)?.toUpperCase() !== 'CONDSTORE'));
  }
}

function usesCondstore(command: string, given: readonly Argument[]): boolean {
  const names = (argument: Argument | undefined): boolean =>
    [argument].flat().some((item) => /MODSEQ$/i.test(textOf(item) ?? ''));
  if (command === 'SELECT' || command === 'EXAMINE') return given.length > 1;
  if (command.endsWith('FETCH')) return given.length > 2 || names(given[1]);
  return command.endsWith('STORE') ? given.length > 3 : command === 'STATUS' && names(given[1]);
}

/** Throws for a command that imap-core would carry out and must not. */
export function screenCommand(client: Client, command: string, given: readonly Argument[]): void {
  if (UNSUPPORTED_COMMANDS.test(command) || (command === 'STARTTLS' && !client.options.tls)) {
    throw new Failure('BAD', `${command} is not supported`);
  }
  if (usesCondstore(command, given)) throw new Failure('BAD', `${command} takes no such parameter here`);
  if (/^(LOGIN|AUTHENTICATE)/.test(command) && !client.mayLogIn) {
    throw new Failure('NO', 'Logging in needs TLS', 'PRIVACYREQUIRED');
  }
  if (command.endsWith('STORE') || command.endsWith('EXPUNGE')) client.selection?.checkWritable();
}
