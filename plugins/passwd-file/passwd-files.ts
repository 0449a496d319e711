import { access, constants } from 'node:fs/promises';
import {
  decodeOctets,
  errorCode,
  errorText,
  expandUserVariables,
  TemporaryError,
  withoutByteOrderMark,
} from '../../core/index.ts';
import { ParsedFiles } from '../parsed-files.ts';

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
  readonly #files = new ParsedFiles(parse);

  /** The entry for `key` in the file that `template` gives for the user `name`. */
  async find(template: string, name: string, key: string): Promise<PasswdEntry | undefined> {
    const file = expandUserVariables(template, { name });
    try {
      return (await this.#files.read(file)).get(key);
    } catch (cause) {
      if (await isUnservedDomain(template, cause)) return undefined;
      throw new TemporaryError(`${file}: cannot read the passwd-file (${errorText(cause)})`, { cause });
    }
  }
}

/** Rejects when the file cannot be read, or, where each domain has its own, when the folder for all is missing. */
export function checkReadable(template: string): Promise<void> {
  return template.includes('%') ? access(sharedFolderOf(template)) : access(template, constants.R_OK);
}

function sharedFolderOf(template: string): string {
  return `${template.slice(0, template.lastIndexOf('/', template.indexOf('%')) + 1)}.`;
}

/**
 * Where each domain has its own file, a missing one is a domain that is not served here. When the folder for all of
 * them is missing, that is a fault, and must not have everybody's mail refused.
 */
async function isUnservedDomain(template: string, failure: unknown): Promise<boolean> {
  if (!template.includes('%') || !['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(errorCode(failure) ?? ''))
    return false;
  return access(sharedFolderOf(template)).then(
    () => true,
    () => false,
  );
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
