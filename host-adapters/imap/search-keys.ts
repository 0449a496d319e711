import { errorText } from '../../core/index.ts';
import { Failure } from './failure.ts';
import type { Argument, ImapCore, SearchTerm } from './imap-core.ts';
import { stringArgument } from './syntax.ts';

const MAX_DEPTH = 1000;

/** imap-core drops parentheses, which changes what NOT and OR apply to. So it is given one key at a time. */
export function parseKeys(core: ImapCore, given: readonly Argument[], uids: number[], depth = 0): SearchTerm[] {
  const { tools, search } = core;
  let position = 0;
  const parseKey = (level: number): SearchTerm => {
    const argument = given[position++];
    if (argument === undefined) throw new Failure('BAD', 'A search key is missing');
    if (level > MAX_DEPTH) throw new Failure('BAD', `The search is nested over ${MAX_DEPTH} deep`);
    if (Array.isArray(argument)) return parseKeys(core, argument, uids, level + 1);
    const name = stringArgument(argument).toLowerCase();
    if (name === 'not') return { key: 'not', value: parseKey(level + 1) };
    if (name === 'or') return { key: 'or', value: [parseKey(level + 1), parseKey(level + 1)] };
    const schema = Object.hasOwn(tools.searchSchema, name) ? tools.searchSchema[name] : undefined;
    if (!schema && !/^[\d*]/.test(name)) throw new Failure('BAD', `Unknown search key ${name.toUpperCase()}`);
    // RFC 7162 §3.1.5: MODSEQ may name an entry and its type ahead of the number.
    const isShort = name === 'modseq' && /^\d+$/.test(stringArgument(given[position]));
    const length = name === 'modseq' ? (isShort ? 1 : 3) : Array.isArray(schema) ? schema.length : 0;
    const values = Array.from({ length }, () => stringArgument(given[position++]));
    try {
      return search.parseQueryTerms([name, ...values], uids).query;
    } catch (error) {
      throw new Failure('BAD', errorText(error));
    }
  };
  const terms = [parseKey(depth)];
  while (position < given.length) terms.push(parseKey(depth));
  return terms;
}
