import assert from 'node:assert/strict';
import fc from 'fast-check';
import { language } from '../../../extensions/index.ts';
import { MemoryMailStore } from '../../../host-adapters/testing/index.ts';
import { decodeOctets, describeAction, Engine, Message, Settings } from '../../../index.ts';

// Few letters, so that keys overlap with each other and often match.
const word = fc.string({ unit: fc.constantFrom(...'abABé '), maxLength: 5 });
const key = fc.string({ unit: fc.constantFrom(...'abABé'), minLength: 1, maxLength: 4 });
const list = (item: fc.Arbitrary<string>) =>
  fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => JSON.stringify(items));
const join = (...parts: (string | fc.Arbitrary<string>)[]) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((texts) => texts.join(''));
const mostly = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<T>) =>
  fc.oneof({ arbitrary: usual, weight: 6 }, { arbitrary: rare, weight: 1 });

const name = fc.constantFrom('subject', 'X-A');
const keys = mostly(list(key), list(fc.constantFrom('', '${1}', '${v}')));
const wildcards = list(join(fc.constantFrom('', '*', '?'), key, fc.constantFrom('', '*', '*?b*')));
const expressions = list(
  join(fc.constantFrom('', '^', '(a|b)'), key, fc.constantFrom('', '?', '+(.*)', '|bb$', '{0}')),
);
const match = (rest: string | fc.Arbitrary<string>) =>
  join(
    mostly(fc.constant(''), fc.constant(':comparator "i;octet" ')),
    fc.oneof(
      join(':is ', rest, keys),
      join(':contains ', rest, keys),
      join(':matches ', rest, wildcards),
      join(':regex ', rest, expressions),
    ),
  );
const simple = mostly(
  fc.oneof(
    join(
      'header ',
      match(
        join(
          mostly(fc.constant(''), fc.constantFrom(':index 1 ', ':index 1 :last ', ':mime :anychild ')),
          list(name),
          ' ',
        ),
      ),
    ),
    join('address ', match(fc.constantFrom(':localpart "to" ', ':domain "to" ', '"to" ', ':user "to" '))),
  ),
  fc.oneof(
    join('body ', match(fc.constantFrom(':raw ', ':text ', ':content "text" '))),
    join('header :count "ge" ', list(name), ' "2"'),
  ),
);
const condition = mostly(
  simple,
  fc.oneof(join('not ', simple), join(fc.constantFrom('anyof', 'allof'), '(', simple, ', ', simple, ')')),
);
const effect = mostly(
  join('fileinto "', fc.nat(999).map(String), ' ${0},${1},${2}";'),
  fc.oneof(
    join('addheader "', name, '" "', word, '";'),
    join('deleteheader "', name, '";'),
    join('replace "', word, '";'),
    fc.constantFrom('set "v" "${1}";', 'addflag "f";', 'if header :is "subject" "bbb" { stop; }'),
  ),
);
const rule = mostly(
  join('if ', condition, ' { ', effect, ' }'),
  fc.oneof(
    effect,
    join(
      'if ',
      condition,
      ' { ',
      effect,
      ' } elsif ',
      condition,
      ' { ',
      effect,
      ' }',
      fc.constantFrom('', ' else { discard; }'),
    ),
  ),
);
const rules = fc
  .oneof(fc.array(rule, { maxLength: 8 }), fc.array(rule, { minLength: 60, maxLength: 120 }))
  .map((lines) => lines.join('\n'));
const script = mostly(rules, join('foreverypart {\n', rules, '\n}'));

const field = fc.oneof(join(name, ': ', word, '\r\n'), join('To: ', key, fc.constantFrom('', '+b'), '@', key, '\r\n'));
const header = fc.array(field, { maxLength: 5 }).map((fields) => fields.join(''));
const message = fc.oneof(
  join(header, '\r\n', word, '\r\n'),
  join(
    header,
    'Content-Type: multipart/mixed; boundary=x\r\n\r\n--x\r\n',
    header,
    '\r\n',
    word,
    '\r\n--x\r\n\r\n',
    word,
    '\r\n--x--\r\n',
  ),
);

/** Property: with the optimiser and without it, a script plans the same actions on the same bytes. */
export function optimiserIsInvisible() {
  const capabilities =
    'fileinto variables regex relational index body mime foreverypart editheader replace imap4flags subaddress';
  const settings = new Settings().with({ sieve_implicit_extensions: capabilities, sieve_max_actions: 0 });
  const engines = [true, false].map((optimise) => new Engine({ plugins: [language], settings, optimise }));
  const user = { name: 'u' };

  async function plans(engine: Engine, text: string, messages: string[]) {
    const compiled = await engine
      .scriptsOf(user)
      .compile({ name: 's', place: 's', content: Buffer.from(text) }, { isGlobal: false });
    assert.deepEqual(
      compiled.diagnostics.filter(({ severity }) => severity === 'error').map((each) => each.message),
      [],
    );
    const results = [];
    for (const content of messages) {
      const event = {
        kind: 'delivery',
        user,
        message: Message.from(content),
        mailStore: new MemoryMailStore(),
        dryRun: true,
      } as const;
      const { actions, implicitKeep, diagnostics } = await engine.filter(event, { scripts: [compiled] });
      results.push(diagnostics.map(({ line, message }) => [line, message]));
      for (const action of implicitKeep ? [...actions, implicitKeep] : actions) {
        results.push([action.origin?.line, describeAction(action), decodeOctets(await action.message.bytes())]);
      }
    }
    return results;
  }

  return fc.asyncProperty(script, fc.array(message, { minLength: 3, maxLength: 6 }), async (text, messages) => {
    assert.deepEqual(await plans(engines[0], text, messages), await plans(engines[1], text, messages));
  });
}
