// Where in the message a script's loops are. A place is a path, so that it outlasts edits to the message.
import {
  andThen,
  type Awaitable,
  defineState,
  type Message,
  type MimePart,
  type Run,
  ScriptError,
} from '../../core/index.ts';

/** The index of the child to take at each level, from the root down. */
export type Path = readonly number[];

/** One running `foreverypart`. */
export interface Loop {
  path: Path;
  /** The length of the path of the part that the loop stays within. */
  floor: number;
  /** True when the current part has been replaced, so that the loop does not go into it. */
  skipsChildren: boolean;
}

/** Outermost first. A script that is included inside a loop is inside that loop (RFC 6609 §3.5). */
export const LOOPS = defineState('script', (): Loop[] => []);

/** An edit makes the message be copied and parsed again. This bounds the sum, in the unit of `run.spend`. */
const MAX_PARSING = 2 ** 31;

const PARSED = defineState('message', (): { work: number; last?: { message: Message; root: MimePart } } => ({
  work: 0,
}));

/** The MIME tree of the message as it is now. */
export function mimeTree(run: Run): Awaitable<MimePart> {
  const { message } = run;
  const parsed = run.state(PARSED);
  if (parsed.last?.message === message) return parsed.last.root;
  if (parsed.work > MAX_PARSING) {
    throw new ScriptError('the script edits this message too often for its size', { limit: 'MIME edits' });
  }
  return andThen(message.mime(run), (root) => {
    // Actions keep the messages that they saw.
    parsed.last?.message.forgetMime();
    parsed.last = { message, root };
    parsed.work += root.end + root.treeWork;
    return root;
  });
}

/** The MIME tree for a loop to walk. Its root may have an earlier header, which RFC 5293 §7 allows. */
export function loopTree(run: Run): Awaitable<MimePart> {
  const { last } = run.state(PARSED);
  return last?.message.sharesBodyWith(run.message) ? last.root : mimeTree(run);
}

/** The part at the end of a path, if the message has it. */
export function partAt(root: MimePart, path: Path): MimePart | undefined {
  return path.reduce<MimePart | undefined>((part, index) => part?.children[index], root);
}

/** The path of the part that the innermost loop is at. Outside loops, that of the whole message. */
export function currentPath(run: Run): Path {
  return run.state(LOOPS).at(-1)?.path ?? [];
}

/** The part that the innermost loop is at, to be read. */
export function currentPart(run: Run): Awaitable<MimePart | undefined> {
  return andThen(loopTree(run), (root) => partAt(root, currentPath(run)));
}
