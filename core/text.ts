import { isUtf8 } from 'node:buffer';

const UNPRINTABLE = /[\p{Cc}\p{Surrogate}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Makes foreign text safe for one line of a log or a terminal: control codes and loose octets become `?`. */
export function printable(text: string): string {
  return /[^ -~]/.test(text) ? text.replace(UNPRINTABLE, '?') : text;
}

/** Foreign text in quotes for an error message: printable, and cut when it is long. */
export function quote(text: string): string {
  return `"${printable(clip(text, 80))}"`;
}

/** A copy. In V8, a part of a string keeps the whole alive, however large that is. */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}

/** The start of a text, to be kept. */
export function clip(text: string, length: number): string {
  return text.length > length ? detached(`${text.slice(0, length - 3)}...`) : text;
}

/** Turns a text file, as an editor saved it, into UTF-8 without a byte-order mark. Other bytes stay as they are. */
export function withoutByteOrderMark(bytes: Buffer): Buffer {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return bytes.subarray(3);
  // A script or config file starts with an ASCII character, so a zero beside it gives away UTF-16 without a mark.
  const littleEndian = (first === 0xff && second === 0xfe) || (!!first && second === 0 && bytes[3] === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && !!second && third === 0);
  if ((!littleEndian && !bigEndian) || bytes.length % 2 !== 0) return bytes;
  const text = (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
  return Buffer.from(text.replace(/^\ufeff/, ''));
}

/** Reads UTF-8, with one U+FFFD for each run of octets that are not. */
export function decodeUtf8(bytes: Buffer): string {
  // Until it is copied, what `replace` gives takes some 60 bytes for each match.
  return isUtf8(bytes) ? bytes.toString() : detached(bytes.toString().replace(/\ufffd{2,}/g, '\ufffd'));
}

/** The candidate that `word` is most likely a misspelling of. */
export function nearestName(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let limit = word.length < 5 ? 1 : word.length < 12 ? 2 : 3;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > limit) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance > limit) continue;
    best = candidate;
    limit = distance - 1;
  }
  return best;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (above[j] as number) + 1,
        (row[j - 1] as number) + 1,
        (above[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (older[j - 2] as number) + 1 : Infinity,
      );
    }
    [older, above] = [above, row];
  }
  return above[b.length] as number;
}
