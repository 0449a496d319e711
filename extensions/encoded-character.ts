// RFC 5228 §2.4.2.4.
import {
  decodeOctets,
  defineExtension,
  mendOctets,
  provide,
  quote,
  ScriptError,
  STRING_DECODER,
} from '../core/index.ts';

const SEQUENCE = /\$\{(hex|unicode):([0-9a-f \t\r\n]*)\}/gi;

function character(digits: string): string {
  const point = parseInt(digits, 16);
  if (point <= 0xd7ff || (point >= 0xe000 && point <= 0x10ffff)) return String.fromCodePoint(point);
  throw new ScriptError(`${quote(digits)} is not a Unicode character; use 0 to D7FF or E000 to 10FFFF`);
}

/** A sequence that is not well formed is ordinary text. */
function decodeSequence(whole: string, kind: string, content: string): string {
  const numbers = content.split(/\s+/).filter(Boolean);
  if (numbers.length === 0) return whole;
  if (kind.toLowerCase() === 'unicode') return numbers.map(character).join('');
  if (numbers.some((pair) => pair.length > 2)) return whole;
  return decodeOctets(Buffer.from(numbers.map((pair) => parseInt(pair, 16))));
}

export const encodedCharacter = defineExtension({
  name: 'encoded-character',
  specification: 'RFC 5228',
  provides: [provide(STRING_DECODER, (text) => mendOctets(text.replace(SEQUENCE, decodeSequence)))],
});
