// Writes MIME entities: RFC 2045.
import { encodeOctets, toCrlf, toLf } from '../../core/index.ts';
import { makeField } from './fields.ts';

/** RFC 2045 §2.7. A line that starts with two hyphens could be taken for the boundary of an enclosing part. */
function isSevenBit(text: string): boolean {
  return !/[^\t\n -~]|^-- ?\S/m.test(text) && text.split('\n').every((line) => line.length <= 998);
}

function entity(type: string, encoding: string, body: Buffer, lineEnding: string): Buffer {
  const fields = [
    makeField('Content-Type', type, lineEnding),
    makeField('Content-Transfer-Encoding', encoding, lineEnding),
  ];
  return Buffer.concat([...fields.map(({ bytes }) => bytes), Buffer.from(lineEnding), body]);
}

/** The bytes in base64, in lines of 76 characters. */
function base64Lines(content: Buffer, lineEnding = '\r\n'): Buffer {
  return Buffer.from(content.toString('base64').replace(/.{1,76}/g, `$&${lineEnding}`));
}

/**
 * A MIME entity, with its header, that holds the text in UTF-8 and can pass through any transport.
 * `type` is `text/plain` by default.
 */
export function textPart(text: string, options: { type?: string; lineEnding?: string } = {}): Buffer {
  const { type = 'text/plain', lineEnding = '\r\n' } = options;
  const content = Buffer.from(encodeOctets(text).toString());
  const lines = toLf(content).toString();
  const utf8 = `${type}; charset=utf-8`;
  if (!isSevenBit(lines)) return binaryPart(toCrlf(content), { type: utf8, lineEnding });
  return entity(utf8, '7bit', Buffer.from(lines.replaceAll('\n', lineEnding)), lineEnding);
}

/** A MIME entity, with its header, that holds any bytes. */
export function binaryPart(content: Buffer, options: { type: string; lineEnding?: string }): Buffer {
  const { type, lineEnding = '\r\n' } = options;
  return entity(type, 'base64', base64Lines(content, lineEnding), lineEnding);
}
