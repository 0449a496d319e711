// What each search key means (RFC 3501 §6.4.4).
import { asciiLowerCase, decodeCharset, type Header } from '../../../core/index.ts';
import { Failure } from '../../imap/failure.ts';
import type { SearchTerm } from '../../imap/imap-core.ts';
import type { Candidate } from './candidate.ts';
import { type Part, rootPart } from './mime-structure.ts';
import { MONTHS } from './syntax.ts';

type Test = (candidate: Candidate) => boolean | Promise<boolean>;

const DAY_MS = 86_400_000;
const DATE = new RegExp(`(\\d{1,2})[ \\t-]{1,9}(${MONTHS.join('|')})[a-z]{0,6}[ \\t-]{1,9}(\\d{2,4})`, 'i');

/** The day that is written, whatever the time and zone. */
function dayOf(text: string): number | undefined {
  const [, day, month = '', digits = ''] = DATE.exec(text) ?? [];
  if (!day) return undefined;
  // RFC 5322 §4.3.
  const year = Number(digits) + (digits.length === 4 ? 0 : Number(digits) < 50 ? 2000 : 1900);
  const index = MONTHS.findIndex((name) => name.toLowerCase() === month.toLowerCase());
  return Date.UTC(year, index, Number(day)) / DAY_MS;
}

function fold(text: string): string {
  return text.normalize().toLowerCase();
}

function headerHolds(header: Header, key: string): boolean {
  return header.fields.some((field) => fold(`${field.name}: ${field.text}`).includes(key));
}

function bodyHolds(part: Part, key: string, withHeaders: boolean): boolean {
  if (part.children.length === 0)
    return /^(text|message|multipart)\//.test(part.type) && fold(part.text()).includes(key);
  const showsHeaders = withHeaders || part.type.startsWith('message/');
  return part.children.some(
    (child) => (showsHeaders && headerHolds(child.header, key)) || bodyHolds(child, key, withHeaders),
  );
}

function compare(left: number, operator: '<' | '=' | '>=' | '>', right: number): boolean {
  return operator === '<'
    ? left < right
    : operator === '='
      ? left === right
      : operator === '>'
        ? left > right
        : left >= right;
}

/** Gives `decisive` as soon as one test does. */
function until(decisive: boolean, tests: readonly Test[]): Test {
  return async (candidate) => {
    for (const test of tests) if ((await test(candidate)) === decisive) return decisive;
    return !decisive;
  };
}

/** Turns a query into a test. Throws for a charset or a key that is not supported. */
export function compileSearch(query: readonly SearchTerm[]): Test {
  let charset = 'utf-8';
  const decode = (octets: string): string => {
    const text = decodeCharset(Buffer.from(octets, 'latin1'), charset);
    if (text === undefined) throw new Failure('NO', 'Unknown charset', 'BADCHARSET (UTF-8 US-ASCII)');
    return fold(text);
  };
  const compile = (term: SearchTerm): Test => {
    if (Array.isArray(term)) return until(false, term.map(compile));
    switch (term.key) {
      case 'charset':
        charset = term.value;
        decode('');
        return () => true;
      case 'all':
        return () => true;
      case 'modseq':
        throw new Failure('BAD', 'CONDSTORE is not supported');
      case 'or':
        return until(true, term.value.map(compile));
      case 'not': {
        const test = compile(term.value);
        return async (candidate) => !(await test(candidate));
      }
      case 'uid': {
        const uids = new Set(term.value);
        return ({ entry }) => uids.has(entry.uid);
      }
      case 'flag': {
        const wanted = asciiLowerCase(term.value);
        return ({ entry }) => entry.flags.some((flag) => asciiLowerCase(flag) === wanted) === term.exists;
      }
      case 'size':
        return async ({ message }) => compare(await (await message()).size(), term.operator, term.value);
      case 'header': {
        const key = decode(term.value);
        return async ({ message }) =>
          (await message()).header.all(term.header).some(({ text }) => fold(text).includes(key));
      }
      case 'body':
      case 'text': {
        const [key, withHeaders] = [decode(term.value), term.key === 'text'];
        return async (candidate) => {
          const message = await candidate.message();
          if (key === '' || (withHeaders && headerHolds(message.header, key))) return true;
          return bodyHolds(await rootPart(message), key, withHeaders);
        };
      }
      case 'date':
      case 'internaldate': {
        const day = dayOf(term.value) as number;
        return async ({ message, internalDate }) => {
          const sent = term.key === 'date' ? dayOf((await message()).header.first('date')?.value ?? '') : undefined;
          return compare(sent ?? Math.floor((await internalDate()).getTime() / DAY_MS), term.operator, day);
        };
      }
    }
  };
  return compile([...query]);
}
