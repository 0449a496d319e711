// RFC 5173.
import {
  andThen,
  type Argument,
  type Awaitable,
  compileKeys,
  decodeOctets,
  defineExtension,
  defineTest,
  flag,
  keyList,
  type Keys,
  type MimePart,
  type Run,
  some,
  stringList,
  type Value,
  type ValueSource,
} from '../core/index.ts';
import { isHtml, searchableText } from './html-text/index.ts';
import { mimeTree } from './mime/index.ts';

/** §4: without the empty line after the header there is no body, not even an empty one. */
function hasBody(run: Run): boolean {
  return run.message.header.isClosed;
}

function partsSource(
  id: string | undefined,
  extract: (part: MimePart, run: Run) => Awaitable<readonly string[] | string>,
): ValueSource {
  return {
    id,
    read(run) {
      if (!hasBody(run)) return [];
      const values: string[] = [];
      const collect = (part: MimePart): Awaitable<boolean> =>
        andThen(extract(part, run), (found) => {
          values.push(...(typeof found === 'string' ? [found] : found));
          return false;
        });
      return andThen(mimeTree(run), (root) => andThen(some(root.walk(), collect), () => values));
    },
  };
}

/** §5.2. */
function contentOf(part: MimePart): readonly string[] {
  if (part.type.startsWith('multipart/')) return [part.preamble, part.epilogue].map(decodeOctets);
  const [message] = part.children;
  if (message) return [decodeOctets(message.header.bytes).replace(/(^|\n)\r?\n$/, '$1')];
  const isText = part.type.startsWith('text/') || part.parameters.has('charset');
  return [isText ? part.text() : decodeOctets(part.content())];
}

function contentSource(types: Value<readonly string[]>): ValueSource {
  return partsSource(types.constant && `body:content ${JSON.stringify(types.constant)}`, (part, run) => {
    const mainType = part.type.slice(0, part.type.indexOf('/'));
    const isWanted = types(run).some((type) => type === '' || type === mainType || type === part.type);
    return isWanted ? andThen(run.spend(part.body.length), () => contentOf(part)) : [];
  });
}

const textSource = partsSource('body:text', (part, run) =>
  part.type.startsWith('text/') || isHtml(part) ? searchableText(part, run) : [],
);

const rawSource: ValueSource = {
  id: 'body:raw',
  read: (run) => (hasBody(run) ? andThen(run.message.body(), (bytes) => [decodeOctets(bytes)]) : []),
};

function withCrlf(source: ValueSource): ValueSource {
  return {
    id: source.id?.concat(' crlf'),
    read: (run) => andThen(source.read(run), (values) => values.map((text) => text.replace(/(?<!\r)\n/g, '\r\n'))),
  };
}

const bodyKeys: Argument<{ texts: Value<readonly string[]>; keys: Keys }> = {
  ...keyList(),
  read(given, context) {
    const texts = stringList().read(given, context);
    // §6: the match variables stay as they are.
    return { texts, keys: compileKeys(texts, context, { captures: false }) };
  },
};

function spansLines(keys: readonly string[]): boolean {
  return keys.some((key) => key.includes('\r\n'));
}

const bodyTest = defineTest({
  name: 'body',
  tags: { raw: flag(), content: stringList((type) => type.toLowerCase()), text: flag() },
  exclusive: [['raw', 'content', 'text']],
  positional: { keys: bodyKeys },
  compile({ raw, content, keys: { texts, keys } }) {
    const source = raw ? rawSource : content ? contentSource(content) : textSource;
    // A line break in a key is CRLF (§4), and stored mail often has LF. Other keys are spared the conversion.
    if (texts.constant) return keys.against(spansLines(texts.constant) ? withCrlf(source) : source);
    const [converted, asStored] = [keys.against(withCrlf(source)), keys.against(source)];
    return (run) => (spansLines(texts(run)) ? converted : asStored)(run);
  },
});

export const body = defineExtension({ name: 'body', specification: 'RFC 5173', tests: [bodyTest] });
