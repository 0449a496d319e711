// Builds the MIME tree. mailsplit finds the parts; they are kept as ranges of the message's own bytes.
import { finished } from 'node:stream/promises';
import type { SplitterChunk } from '@zone-eu/mailsplit';
import { errorCode, ScriptError } from '../errors.ts';
import { MimePart } from './mime-part.ts';

const MAX_DEPTH = 100;
const MAX_PARTS = 10_000;

interface Outline {
  readonly start: number;
  readonly children: Outline[];
}

/** Whether the part can have parts inside it. */
export function isContainer(part: MimePart): boolean {
  return part.type.startsWith('multipart/') || holdsMessage(part);
}

function holdsMessage({ type, encoding }: MimePart): boolean {
  return (type === 'message/rfc822' || type === 'message/global') && /^(7bit|8bit|binary)$/.test(encoding);
}

/** Where each part below this one starts. Attached messages are left closed. */
async function outlineOf(message: Buffer, part: MimePart): Promise<Outline> {
  const { default: Splitter } = await import('@zone-eu/mailsplit/lib/message-splitter.js');
  const splitter = new Splitter({ ignoreEmbedded: true, maxChildNodes: MAX_PARTS });
  const outlines = new Map<unknown, Outline>();
  let position = part.start;
  splitter.on('data', (chunk: SplitterChunk) => {
    if (chunk.type !== 'node') {
      position += chunk.value.length;
      return;
    }
    const outline = { start: position, children: [] };
    outlines.get(chunk.parentNode)?.children.push(outline);
    outlines.set(chunk, outline);
    position += chunk._headerlen;
  });
  try {
    await finished(splitter.end(message.subarray(part.start, part.end)));
  } catch (cause) {
    if (errorCode(cause) !== 'EMAXLEN') throw cause;
    throw new ScriptError(`the message has more than ${MAX_PARTS} MIME parts, or a part's header is over 1 MB`, {
      cause,
      limit: 'MIME parts',
    });
  }
  return outlines.values().next().value ?? { start: part.start, children: [] };
}

/** RFC 2046 §5.1.1: the line ending before a delimiter belongs to the delimiter. */
function beforeLineEnding(message: Buffer, lineStart: number, floor: number): number {
  return Math.max(floor, lineStart - (message[lineStart - 2] === 13 ? 2 : 1));
}

function startOfLineBefore(message: Buffer, position: number): number {
  return message.lastIndexOf(10, position - 2) + 1;
}

/** Fills in the children of `root`, all the way down. */
export async function growTree(message: Buffer, root: MimePart): Promise<MimePart> {
  let count = 0;

  async function grow(part: MimePart, depth: number, known?: Outline): Promise<void> {
    if (depth > MAX_DEPTH) {
      throw new ScriptError(`the message's MIME parts are nested over ${MAX_DEPTH} deep`, { limit: 'MIME depth' });
    }
    if (++count > MAX_PARTS) {
      throw new ScriptError(`the message has more than ${MAX_PARTS} MIME parts`, { limit: 'MIME parts' });
    }
    if (!isContainer(part)) return;
    const bodyStart = part.end - part.body.length;
    if (holdsMessage(part)) {
      const inner = new MimePart(message, bodyStart, part.end);
      part.children = [inner];
      return grow(inner, depth + 1);
    }
    const outlines = (known ?? (await outlineOf(message, part))).children.filter(({ start }) => start <= part.end);
    const lastStart = outlines.at(-1)?.start ?? bodyStart;
    const closing = message.subarray(0, part.end).indexOf(`\n--${part.parameters.get('boundary')}--`, lastStart - 1);
    const endBefore = (next: Outline | undefined, floor: number): number => {
      if (next) return beforeLineEnding(message, startOfLineBefore(message, next.start), floor);
      return closing < 0 ? part.end : beforeLineEnding(message, closing + 1, floor);
    };
    part.preamble = message.subarray(bodyStart, endBefore(outlines[0], bodyStart));
    if (closing >= 0) part.epilogue = message.subarray(message.indexOf(10, closing + 1) + 1 || part.end, part.end);
    const inDigest = part.type === 'multipart/digest';
    part.children = outlines.map(
      ({ start }, index) => new MimePart(message, start, endBefore(outlines[index + 1], start), { inDigest }),
    );
    for (const [index, child] of part.children.entries()) await grow(child, depth + 1, outlines[index]);
  }

  await grow(root, 0);
  return root;
}
