// RFC 2045 §6.7 and §6.8. Both decoders accept damaged input.

const [TAB, LF, CR, SPACE, EQUALS] = [9, 10, 13, 32, 61];

function hexDigit(octet = 0): number {
  if (octet >= 0x30 && octet <= 0x39) return octet - 0x30;
  const lower = octet | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

export function decodeQuotedPrintable(input: Buffer): Buffer {
  const output = Buffer.allocUnsafe(input.length);
  let length = 0;
  // Blanks at the end of a line are padding, unless they were encoded.
  let solid = 0;
  for (let at = 0; at < input.length; at++) {
    const octet = input[at] as number;
    if (octet === EQUALS) {
      const high = hexDigit(input[at + 1]);
      const low = hexDigit(input[at + 2]);
      let end = at + 1;
      while (input[end] === SPACE || input[end] === TAB) end++;
      if (input[end] === CR) end++;
      if (high >= 0 && low >= 0) {
        output[length++] = high * 16 + low;
        at += 2;
      } else if (input[end] === LF || end === input.length) at = end;
      else output[length++] = octet;
    } else {
      if (octet === CR || octet === LF) length = solid;
      output[length++] = octet;
      if (octet === SPACE || octet === TAB) continue;
    }
    solid = length;
  }
  return output.subarray(0, length);
}

const BASE64_DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const BASE64_VALUES = Int8Array.from({ length: 256 }, (_, octet) => BASE64_DIGITS.indexOf(String.fromCharCode(octet)));

export function decodeBase64(input: Buffer): Buffer {
  const padding = input.indexOf(EQUALS);
  const goesOn = padding >= 0 && input.subarray(padding).some((octet) => (BASE64_VALUES[octet] as number) >= 0);
  if (!goesOn) return Buffer.from(input.toString('latin1'), 'base64');
  // Node stops at the first padding, and some senders pad every line.
  const output = Buffer.allocUnsafe(input.length);
  let [length, bits, count] = [0, 0, 0];
  for (let at = 0; at < input.length; at++) {
    const value = BASE64_VALUES[input[at] as number] as number;
    if (input[at] === EQUALS) count = 0;
    if (value < 0) continue;
    bits = ((bits << 6) | value) & 0xffff;
    count += 6;
    if (count >= 8) output[length++] = bits >> (count -= 8);
  }
  return output.subarray(0, length);
}
