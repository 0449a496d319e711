import path from 'node:path';
import {
  type Accounts,
  ConfigError,
  type Credentials,
  errorText,
  expandUserPath,
  expandUserVariables,
  isUnicode,
  type Login,
  quote,
  TemporaryError,
  type User,
} from '../../core/index.ts';
import { isRefused, proxyOf } from './login-fields.ts';
import { type Fields, parseFields, type PasswdEntry, PasswdFiles } from './passwd-files.ts';
import { verifyPassword } from './password-schemes.ts';

interface Database {
  /** `[scheme=NAME] [username_format=FORMAT] PATH`, where the path may hold `%d`. For `static`, the fields. */
  readonly args: string;
  readonly defaultFields?: string;
  readonly overrideFields?: string;
  /** Where it is configured, for errors. */
  readonly origin?: string;
}

/** A passwd-file that holds passwords. */
export interface Passdb extends Database {
  /** The users in it may not log in. */
  readonly deny?: boolean;
}

/** A source of homes and per-user settings. `static` has every user of the passdbs. */
export interface Userdb extends Database {
  readonly driver: 'passwd-file' | 'static';
}

/** Dovecot's `passdb` and `userdb` sections, each tried in order. */
export interface PasswdFileOptions {
  readonly passdbs: readonly Passdb[];
  readonly userdbs: readonly Userdb[];
  /** The home of a user for whom the userdb has none, such as `/srv/mail/%d/%n`. */
  readonly mailHome?: string;
  /** Turns the name that a client gave into the user's name. `%Lu` unless given. */
  readonly usernameFormat?: string;
  /** The domain of a name that has none. */
  readonly defaultRealm?: string;
}

/** Fields of a userdb that are not settings. */
const ACCOUNT_FIELDS = ['uid', 'gid', 'home', 'mail_home', 'user', 'allow_all_users'];

/** Accounts from passwd-files. Throws a `ConfigError` for bad `args`. */
export function passwdFileAccounts(options: PasswdFileOptions): Accounts {
  [...options.passdbs, ...options.userdbs.filter(({ driver }) => driver !== 'static')].forEach(parseArgs);
  return new PasswdFileAccounts(options);
}

class PasswdFileAccounts implements Accounts {
  readonly #options: PasswdFileOptions;
  readonly #files = new PasswdFiles();

  constructor(options: PasswdFileOptions) {
    this.#options = options;
  }

  async find(given: string): Promise<User | undefined> {
    const name = this.#nameFor(given);
    return name === undefined ? undefined : this.#user(name, false);
  }

  async authenticate({ name: given, password, remoteAddress }: Credentials): Promise<Login | undefined> {
    const { passdbs } = this.#options;
    if (passdbs.length === 0) throw new ConfigError('nobody can log in: add a passdb with "driver = passwd-file"');
    const name = this.#nameFor(given);
    if (name === undefined || (await this.#isListed(name, true))) return undefined;
    for (const passdb of passdbs) {
      const entry = await this.#entry(passdb, name);
      if (!entry) continue;
      const fields = layered(passdb, parseFields(entry.extra));
      try {
        const isOpen = fields.has('nopassword') && !entry.password;
        if (!isOpen && !(await verifyPassword(password, entry.password, parseArgs(passdb).scheme))) continue;
        if (isRefused(fields, remoteAddress)) return undefined;
        const account = renamed(name, fields);
        const proxy = proxyOf(fields, account);
        const user = await this.#user(account, true);
        if (proxy) return { user: user ?? { name: account }, proxy };
        if (user) return { user };
        throw new ConfigError(`${entry.origin}: ${quote(account)} has a password but is in no userdb; add it to one`);
      } catch (cause) {
        throw placed(cause, entry.origin);
      }
    }
    return undefined;
  }

  #nameFor(given: string): string | undefined {
    const { usernameFormat = '%Lu', defaultRealm } = this.#options;
    const whole = defaultRealm && !given.includes('@') ? `${given}@${defaultRealm}` : given;
    const name = expandUserVariables(usernameFormat || '%u', { name: whole });
    return isUserName(name) ? name : undefined;
  }

  async #isListed(name: string, deny: boolean): Promise<boolean> {
    for (const passdb of this.#options.passdbs) {
      if ((passdb.deny ?? false) === deny && (await this.#entry(passdb, name))) return true;
    }
    return false;
  }

  #entry(database: Database, name: string): Promise<PasswdEntry | undefined> {
    const { file, format } = parseArgs(database);
    return this.#files.find(file, name, expandUserVariables(format, { name }));
  }

  async #user(name: string, isAuthenticated: boolean): Promise<User | undefined> {
    for (const userdb of this.#options.userdbs) {
      if (userdb.driver === 'static') {
        const fields = parseFields(userdb.args);
        const exists =
          isAuthenticated || fields.get('allow_all_users') === 'yes' || (await this.#isListed(name, false));
        if (exists) return this.#userFrom(name, layered(userdb, fields), userdb.origin);
      } else {
        const entry = await this.#entry(userdb, name);
        if (entry) return this.#userFrom(name, layered(userdb, userFieldsOf(entry)), entry.origin);
      }
    }
    return undefined;
  }

  #userFrom(given: string, fields: Fields, origin = 'userdb'): User {
    try {
      const name = renamed(given, fields);
      const home = fields.get('mail_home') || fields.get('home') || this.#options.mailHome;
      if (home && !path.isAbsolute(home)) throw new Error(`the home ${quote(home)} must start with "/"`);
      const settings = [...fields]
        .filter(([field]) => !ACCOUNT_FIELDS.includes(field))
        .map(([field, value]) => [field === 'mail' ? 'mail_location' : field.replace(/^plugin\//, ''), value]);
      return {
        name,
        ...(home && { home: expandUserPath(home, { name }) }),
        ...(name.includes('@') && { addresses: [name] }),
        ...(settings.length > 0 && { settings: Object.fromEntries(settings) }),
      };
    } catch (cause) {
      throw placed(cause, origin);
    }
  }
}

/** Adds the place to a mistake in an entry. A failure to read a file stays what it is. */
function placed(cause: unknown, origin: string): unknown {
  const text = errorText(cause);
  return cause instanceof TemporaryError || text.startsWith(origin)
    ? cause
    : new ConfigError(`${origin}: ${text}`, { cause });
}

/** The name, its local part and its domain can each become one level of a path. */
function isUserName(name: string): boolean {
  if (/[\p{Cc}/]/u.test(name) || !isUnicode(name) || Buffer.byteLength(name) > 255) return false;
  return name.split('@').every((part) => !/^\.{0,2}$/.test(part));
}

function renamed(name: string, fields: Fields): string {
  const result = expandUserVariables(fields.get('user') ?? '%u', { name });
  if (isUserName(result)) return result;
  throw new Error(`the user field gives ${quote(result)}, which cannot be a user's name`);
}

function layered({ defaultFields, overrideFields }: Database, fields: Fields): Fields {
  return new Map([...parseFields(defaultFields), ...fields, ...parseFields(overrideFields)]);
}

function userFieldsOf({ home, extra }: PasswdEntry): Fields {
  const fields = new Map<string, string>(home ? [['home', home.replaceAll('%', '%%')]] : []);
  for (const [field, value] of parseFields(extra)) {
    if (field.startsWith('userdb_')) fields.set(field.slice('userdb_'.length), value);
  }
  return fields;
}

/** Throws a `ConfigError` for bad `args`. */
export function parseArgs({ args, origin = 'passwd-file' }: Database): {
  file: string;
  scheme: string;
  format: string;
} {
  const [, leading, file = ''] = /^((?:\w+=\S*\s*)*)(.*)$/s.exec(args.trim()) ?? [];
  const options = parseFields(leading);
  if (!file || [...options.keys()].some((option) => option !== 'scheme' && option !== 'username_format')) {
    throw new ConfigError(`${origin}: args = ${quote(args)}: expected [scheme=NAME] [username_format=FORMAT] PATH`);
  }
  return {
    file,
    scheme: options.get('scheme')?.toUpperCase() || 'CRYPT',
    format: options.get('username_format') || '%u',
  };
}
