// Builds the MIME tree. Parts are kept as ranges of the message's own bytes.
import { ScriptError } from '../errors.ts';
import { encodeOctets } from '../octets.ts';
import { MAX_PARTS, type Outline, outlineOf } from './mime-outline.ts';
import { MimePart } from './mime-part.ts';

const MAX_DEPTH = 100;
/** Each attached message is split on its own, so its bytes count once for each message around it. */
const MAX_SPLIT_AGAIN = 256 * 2 ** 20;

/** Whether the part can have parts inside it. */
export function isContainer(part: MimePart): boolean {
  return (part.type.startsWith('multipart/') || holdsMessage(part)) && part.header.isClosed;
}

function holdsMessage(part: MimePart): boolean {
  const { type } = part;
  return (type === 'message/rfc822' || type === 'message/global') && /^(7bit|8bit|binary)$/.test(part.encoding);
}

/** RFC 2046 §5.1.1: the line ending before a delimiter belongs to the delimiter. */
function beforeLineEnding(message: Buffer, lineStart: number, floor: number): number {
  return Math.max(floor, lineStart - (message[lineStart - 2] === 13 ? 2 : 1));
}

function startOfLineBefore(message: Buffer, position: number): number {
  return message.lastIndexOf(10, position - 2) + 1;
}

/** Where the LF before a multipart's closing delimiter is, or -1. */
function findClosing(message: Buffer, { parameters, end }: MimePart, from: number): number {
  const bytes = message.subarray(0, end);
  const delimiter = encodeOctets(`\n--${parameters.get('boundary') ?? ''}--`);
  for (let at = bytes.indexOf(delimiter, from); at >= 0; at = bytes.indexOf(delimiter, at + 1)) {
    let next = at + delimiter.length;
    while (bytes[next] === 32 || bytes[next] === 9 || bytes[next] === 13) next++;
    if (next === end || bytes[next] === 10) return at;
  }
  return -1;
}

/** Fills in the children of `root`, all the way down. */
export async function growTree(message: Buffer, root: MimePart): Promise<MimePart> {
  let count = 0;
  let split = 0;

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
    // mailsplit may have read this part's type otherwise, and then it has not looked inside.
    const isKnown = known !== undefined && known.children.length > 0;
    if (!isKnown && part !== root && (split += part.body.length) > MAX_SPLIT_AGAIN) {
      throw new ScriptError('the message has too many large messages attached inside each other', {
        limit: 'MIME depth',
      });
    }
    const outlines = (isKnown ? known : await outlineOf(message, part)).children.filter(
      ({ start }) => start >= bodyStart && start <= part.end,
    );
    const lastStart = outlines.at(-1)?.start ?? bodyStart;
    const closing = findClosing(message, part, lastStart - 1);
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
