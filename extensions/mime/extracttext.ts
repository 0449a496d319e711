// RFC 5703 §7.
import {
  andThen,
  defineCommand,
  defineExtension,
  literal,
  type MimePart,
  number,
  ScriptError,
} from '../../core/index.ts';
import { searchableText } from '../html-text/index.ts';
import { MODIFIERS, writableVariable } from '../variables/index.ts';
import { isInLoop } from './foreverypart.ts';
import { currentPart } from './position.ts';

function hasText(part: MimePart): boolean {
  return part.children.length === 0 && !part.type.startsWith('multipart/') && part.isDecodable;
}

function firstCharacters(text: string, count: number): string {
  if (text.length <= count) return text;
  let end = 0;
  for (let taken = 0; taken < count; taken++) end += (text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1;
  return text.slice(0, end);
}

const extractText = defineCommand({
  name: 'extracttext',
  accepts: { modify: MODIFIERS },
  tags: { first: number() },
  positional: { name: literal(writableVariable) },
  compile({ modify, first = Infinity, name }, context) {
    if (!isInLoop(context)) throw new ScriptError('"extracttext" must be inside a "foreverypart" loop');
    return (run) =>
      andThen(currentPart(run), (part) =>
        andThen(part && hasText(part) ? searchableText(part, run) : '', (text) =>
          name.set(run, modify(firstCharacters(text, first))),
        ),
      );
  },
});

export const extracttext = defineExtension({
  name: 'extracttext',
  specification: 'RFC 5703',
  needs: ['variables', 'foreverypart'],
  commands: [extractText],
});
