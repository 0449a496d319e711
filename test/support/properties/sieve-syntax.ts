import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createSandbox } from '../../../host-adapters/testing/index.ts';
import { formatDiagnostic } from '../../../index.ts';

const MESSAGE =
  'From: a@example.net\r\nTo: user@example.org\r\nDate: 1 Jan 2026 10:00 +0100\r\nSubject: é\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\nContent-Type: text/html\r\n\r\n<p>x\r\n--b--\r\n';
const STRINGS = [
  '',
  'a',
  '*',
  '(',
  'from',
  'subject',
  'a@example.org',
  '${1}',
  '${a}',
  '${global.a}',
  '${hex:ff 00}',
  'i;octet',
  'i;ascii-numeric',
  'i;unicode-casemap',
  'eq',
  'year',
  '+0100',
  '\\\\Seen',
  'INBOX',
  'mailto:a@example.org',
  'text/html',
  'text/plain',
  '/private/a',
  '__proto__',
  'a\r\nb: c',
];

/** Property: a script made of the language's own words, or of any bytes, ends with an outcome and no internal error. */
export async function scriptSoup() {
  const probe = await createSandbox();
  const all = probe.engine.extensions.filter(({ name }) => !/^(notify|imapflags|vnd.dovecot.duplicate)$/.test(name));
  const { engine, run } = await createSandbox({ settings: { sieve_implicit_extensions: all.map(({ name }) => name) } });
  await probe.engine.close();

  const string = fc.constantFrom(...STRINGS).map((text) => `"${text}"`);
  const values = {
    flag: fc.constant(''),
    number: fc.constantFrom('0', '1', '7', '4G'),
    string,
    'string-list': fc.oneof(
      string,
      fc.array(string, { minLength: 1, maxLength: 3 }).map((list) => `[${list}]`),
    ),
  };
  const tagsOf = ({ tags = {} }) =>
    Object.entries<{ kind: string }>(tags).map(([name, { kind }]) => values[kind].map((value) => `:${name} ${value}`));
  const foreignTags = [
    ...all.flatMap(({ tags = [] }) => tags.flatMap(tagsOf)),
    fc.constantFrom(':is', ':contains', ':matches', ':domain'),
    string.map((name) => `:comparator ${name}`),
  ];
  const call = (definition) => {
    const own = tagsOf(definition);
    const tag =
      own.length > 0
        ? fc.oneof({ arbitrary: fc.oneof(...own), weight: 4 }, { arbitrary: fc.oneof(...foreignTags), weight: 1 })
        : fc.oneof(...foreignTags);
    const positional = Object.values<{ kind: string }>(definition.positional ?? {}).map(({ kind }) => values[kind]);
    return fc
      .tuple(fc.array(tag, { maxLength: 2 }), ...positional)
      .map((parts) => [definition.name, ...parts.flat()].join(' '));
  };
  const list = { kind: 'string-list' };
  const tests = [
    ...engine.extensions.flatMap(({ tests = [] }) => tests),
    ...['header', 'address'].map((name) => ({ name, positional: { list, keys: list } })),
  ];
  const commands = [
    ...all.flatMap(({ commands = [] }) => commands),
    { name: 'keep' },
    { name: 'redirect', positional: { address: { kind: 'string' } } },
  ];
  const simple = fc.oneof(...commands.filter((each) => !('block' in each)).map(call)).map((text) => `${text};`);
  const statement = fc.oneof(
    simple,
    fc.tuple(fc.oneof(...tests.map(call)), simple).map(([condition, body]) => `if ${condition} { ${body} }`),
    simple.map((body) => `foreverypart { ${body} }`),
  );
  const sound = fc.array(statement, { minLength: 1, maxLength: 3 }).map((lines) => Buffer.from(lines.join('\n')));
  const damaged = fc
    .tuple(
      sound,
      fc.nat(),
      fc.nat(4),
      fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.constantFrom(...'"{}[](),;:#\\', 'text:', '/*')),
    )
    .map(([text, at, cut, insert]) =>
      Buffer.concat([text.subarray(0, at % text.length), Buffer.from(insert), text.subarray((at % text.length) + cut)]),
    );

  return fc.asyncProperty(fc.oneof(sound, sound, damaged), async (script) => {
    const { outcome } = await run(script, MESSAGE);
    assert.equal(outcome.status, 'done', `${outcome.error}\n${script}`);
    for (const diagnostic of outcome.diagnostics)
      assert.doesNotMatch(formatDiagnostic(diagnostic), /internal error/, String(script));
  });
}
