// Parses POSIX extended regular expressions (IEEE 1003.1 §9.4), over octets. Like Pigeonhole, which uses the GNU C
// library, it also takes \w, \s, \b and their relatives.
import { ScriptError } from '../../core/index.ts';

export type Expression =
  /** One octet out of a set; `members` has a 1 for each. */
  | { readonly kind: 'set'; readonly members: Uint8Array }
  | { readonly kind: 'octet'; readonly octet: number }
  | { readonly kind: 'assertion'; readonly at: 'start' | 'end' | 'boundary' | 'inside' }
  | { readonly kind: 'group'; readonly inner: Expression }
  | { readonly kind: 'sequence' | 'choice'; readonly items: readonly Expression[] }
  | { readonly kind: 'repeat'; readonly inner: Expression; readonly min: number; readonly max: number };

const MAX_DEPTH = 64;

const CLASSES = new Map(
  Object.entries({
    alnum: /[0-9A-Za-z]/,
    alpha: /[A-Za-z]/,
    blank: /[ \t]/,
    cntrl: /[\x00-\x1f\x7f]/,
    digit: /\d/,
    graph: /[!-~]/,
    lower: /[a-z]/,
    print: /[ -~]/,
    punct: /[!-/:-@[-`{-~]/,
    space: /[ \t-\r]/,
    upper: /[A-Z]/,
    xdigit: /[0-9A-Fa-f]/,
  }),
);
const CLASS_ESCAPES = new Map(Object.entries({ w: /\w/, W: /\W/, s: /[ \t-\r]/, S: /[^ \t-\r]/ }));
const ASSERTIONS = new Map(
  Object.entries({ b: 'boundary', '<': 'boundary', '>': 'boundary', B: 'inside', '`': 'start', "'": 'end' } as const),
);

function addClass(members: Uint8Array, pattern: RegExp): Uint8Array {
  for (let octet = 0; octet < 256; octet++) if (pattern.test(String.fromCharCode(octet))) members[octet] = 1;
  return members;
}

const ANY: Expression = { kind: 'set', members: new Uint8Array(256).fill(1) };

/** With `upperCase`, the expression is for text whose a to z have been made upper case. */
export function parseExpression(pattern: string, upperCase: boolean): Expression {
  let position = 0;

  const fail = (problem: string): never => {
    throw new ScriptError(problem);
  };
  const accept = (text: string): boolean => pattern.startsWith(text, position) && (position += text.length) > 0;
  const literal = (octet: number): Expression => ({
    kind: 'octet',
    octet: upperCase && octet >= 0x61 && octet <= 0x7a ? octet - 0x20 : octet,
  });

  function choice(depth: number): Expression {
    const items = [sequence(depth)];
    while (accept('|')) items.push(sequence(depth));
    return items.length === 1 ? (items[0] as Expression) : { kind: 'choice', items };
  }

  function sequence(depth: number): Expression {
    const items: Expression[] = [];
    while (position < pattern.length && pattern[position] !== '|' && !(depth > 0 && pattern[position] === ')')) {
      let item = atom(depth);
      for (let nesting = depth, bounds; item.kind !== 'assertion' && (bounds = quantifier()); nesting++) {
        if (nesting >= MAX_DEPTH) fail(`it is nested more than ${MAX_DEPTH} deep`);
        item = { kind: 'repeat', inner: item, ...bounds };
      }
      items.push(item);
    }
    return { kind: 'sequence', items };
  }

  function quantifier(): { min: number; max: number } | undefined {
    if (accept('*')) return { min: 0, max: Infinity };
    if (accept('+')) return { min: 1, max: Infinity };
    if (accept('?')) return { min: 0, max: 1 };
    if (pattern[position] !== '{') return undefined;
    const [whole, low = '', comma, high = ''] =
      /^\{(?=[\d,])(\d*)(,?)(\d*)\}/.exec(pattern.slice(position, position + 24)) ??
      fail('"{" must start a count such as {2,5}; write \\\\{ for the character');
    position += whole.length;
    const bounds = { min: Number(low), max: high ? Number(high) : comma ? Infinity : Number(low) };
    return bounds.min <= bounds.max ? bounds : fail(`the count ${whole} runs backwards`);
  }

  function atom(depth: number): Expression {
    const character = pattern[position++] as string;
    if ('*+?{'.includes(character)) fail(`"${character}" has nothing before it to repeat`);
    if (character === '^' || character === '$') return { kind: 'assertion', at: character === '^' ? 'start' : 'end' };
    if (character === '.') return ANY;
    if (character === '[') return bracket();
    if (character === '\\') return escape(pattern[position++] ?? fail('it ends in a backslash'));
    if (character !== '(') return literal(character.charCodeAt(0));
    if (depth >= MAX_DEPTH) fail(`it is nested more than ${MAX_DEPTH} deep`);
    const inner = choice(depth + 1);
    return accept(')') ? { kind: 'group', inner } : fail('a "(" is not closed');
  }

  function escape(character: string): Expression {
    if (/[1-9]/.test(character)) fail('back-references are not supported');
    const [members, at] = [CLASS_ESCAPES.get(character), ASSERTIONS.get(character)];
    if (members) return { kind: 'set', members: addClass(new Uint8Array(256), members) };
    return at ? { kind: 'assertion', at } : literal(character.charCodeAt(0));
  }

  function bracket(): Expression {
    const isNegated = accept('^');
    const members = new Uint8Array(256);
    do {
      if (accept('[:')) {
        const name = until(':]');
        addClass(members, CLASSES.get(name) ?? fail('it names an unknown character class'));
        continue;
      }
      const low = member();
      const high = pattern[position + 1] !== ']' && accept('-') ? member() : low;
      if (high < low) fail('a range in "[ ]" runs backwards');
      members.fill(1, low, high + 1);
    } while (!accept(']'));
    for (let octet = 0x61; upperCase && octet <= 0x7a; octet++) if (members[octet]) members[octet - 0x20] = 1;
    return { kind: 'set', members: isNegated ? members.map((isMember) => 1 - isMember) : members };
  }

  function member(): number {
    const text = accept('[.') ? until('.]') : accept('[=') ? until('=]') : pattern[position++];
    if (text === undefined) return fail('a "[" is not closed');
    return text.length === 1 ? text.charCodeAt(0) : fail('it names an unknown collating element');
  }

  function until(end: string): string {
    const [start, stop] = [position, pattern.indexOf(end, position)];
    if (stop < 0) fail('a "[" is not closed');
    position = stop + end.length;
    return pattern.slice(start, stop);
  }

  return choice(0);
}
