// RFC 5231.
import {
  comparingMatcher,
  defineExtension,
  defineTags,
  literal,
  MATCH_TYPE,
  type MatchType,
  quote,
  ScriptError,
} from '../core/index.ts';

const RELATIONS = new Map<string, (order: number) => boolean>([
  ['gt', (order) => order > 0],
  ['ge', (order) => order >= 0],
  ['lt', (order) => order < 0],
  ['le', (order) => order <= 0],
  ['eq', (order) => order === 0],
  ['ne', (order) => order !== 0],
]);

function matchType(name: 'value' | 'count', relation: string): MatchType {
  const holds = RELATIONS.get(relation.toLowerCase());
  if (!holds) throw new ScriptError(`unknown relation ${quote(relation)}; use "gt", "ge", "lt", "le", "eq" or "ne"`);
  return {
    name,
    counts: name === 'count',
    prepare: (keys, comparator) => comparingMatcher(keys, comparator, holds),
  };
}

export const relational = defineExtension({
  name: 'relational',
  specification: 'RFC 5231',
  tags: (['value', 'count'] as const).map((name) =>
    defineTags({
      point: MATCH_TYPE,
      tags: { [name]: literal((relation) => matchType(name, relation)) },
      compile: (tags) => tags[name] as MatchType,
    }),
  ),
});
