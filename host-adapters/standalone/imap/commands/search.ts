import { errorText } from '../../../../core/index.ts';
import type { Argument, SearchRequest, SearchTerm } from '../../../imap/imap-core.ts';
import { eachCandidate } from '../candidate.ts';
import { type Client, selectionOf } from '../client.ts';
import { Failure } from '../failure.ts';
import { compileSearch } from '../search-match.ts';
import { stringArgument } from '../syntax.ts';

const MAX_DEPTH = 1000;

/** imap-core drops parentheses, which changes what NOT and OR apply to. So it is given one key at a time. */
function parseKeys(client: Client, given: readonly Argument[], depth: number): SearchTerm[] {
  const { tools, search } = client.core;
  let position = 0;
  const parseKey = (level: number): SearchTerm => {
    const argument = given[position++];
    if (argument === undefined) throw new Failure('BAD', 'A search key is missing');
    if (level > MAX_DEPTH) throw new Failure('BAD', `The search is nested over ${MAX_DEPTH} deep`);
    if (Array.isArray(argument)) return parseKeys(client, argument, level + 1);
    const name = stringArgument(argument).toLowerCase();
    if (name === 'not') return { key: 'not', value: parseKey(level + 1) };
    if (name === 'or') return { key: 'or', value: [parseKey(level + 1), parseKey(level + 1)] };
    const schema = Object.hasOwn(tools.searchSchema, name) ? tools.searchSchema[name] : undefined;
    if (!schema && !/^[\d*]/.test(name)) throw new Failure('BAD', `Unknown search key ${name.toUpperCase()}`);
    const values = Array.isArray(schema) ? schema.map(() => stringArgument(given[position++])) : [];
    try {
      return search.parseQueryTerms([name, ...values], selectionOf(client).uids).query;
    } catch (error) {
      throw new Failure('BAD', errorText(error));
    }
  };
  const terms = [parseKey(depth)];
  while (position < given.length) terms.push(parseKey(depth));
  return terms;
}

/** The UIDs of the messages that match. */
export async function findMessages(
  client: Client,
  { query }: Pick<SearchRequest, 'query'>,
): Promise<[{ uidList: number[] }]> {
  const test = compileSearch(query);
  const uidList: number[] = [];
  await eachCandidate(client, selectionOf(client).uids, async (candidate) => {
    if (await test(candidate)) uidList.push(candidate.entry.uid);
  });
  return [{ uidList }];
}

export async function search(client: Client, given: Argument[], isUid: boolean): Promise<void> {
  const selection = selectionOf(client);
  const [{ uidList }] = await findMessages(client, { query: parseKeys(client, given, 0) });
  client.send(['* SEARCH', ...uidList.map((uid) => (isUid ? uid : selection.sequenceNumberOf(uid)))].join(' '));
}
