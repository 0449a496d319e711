import {
  asciiUpperCase,
  ConfigError,
  decodeModifiedUtf7,
  encodeModifiedUtf7,
  isUnicode,
  quote,
  ScriptError,
} from '../../core/index.ts';
import { refusal } from './refusal.ts';

const MAX_FOLDER_NAME = 255;

/** A `mailbox` section of Dovecot's `namespace`. */
export interface MailboxSettings {
  /** Without the namespace's prefix. */
  readonly name: string;
  /** Unless this is `no`, the mailbox always exists. */
  readonly auto?: 'no' | 'create' | 'subscribe';
  /** RFC 6154 attributes, as a list or with blanks between them. */
  readonly specialUse?: string | readonly string[];
}

/** Dovecot's `namespace` section. */
export interface NamespaceSettings {
  /** Between the levels of a name, as users see it. The default is `.`. */
  readonly separator?: string;
  /** What every name but `INBOX` starts with, such as `INBOX.`. */
  readonly prefix?: string;
  readonly mailboxes?: readonly MailboxSettings[];
}

/** Translates between mailbox names and Maildir++ folder names. The folder of `INBOX` is `''`. */
export class Namespace {
  readonly separator: string;
  readonly prefix: string;
  /** By folder name. */
  readonly declared = new Map<string, { auto: MailboxSettings['auto']; specialUse: readonly string[] }>();

  constructor({ separator, prefix = '', mailboxes = [] }: NamespaceSettings) {
    this.separator = separator || '.';
    if (!/^(?![%*&])[!-~]$/.test(this.separator)) {
      throw new ConfigError(`the namespace separator ${quote(this.separator)} must be one ASCII sign, such as . or /`);
    }
    if (prefix && !prefix.endsWith(this.separator)) {
      throw new ConfigError(`the namespace prefix ${quote(prefix)} must end in the separator ${quote(this.separator)}`);
    }
    this.prefix = this.normalize(prefix);
    for (const { name, auto = 'no', specialUse = [] } of mailboxes) {
      const folder = this.#translate(this.normalize(name) === 'INBOX' ? name : this.prefix + name);
      if (typeof folder !== 'string') throw new ConfigError(`namespace: ${folder.message}`);
      const uses = typeof specialUse === 'string' ? (specialUse.match(/\S+/g) ?? []) : specialUse;
      this.declared.set(folder, { auto, specialUse: uses });
    }
  }

  /** The name with a first level of `INBOX` in upper case. */
  normalize(name: string): string {
    const isInbox = asciiUpperCase(name.slice(0, 5)) === 'INBOX' && (name[5] ?? this.separator) === this.separator;
    return isInbox ? `INBOX${name.slice(5)}` : name;
  }

  /** Whether the mailbox exists even before its folder does. */
  isAutomatic(folder: string): boolean {
    return folder === '' || (this.declared.get(folder)?.auto ?? 'no') !== 'no';
  }

  /** Throws a `ScriptError` that says why, for a name that cannot be stored. */
  folderOf(name: string): string {
    const folder = this.#translate(name);
    if (typeof folder !== 'string') throw folder;
    return folder;
  }

  /** `undefined` for a name that cannot be stored. */
  possibleFolderOf(name: string): string | undefined {
    const folder = this.#translate(name);
    return typeof folder === 'string' ? folder : undefined;
  }

  /** `undefined` for a folder that no name leads to. */
  nameOf(folder: string): string | undefined {
    if (folder === '') return 'INBOX';
    const levels = decodeModifiedUtf7(folder.slice(1))?.split('.');
    const name = levels && this.prefix + levels.join(this.separator);
    return name !== undefined && this.possibleFolderOf(name) === folder ? name : undefined;
  }

  #translate(given: string): string | ScriptError {
    const name = this.normalize(given);
    if (name === 'INBOX') return '';
    const invalid = (reason: string): ScriptError => refusal('CANNOT', `the mailbox name ${quote(given)} ${reason}`);
    if (!name.startsWith(this.prefix)) return invalid(`must start with ${quote(this.prefix)}`);
    if (!isUnicode(name)) return invalid('is not valid UTF-8');
    if (/[\p{Cc}\u2028\u2029]/u.test(name)) return invalid('holds a control character');
    const levels = name.slice(this.prefix.length).split(this.separator);
    if (levels.includes('')) return invalid(name === '' ? 'is empty' : 'has an empty level');
    if (levels[0]?.startsWith('~')) return invalid('must not start with "~"');
    const reserved = /[./]/.exec(levels.join(''));
    if (reserved) return invalid(`must not hold "${reserved[0]}"; levels are separated by "${this.separator}"`);
    const folder = `.${encodeModifiedUtf7(levels.join('.'))}`;
    return folder.length > MAX_FOLDER_NAME ? invalid('is too long') : folder;
  }
}
