import { Message } from '../../core/index.ts';

/** A personal message to the sandbox's user, with these fields before the usual ones. */
export function letter(...fields: string[]): string {
  const usual = ['From: Ann Lee <sender@example.net>', 'To: user@example.org', 'Subject: Lunch', 'Message-ID: <1@x>'];
  const given = new Set(fields.map((field) => field.split(':')[0]));
  return [...fields, ...usual.filter((field) => !given.has(field.split(':')[0])), '', 'At noon?', ''].join('\r\n');
}

/** A string for a script that requires "encoded-character", in which any octet can stand. */
export function hexString(text: string): string {
  return `"\${hex:${Buffer.from(text).toString('hex').replace(/../g, '$& ')}}"`;
}

type Sent = { readonly text: string } | undefined;

/** The decoded fields of a sent or stored message, by lower-case name. Repeated ones are joined. */
export function fieldsOf(mail: Sent): Record<string, string> {
  // The most lenient reader takes a bare CR for a line break.
  const { header } = Message.from((mail?.text ?? '').replace(/\r(?!\n)/g, '\r\n'));
  const texts = (name: string): string[] => header.all(name).map(({ text }) => text);
  return Object.fromEntries(header.fields.map(({ name }) => [name.toLowerCase(), texts(name).join(' | ')]));
}

/** The type and decoded text of each top-level part of a message. */
export async function partsOf(mail: Sent): Promise<[type: string, text: string][]> {
  const root = await Message.from(mail?.text ?? '').mime();
  return (root.children.length > 0 ? root.children : [root]).map((part) => [part.type, part.text()]);
}
