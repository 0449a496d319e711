import { readFile, stat } from 'node:fs/promises';
import { decodeOctets, errorCode, errorText, TemporaryError, withoutByteOrderMark } from '../../core/index.ts';

/** The `name[=value]` fields of a user. A name alone has the value `''`. */
export type Fields = ReadonlyMap<string, string>;

/** One line: `user:password:uid:gid:gecos:home:shell:extra fields`. */
export interface PasswdEntry {
  readonly origin: string;
  readonly password: string;
  readonly home: string;
  readonly extra: string;
}

/** Reads fields that are separated by white space. */
export function parseFields(text = ''): Fields {
  const fields = new Map<string, string>();
  for (const word of text.match(/\S+/g) ?? []) {
    const at = word.search(/=|$/);
    fields.set(word.slice(0, at), word.slice(at + 1));
  }
  return fields;
}

/** Passwd-files by path. Each is read again when it changes. */
export class PasswdFiles {
  readonly #cache = new Map<string, { stamp: string; entries: ReadonlyMap<string, PasswdEntry> }>();

  /** A file that is missing is an error, unless it is `optional`. */
  async find(file: string, name: string, optional: boolean): Promise<PasswdEntry | undefined> {
    try {
      const { ino, size, ctimeNs } = await stat(file, { bigint: true });
      const stamp = `${ino} ${size} ${ctimeNs}`;
      let cached = this.#cache.get(file);
      if (cached?.stamp !== stamp) {
        cached = { stamp, entries: parse(await readFile(file), file) };
        this.#cache.set(file, cached);
      }
      return cached.entries.get(name);
    } catch (cause) {
      this.#cache.delete(file);
      if (optional && ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(errorCode(cause) ?? '')) return undefined;
      throw new TemporaryError(`${file}: cannot read the passwd-file (${errorText(cause)})`, { cause });
    }
  }
}

function parse(bytes: Buffer, file: string): Map<string, PasswdEntry> {
  const entries = new Map<string, PasswdEntry>();
  const lines = decodeOctets(withoutByteOrderMark(bytes)).split(/\r\n|\r|\n/);
  for (const [index, line] of lines.entries()) {
    const [name = '', password = '', , , , home = '', , ...extra] = line.trimStart().split(':');
    if (!name || name.startsWith('#') || entries.has(name)) continue;
    entries.set(name, { origin: `${file}:${index + 1}`, password, home, extra: extra.join(':') });
  }
  return entries;
}
