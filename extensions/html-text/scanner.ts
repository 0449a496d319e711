// Splits HTML into text and tags in one pass. It never goes back, so damaged markup cannot make it slow.
import { andThen, type Awaitable, type Run } from '../../core/index.ts';
import { decodeReferences } from './references.ts';

/** Makes text of what the scanner finds. Comments, scripts and style sheets never reach it. */
export interface Writer {
  text(text: string): string;
  /** The name is in lower case, and starts with `/` in an end tag. */
  tag(name: string): string;
}

/** How many characters are scanned for one payment. */
const STRETCH = 32_768;
const MAX_REFERENCE = 16;
/** What one character costs, in the unit of `run.spend`. */
const CHARACTER_WORK = 10;

const MARKUP = /<(?:!--|!\[CDATA\[|\/?[a-z][^\s/<>]*|[!?/])/gi;
const END_OR_QUOTE = />|=\s*["']/g;
const HIDDEN_UNTIL = new Map([
  ['script', /<\/script/gi],
  ['style', /<\/style/gi],
]);

function find(pattern: RegExp, html: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(html);
}

function after(html: string, end: string, from: number): number {
  const at = html.indexOf(end, from);
  return at < 0 ? html.length : at + end.length;
}

function afterTag(html: string, from: number): number {
  for (let at = from; ;) {
    const found = find(END_OR_QUOTE, html, at);
    if (!found) return html.length;
    at = found.index + found[0].length;
    if (found[0] === '>') return at;
    at = after(html, html[at - 1] as string, at);
  }
}

/** Where a text that is too long for one step is cut: not inside a character reference or a surrogate pair. */
function cutOf(html: string, from: number): number {
  const reference = html.slice(from + STRETCH - MAX_REFERENCE, from + STRETCH).lastIndexOf('&');
  const cut = from + STRETCH - (reference < 0 ? 0 : MAX_REFERENCE - reference);
  return (html.codePointAt(cut - 1) ?? 0) > 0xffff ? cut + 1 : cut;
}

/** Writes one piece of markup, and gives the position after it. */
function passMarkup(html: string, markup: RegExpExecArray, writer: Writer, output: string[]): number {
  const name = markup[0].slice(1).toLowerCase();
  const inside = markup.index + markup[0].length;
  if (name === '!--') return after(html, '-->', markup.index + 2);
  if (name === '![cdata[') {
    const end = after(html, ']]>', inside);
    output.push(writer.text(html.slice(inside, end).replace(/\]\]>$/, '')));
    return end;
  }
  output.push(writer.tag(name));
  const end = afterTag(html, inside);
  const closing = HIDDEN_UNTIL.get(name);
  return closing && html[end - 2] !== '/' ? (find(closing, html, end)?.index ?? html.length) : end;
}

/** What the writer makes of the document. */
export function scanHtml(html: string, writer: Writer, run: Run): Awaitable<string> {
  let text = '';
  let position = 0;
  let markup = find(MARKUP, html, 0);
  const step = (output: string[]): void => {
    if (markup?.index === position) {
      position = passMarkup(html, markup, writer, output);
      markup = find(MARKUP, html, position);
      return;
    }
    const limit = markup?.index ?? html.length;
    const end = limit - position > STRETCH ? cutOf(html, position) : limit;
    output.push(writer.text(decodeReferences(html.slice(position, end))));
    position = end;
  };
  const resume = (): Awaitable<string> => {
    while (position < html.length) {
      const start = position;
      const output: string[] = [];
      while (position < Math.min(html.length, start + STRETCH)) step(output);
      text += output.join('');
      const pause = run.spend((position - start) * CHARACTER_WORK);
      if (pause) return andThen(pause, resume);
    }
    return text;
  };
  return resume();
}
