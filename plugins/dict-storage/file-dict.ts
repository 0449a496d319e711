// Keys and values on alternate lines.
import { readFile, stat } from 'node:fs/promises';
import { encodeOctets, expandUserPath } from '../../core/index.ts';
import { unlessMissing } from '../missing-files.ts';
import type { DictDriver } from './dict.ts';

const MAX_FILES = 64;
const ESCAPES: Readonly<Record<string, string>> = { 0: '\0', 1: '\x01', t: '\t', r: '\r', n: '\n' };

/** Keys and values hold one character per octet. */
type Entries = ReadonlyMap<string, string>;

function parse(text: string): Entries {
  const lines = text
    .split(/\r?\n/)
    .map((line) => line.replace(/\x01(.?)/gs, (_, code: string) => ESCAPES[code] ?? code));
  if (text.endsWith('\n')) lines.pop();
  const entries = new Map<string, string>();
  for (let at = 0; at + 1 < lines.length; at += 2) entries.set(lines[at] as string, lines[at + 1] as string);
  return entries;
}

/** `file:PATH`. All users see the same keys, and a missing file is an empty dict. */
export function fileDriver(): DictDriver {
  const parsed = new Map<string, { stamp: string; entries: Entries }>();
  const read = async (file: string): Promise<Entries> => {
    const status = await unlessMissing(stat(file));
    if (!status) return new Map();
    if (!status.isFile()) throw new Error(`the dict ${file} is not a regular file`);
    const stamp = `${status.ino} ${status.size} ${status.ctimeMs}`;
    const known = parsed.get(file);
    if (known?.stamp === stamp) return known.entries;
    // A file's time is coarse, so one that has just changed can change again and keep its stamp.
    const isSettled = Date.now() - status.ctimeMs > 2000;
    const entries = parse(await readFile(file, 'latin1'));
    if (parsed.size >= MAX_FILES) parsed.clear();
    if (isSettled) parsed.set(file, { stamp, entries });
    return entries;
  };
  return async (argument, user) => {
    const file = expandUserPath(argument.replace(/:lock=(fcntl|flock)$/, ''), user);
    const entries = await read(file);
    return {
      place: `file:${file}`,
      isLocal: true,
      async lookup(key) {
        const value = entries.get(encodeOctets(`priv/${key}`).toString('latin1'));
        return value === undefined ? undefined : Buffer.from(value, 'latin1');
      },
    };
  };
}
