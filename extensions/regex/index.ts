// draft-ietf-sieve-regex-01.
import {
  asciiCasemap,
  defineExtension,
  defineTags,
  errorText,
  flag,
  MATCH_TYPE,
  type MatchType,
  octet,
  ScriptError,
} from '../../core/index.ts';
import { defineModifier } from '../variables/index.ts';
import { Pattern } from './pattern.ts';

export { Pattern } from './pattern.ts';

/** The match type `:regex`. */
export const regexMatchType: MatchType = {
  name: 'regex',
  check({ name }) {
    if (name === octet.name || name === asciiCasemap.name) return;
    throw new ScriptError(`":regex" works with "${asciiCasemap.name}" and "${octet.name}", not with "${name}"`);
  },
  prepare(keys, { name }, context, isConstant) {
    const patterns = keys.flatMap((key) => {
      try {
        return new Pattern(key, name === asciiCasemap.name);
      } catch (error) {
        // As in Pigeonhole, a bad pattern that comes from a variable matches nothing.
        if (isConstant) throw error;
        context.warn(errorText(error));
        return [];
      }
    });
    return {
      test({ text, folded }) {
        const found = patterns.find((pattern) => pattern.test(folded));
        return !!found && (() => found.spans(folded).map(([start, end]) => octet.folding.slice(text, start, end)));
      },
      screen: { kind: 'contains', literals: patterns.flatMap(({ literals }) => literals) },
    };
  },
};

export const regex = defineExtension({
  name: 'regex',
  specification: 'draft-ietf-sieve-regex-01',
  tags: [
    defineTags({ point: MATCH_TYPE, tags: { regex: flag() }, compile: () => regexMatchType }),
    defineModifier({
      name: 'quoteregex',
      precedence: 20,
      apply: (value) => value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'),
    }),
  ],
});
