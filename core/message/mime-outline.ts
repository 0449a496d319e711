// Finds where a multipart's parts start. mailsplit reads the structure; the content never passes through it.
import { finished } from 'node:stream/promises';
import type { SplitterChunk } from '@zone-eu/mailsplit';
import { errorCode, ScriptError } from '../errors.ts';
import type { MimePart } from './mime-part.ts';

export const MAX_PARTS = 10_000;
/** How many excerpts are split at a time. Other connections get their turn in between. */
const BATCH = 1000;

const [LF, CR, HYPHEN] = [10, 13, 45];
const NEWLINE = Buffer.of(LF);

export interface Outline {
  readonly start: number;
  readonly children: Outline[];
}

/** Lines of the message, without the last LF, and where they start. */
interface Excerpt {
  readonly start: number;
  readonly bytes: Buffer;
}

/** Each excerpt is followed by an empty line, because mailsplit loses a part whose header does not end. */
const PADDING = Buffer.of(LF, LF);

function endsExcerpt(bytes: Buffer, lineStart: number): boolean {
  const [first, second] = [bytes[lineStart], bytes[lineStart + 1]];
  return (
    first === undefined || first === LF || (first === CR && second === LF) || (first === HYPHEN && second === HYPHEN)
  );
}

/** The Content-Type, then each line that could be a delimiter, with the lines after it that could be a header. */
function* excerptsOf(message: Buffer, { header, body, end }: MimePart): Generator<Excerpt> {
  yield { start: 0, bytes: header.first('content-type')?.bytes.subarray(0, -1) ?? NEWLINE };
  const bytes = message.subarray(0, end);
  for (let stop = end - body.length - 1; ;) {
    const start = bytes.indexOf('\n--', stop) + 1;
    if (start === 0) return;
    stop = bytes.indexOf(LF, start);
    while (stop >= 0 && !endsExcerpt(bytes, stop + 1)) stop = bytes.indexOf(LF, stop + 1);
    if (stop < 0) stop = end;
    yield { start, bytes: bytes.subarray(start, stop) };
  }
}

/** Where each part below this one starts. Attached messages are left closed. */
export async function outlineOf(message: Buffer, part: MimePart): Promise<Outline> {
  const { default: Splitter } = await import('@zone-eu/mailsplit/lib/message-splitter.js');
  const splitter = new Splitter({ ignoreEmbedded: true, maxChildNodes: MAX_PARTS });
  const outlines = new Map<unknown, Outline>();
  const pending: Excerpt[] = [];
  /** How far mailsplit has got, from the start of the first pending excerpt. */
  let offset = 0;
  splitter.on('data', (chunk: SplitterChunk) => {
    while (pending[0] && offset >= pending[0].bytes.length + PADDING.length) {
      offset -= (pending.shift() as Excerpt).bytes.length + PADDING.length;
    }
    if (chunk.type === 'node') {
      const outline = { start: Math.min((pending[0]?.start ?? part.end) + offset, part.end), children: [] };
      outlines.get(chunk.parentNode)?.children.push(outline);
      outlines.set(chunk, outline);
    }
    offset += chunk.type === 'node' ? chunk._headerlen : chunk.value.length;
  });

  async function feed(): Promise<void> {
    let batch: Buffer[] = [];
    for (const excerpt of excerptsOf(message, part)) {
      pending.push(excerpt);
      if (batch.push(excerpt.bytes, PADDING) < 2 * BATCH) continue;
      if (await new Promise((resolve) => splitter.write(Buffer.concat(batch), resolve))) return;
      batch = [];
    }
    splitter.end(Buffer.concat(batch));
  }

  try {
    await Promise.all([finished(splitter), feed()]);
  } catch (cause) {
    if (errorCode(cause) !== 'EMAXLEN') throw cause;
    throw new ScriptError(`the message has more than ${MAX_PARTS} MIME parts, or a part's header is over 1 MB`, {
      cause,
      limit: 'MIME parts',
    });
  }
  return outlines.values().next().value ?? { start: part.start, children: [] };
}
