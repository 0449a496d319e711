// RFC 5322 §3.3, with the obsolete forms of §4.3.

/** A moment, with the zone in which to show it. */
export interface ZonedTime {
  /** Milliseconds since the epoch. A leap second counts as the second before it. */
  readonly time: number;
  /** Minutes east of UTC. */
  readonly zone: number;
  readonly isLeapSecond?: boolean;
}

export const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const MONTH_NUMBERS = new Map(MONTHS.map((name, index) => [name.toLowerCase(), index]));
const ZONE_HOURS = new Map(Object.entries({ est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 }));
const DATE_TIME =
  /^(?:[a-z]{3} ?, ?)?(\d\d?) ([a-z]{3})[a-z]* (\d{4}|\d{2,3}) (\d\d?) ?[:.] ?(\d\d)(?: ?[:.] ?(\d\d))?(?:(?: |(?=[a-z+-]))([^ ]+).*)?$/;

function withoutComments(text: string): string {
  if (!text.includes('(')) return text;
  let result = '';
  for (let at = 0, depth = 0; at < text.length; at++) {
    const character = text[at] as string;
    if (character === '(') result += depth++ === 0 ? ' ' : '';
    else if (depth === 0) result += character;
    else if (character === ')') depth--;
    else if (character === '\\') at++;
  }
  return result;
}

/** Reads `+hhmm` or `-hhmm` as minutes. */
export function parseZone(text: string): number | undefined {
  const [, sign, hours, minutes] = /^([+-])(\d\d)(\d\d)$/.exec(text) ?? [];
  return sign ? (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) : undefined;
}

/** The date that makes up a field's value, or that follows its last semicolon (RFC 5260 §4). */
export function parseDate(value: string): ZonedTime | undefined {
  // A comment that a server has left open would hide the semicolon.
  return readDate(value) ?? readDate(value.slice(value.lastIndexOf(';') + 1));
}

function readDate(value: string): ZonedTime | undefined {
  const plain = withoutComments(value);
  const text = plain
    .slice(plain.lastIndexOf(';') + 1)
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .trim()
    .toLowerCase();
  const [, day, monthName, yearText = '', hour, minute, second = '0', zoneText = ''] = DATE_TIME.exec(text) ?? [];
  const month = MONTH_NUMBERS.get(monthName as string) ?? -1;
  const shortYear = Number(yearText);
  const year = yearText.length === 4 ? shortYear : shortYear + (yearText.length === 2 && shortYear < 50 ? 2000 : 1900);
  if (month < 0 || year < 1900 || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 60) return undefined;
  const local = Date.UTC(year, month, Number(day), Number(hour), Number(minute), Math.min(Number(second), 59));
  if (Number(day) === 0 || (Number(day) > 28 && new Date(local).getUTCDate() !== Number(day))) return undefined;
  // §4.3: a zone that is not known is taken for UTC.
  const zone = parseZone(zoneText) ?? (ZONE_HOURS.get(zoneText) ?? 0) * 60;
  return { time: local - zone * 60_000, zone, isLeapSecond: second === '60' };
}
