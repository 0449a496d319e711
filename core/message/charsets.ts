import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { decodeUtf8 } from '../text.ts';

const load = createRequire(import.meta.url);

/** Converts text to Unicode. Gives `undefined` for a charset that nobody knows. */
export function decodeCharset(bytes: Buffer, charset: string): string | undefined {
  const name = charset.trim().toLowerCase();
  if (/^(utf-?8|(us-)?ascii)$/.test(name)) return decodeUtf8(bytes);
  if (name === 'iso-8859-1') return bytes.toString('latin1');
  // Most mail never gets here, and iconv-lite is slow to load.
  const iconv = load('iconv-lite') as typeof Iconv;
  if (!/^(base64|hex|binary)$/.test(name) && iconv.encodingExists(name)) return iconv.decode(bytes, name);
  try {
    // ICU has the stateful charsets, such as ISO-2022-JP.
    return new TextDecoder(name).decode(bytes);
  } catch {
    return undefined;
  }
}
