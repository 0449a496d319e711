// What holds for any input to the readers of headers, addresses, parameters, dates and MIME.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import {
  decodeWords,
  Field,
  Message,
  parseAddressList,
  parseMailbox,
  parseParameterized,
  parsePath,
} from '../../../core/index.ts';
import { parseDate } from '../../../extensions/date/index.ts';

/** Text that is mostly made of these pieces. */
export const soup = (...pieces: string[]): fc.Arbitrary<string> =>
  fc
    .array(
      fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: 'binary', maxLength: 3 })),
      { maxLength: 40, size: 'max' },
    )
    .map((found) => found.join(''));

export const multipart = (boundary: string, body: string): string =>
  `Content-Type: multipart/mixed; boundary="${boundary}"\n\n${body}`;

/** Property: any header can be read, and is the same when made anew from its fields. */
export function headerSoup() {
  const headers = soup(
    ...['To', ':', ' ', '\t', '\n', '\r\n', '\r', '\udce9'],
    ...['=?', 'utf-8?', 'iso-2022-jp?', 'utf-16?', 'b?', 'q?', '?=', '=E9'],
  );
  return fc.property(headers, (text) => {
    const { header } = Message.from(text);
    for (const field of header.fields) assert.ok(!field.text.startsWith(' '));
    assert.deepEqual(header.withFields(header.fields).bytes, header.bytes);
    const longer = header.withFields([...header.fields, Field.from('X-Last: 1\n')]);
    assert.equal(longer.fields.at(-1)?.name, 'X-Last');
    assert.equal(typeof decodeWords(text), 'string');
  });
}

/** Property: any text can be read as addresses, and each address that is found reads back as itself. */
export function addressSoup() {
  const texts = soup('a', 'b@c', '@', '.', ',', '<', '>', '"', '\\', '(', ')', ':', ';', ' ', '[', ']');
  return fc.property(texts, (text) => {
    for (const found of [...parseAddressList(text), parseMailbox(text), parsePath(text)]) {
      if (!found?.domain) continue;
      assert.deepEqual(
        parseAddressList(found.address).map(({ address }) => address),
        [found.address],
      );
    }
  });
}

/** Property: any text can be read as parameters. */
export function parameterSoup() {
  const fields = soup('a/b', ';', 'N', '*', '*0', '*1*', '=', '"', '\\', '(', ')', "utf-7''", "'", '%', '%e9', ' ');
  return fc.property(fields, (field) => {
    for (const name of parseParameterized(field).parameters.keys()) assert.equal(name, name.toLowerCase());
  });
}

/** Property: any text is a moment in time, or no date. */
export function dateSoup() {
  const dates = soup('Mon, ', '1 Jan 2020 ', '31 Feb 99 ', '23:59', ':60', ' +9999', ' EST', '(', ')', ';');
  return fc.property(dates, (date) => assert.ok(Number.isFinite(parseDate(date)?.time ?? 0)));
}

/** Property: in any message, parts lie in order within their parents and after a delimiter. */
export function mimeSoup() {
  const bodies = soup(
    ...['\n', '\r\n', '\n\n', '\n--a\n', '\r\n--a\r\n', '\n--a--\n', '--a', '\n--b\n', '\n--b--', '--', 'text'],
    ...[multipart('a', ''), `\n--a\n${multipart('b', '')}`, '\n--a\nContent-Type: message/rfc822\n\n'],
    'Content-Transfer-Encoding: base64\n',
  );
  return fc.asyncProperty(bodies, async (body) => {
    const message = Message.from(multipart('a', body));
    const bytes = await message.bytes();
    for (const part of (await message.mime()).walk()) {
      assert.deepEqual(Buffer.concat([part.header.bytes, part.body]), bytes.subarray(part.start, part.end));
      assert.equal(typeof part.text(), 'string');
      let position = part.end - part.body.length;
      for (const { start, end } of part.children) {
        assert.ok(position <= start && start <= end && end <= part.end);
        const before = bytes.toString('latin1', position, start);
        if (part.type.startsWith('multipart/')) assert.match(before, /(^|\n)\r?--[ab][ \t\r]*\n?$/);
        position = end;
      }
    }
  });
}
