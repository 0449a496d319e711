// Comparators, match types, address parts, and the tests for envelopes and dates.
import test from 'ava';
import fc from 'fast-check';
import { type Search } from '../../core/index.ts';
import { Pattern } from '../../extensions/regex/index.ts';
import { probe } from '../support/probe.ts';

const message = `From: "A" <a+x+y@example.org>
To: b@example.org, Group: c+@example.org, d@example.org;
To: e-f@example.org
Cc: g@example.org
Received: by x; 1 Jan 99 01:02 EST
Received: by y; 29 Feb 2001 00:00:00 +0000
Date: Tue, 29 Feb 2000 23:59:58 -0130 (comment)

`;
const { holds, after, log } = probe(
  [
    'subaddress',
    'envelope',
    'relational',
    'index',
    'date',
    'regex',
    'encoded-character',
    'comparator-i;ascii-numeric',
    'comparator-i;unicode-casemap',
  ],
  {
    message,
    now: new Date('2024-12-31T23:30:00Z'),
    envelope: { from: '', to: 'user@example.org', originalTo: 'Alias+tag@example.org' },
  },
);

/** Declares a test of calls that must be true, and of others that must be false. */
function truths(title: string, trueCalls: readonly string[], falseCalls: readonly string[] = []): void {
  test(title, async (t) => {
    for (const call of trueCalls) t.true(await holds(call), call);
    for (const call of falseCalls) t.false(await holds(call), call);
  });
}

truths(
  'the first delimiter splits user from detail, and an address without one has no detail',
  ['address :user "from" "a"', 'address :detail "from" "x+y"', 'address :detail "to" ""', 'address :user "cc" "g"'],
  ['address :detail :matches "cc" "*"'],
);

test('each character of recipient_delimiter is a delimiter', async (t) => {
  t.true(
    await holds('allof (address :detail "to" "f", address :user "from" "a")', {
      settings: { recipient_delimiter: '-+' },
    }),
  );
});

truths(
  'the envelope has the original recipient, and a null sender that is empty and counts as none',
  ['envelope :detail "TO" "tag"', 'envelope :domain "from" ""', 'envelope :count "eq" ["from", "to"] "1"'],
  ['envelope :localpart "to" "user"', 'envelope :matches "auth" "*"'],
);

truths(
  ':count adds up fields or addresses, and :value holds if any pair does',
  [
    'header :count "eq" ["to", "cc"] "3"',
    'address :count "eq" "to" "4"',
    'address :localpart :value "GT" "to" ["z", "D"]',
  ],
  ['header :value "ne" "none" "x"', 'address :value "lt" "to" "a"'],
);

const numeric = (a: string, relation: string, b: string): string =>
  `string :comparator "i;ascii-numeric" :value "${relation}" "${a}" "${b}"`;

truths(
  'i;ascii-numeric reads leading digits of any length, and takes other text for infinity',
  [numeric('007x', 'eq', '7'), numeric('9', 'lt', '10'), numeric('', 'eq', '-1'), numeric('x', 'gt', '9'.repeat(400))],
  [numeric('9007199254740993', 'eq', '9007199254740992')],
);

truths(
  ':index counts fields, from either end and across names',
  ['address :index 2 "to" "e-f@example.org"', 'header :index 1 :last ["to", "cc"] "g@example.org"'],
  ['address :index 2 "to" "b@example.org"', 'header :index 3 :matches "to" "*"'],
);

test('mistakes in these arguments are refused', async (t) => {
  for (const [call, problem] of [
    ['envelope "nope" ""', /unknown envelope part/],
    ['address :user :domain "to" ""', /cannot be used together/],
    ['header :value "is" "to" ""', /unknown relation/],
    ['header :contains :comparator "i;ascii-numeric" "to" "1"', /cannot match parts/],
    ['header :last "to" ""', /needs ":index"/],
    ['header :index 0 "to" ""', /counts from 1/],
    ['date :zone "+0100" :originalzone "date" "year" ""', /cannot be used together/],
    ['header :regex :comparator "i;ascii-numeric" "to" "1"', /":regex" works with/],
  ] as const) {
    await t.throwsAsync(holds(call), { message: problem });
  }
});

test('a date has each of its parts, in the zone that is asked for', async (t) => {
  const parts = 'year month day date julian hour minute second time iso8601 std11 zone WEEKDAY'.split(' ');
  const commands = parts.map((part) => `if date :originalzone :matches "date" "${part}" "*" { debug_log "\${0}"; }`);
  t.is(
    (await log(commands.join(''))).join('|'),
    '2000|02|29|2000-02-29|51603|23|59|58|23:59:58|2000-02-29T23:59:58-01:30|Tue, 29 Feb 2000 23:59:58 -0130|-0130|2',
  );
  t.is(await after('date :zone "-0000" :matches "date" "iso8601" "*"', '${0}'), '2000-03-01T01:29:58Z');
});

truths(
  'date reads the first field, after its semicolon, and only a day that exists',
  [
    'date :zone "+0000" "received" "time" "06:02:00"',
    'date :index 2 :count "eq" "received" "year" "0"',
    'currentdate :zone "+0100" "year" "2025"',
  ],
  ['date :index 2 :matches "received" "year" "*"', 'date :matches "none" "year" "*"', 'date :matches "date" "era" "*"'],
);

const unicode = (type: string, value: string, key: string): string =>
  `string :comparator "i;unicode-casemap" ${type} "${value}" "${key}"`;

truths(
  'i;unicode-casemap compares title case, decomposed, in the order of UTF-8',
  [
    unicode(':is', 'école', 'E\u0301COLE'),
    unicode(':is', 'ǆσςᾳ', 'ǄΣΣᾼ'),
    unicode(':contains', 'привет', 'ИВ'),
    unicode(':value "lt"', 'é', 'F'),
    unicode(':value "lt"', '\ue000', '😀'),
  ],
  [
    unicode(':is', 'ß', 'SS'),
    unicode(':is', 'é', 'e'),
    unicode(':is', 'Ǆ', 'DŽ'),
    unicode(':is', 'a${hex:ff}', 'A${hex:ff}'),
  ],
);

test('with i;unicode-casemap, wildcards take whole characters and capture them as they were', async (t) => {
  t.is(await after(unicode(':matches', 'é😀한ü-ǆx', '???Ü-*X'), '${1} ${2} ${3} ${4}'), 'é 😀 한 ǆ');
  t.is(await after(unicode(':matches', 'café', '*?'), '${1} ${2}'), 'caf é');
});

const regex = (value: string, key: string, tags = ''): string =>
  `string :regex ${tags} "${value}" "${key.replaceAll('\\', '\\\\')}"`;

truths(
  ':regex takes POSIX extended expressions, and ignores case by default',
  [
    regex('aB1', '^[[:lower:]]{2}[^a-z]$'),
    regex('a]-', '^[]a-]+$'),
    regex('a${hex:0a}b', 'a.b'),
    regex('a b', '\\<b\\>'),
    regex('', 'x{0,2000}'),
    regex('é', '^..$'),
  ],
  [
    regex('A', 'a', ':comparator "i;octet"'),
    regex('a', '[^A]'),
    regex('a${hex:0a}b', '^b'),
    regex('a b', 'a\\<'),
    regex('a b', '\\>b'),
  ],
);

test(':regex captures the leftmost, longest match, also in the longest field that is read', async (t) => {
  t.is(await after(regex('xAbcd', '(z)?(a|ab)(c|bcd)?'), '${0},${1},${2},${3}'), 'Abcd,,A,bcd');
  const long = `Subject: ${'ab '.repeat(34_000)}<Né>\n\n`;
  t.is(await after('header :regex "subject" "<([^>]+)>"', '${1}', { message: long }), 'Né');
});

test('a bad pattern is refused, unless it comes from a variable', async (t) => {
  for (const key of ['(', '[a', '*a', 'a{2,1}', '[z-a]', '[[:nope:]]', '(a)\\1', '(a{200}){200}', '('.repeat(99)]) {
    await t.throwsAsync(holds(regex('a', key)), { message: /regular expression .* is not valid/ });
  }
  t.deepEqual(await log('set "p" "("; if not string :regex "(" "${p}" { debug_log "no"; }'), ['no']);
});

test(':quoteregex makes any text match itself', async (t) => {
  const commands =
    'set "a" "^(a|b)*[c]{1}.+?\\\\$"; set :quoteregex "q" "${a}"; if string :regex "${a}" "^${q}$" { debug_log "same"; }';
  t.deepEqual(await log(commands), ['same']);
});

function finish<T>(search: Search<T>): { result: T; payments: number[] } {
  for (const payments: number[] = []; ;) {
    const step = search.next();
    if (step.done) return { result: step.value, payments };
    payments.push(step.value);
  }
}

test('a costly search pays as it goes, in proportion to the subject', (t) => {
  const noise = fc.sample(fc.constantFrom('a', 'b'), { seed: 1, numRuns: 8000 }).join('');
  for (const source of ['(a*b*)*(a|b)+c', 'a[ab]{200}c']) {
    for (const method of ['test', 'spans'] as const) {
      const [half = 0, whole = 0] = [noise.slice(0, 4000), noise].map((subject) => {
        const { payments } = finish<unknown>(new Pattern(source)[method](subject));
        t.true(Math.max(...payments) < 100_000);
        return payments.reduce((sum, work) => sum + work);
      });
      t.true(whole < 2.2 * half);
    }
  }
  const pattern = new Pattern('a[ab]{200}c');
  t.deepEqual(
    [finish(pattern.test(`${noise}a${'b'.repeat(200)}c`)).result, finish(pattern.test(noise)).result],
    [true, false],
  );
});
