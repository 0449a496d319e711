import {
  type Accounts,
  ConfigError,
  type ConfigSection,
  defineSetting,
  errorText,
  printable,
  Settings,
  settingTypes,
} from '../../core/index.ts';
import { parseArgs, type Passdb, passwdFileAccounts, type PasswdFileOptions, type Userdb } from './accounts.ts';
import { checkReadable } from './passwd-files.ts';
import { defaultRealmSetting, mailHomeSetting, usernameFormatSetting } from './settings.ts';

/** Settings that change who may log in, with the one value of each that is supported. */
const FIXED: Readonly<Record<string, string>> = {
  pass: 'no',
  skip: 'never',
  username_filter: '',
  result_success: 'return-ok',
  result_failure: 'continue',
};

/**
 * Accounts from the `passdb` and `userdb` sections. Sections with other drivers, and master passdbs, are passed over.
 * Without any `userdb`, the passdbs say who exists.
 */
export function accountsFromConfig(config: ConfigSection): Accounts {
  return passwdFileAccounts(optionsOf(config));
}

/** Warnings of what would fail at the first login or delivery. Throws what `accountsFromConfig` does. */
export async function accountProblems(config: ConfigSection, takesLogins: boolean): Promise<string[]> {
  const { passdbs, userdbs } = optionsOf(config);
  const problems: string[] = [];
  if (takesLogins && passdbs.every(({ deny }) => deny))
    problems.push(`${config.origin ?? 'config'}: warning: nobody can log in; add a passdb with "driver = passwd-file"`);
  for (const database of [...passdbs, ...userdbs.filter(({ driver }) => driver === 'passwd-file')]) {
    await checkReadable(parseArgs(database).file).catch((error: unknown) =>
      problems.push(`${database.origin}: warning: cannot read the passwd-file (${printable(errorText(error))})`),
    );
  }
  return problems;
}

function optionsOf(config: ConfigSection): PasswdFileOptions {
  const all = (kind: string): ConfigSection[] => config.sections.filter((section) => section.kind === kind);
  const passdbs = all('passdb')
    .filter((section) => !isSet(section, 'master'))
    .flatMap((section): Passdb[] => {
      const deny = isSet(section, 'deny');
      if (driverOf(section) === 'passwd-file') return [{ ...databaseOf(section), deny }];
      if (deny) throw noDriver('deny passdb', [section], config);
      return [];
    });
  const userdbs = all('userdb').flatMap((section): Userdb[] => {
    const driver = driverOf(section);
    return driver === 'passwd-file' || driver === 'static' ? [{ ...databaseOf(section), driver }] : [];
  });
  const needsPassdb = userdbs.every(({ driver, args }) => driver === 'static' && !args.includes('allow_all_users=yes'));
  if (passdbs.length === 0 && needsPassdb) throw noDriver('passdb', all('passdb'), config);
  if (userdbs.length === 0 && all('userdb').length > 0) throw noDriver('userdb', all('userdb'), config);
  return {
    passdbs,
    userdbs: userdbs.length > 0 ? userdbs : [{ driver: 'static', args: '' }],
    mailHome: config.entries.get(mailHomeSetting.name)?.value,
    usernameFormat: config.entries.get(usernameFormatSetting.name)?.value,
    defaultRealm: config.entries.get(defaultRealmSetting.name)?.value,
  };
}

function driverOf(section: ConfigSection): string {
  return section.entries.get('driver')?.value ?? 'none';
}

function isSet(section: ConfigSection, name: string): boolean {
  const flag = defineSetting({ name, type: settingTypes.boolean, default: 'no', summary: 'A switch of a passdb.' });
  return new Settings(section.entries).get(flag);
}

function databaseOf({ entries, origin }: ConfigSection): Passdb {
  for (const [name, supported] of Object.entries(FIXED)) {
    const entry = entries.get(name);
    if (!entry || entry.value === supported) continue;
    throw new ConfigError(`${entry.origin}: ${name} = ${printable(entry.value)} is not supported; remove it`);
  }
  return {
    origin: entries.get('args')?.origin ?? origin,
    args: entries.get('args')?.value ?? '',
    defaultFields: entries.get('default_fields')?.value,
    overrideFields: entries.get('override_fields')?.value,
  };
}

function noDriver(kind: string, sections: readonly ConfigSection[], config: ConfigSection): ConfigError {
  const found = sections.length > 0 ? ` (found: ${printable(sections.map(driverOf).join(', '))})` : '';
  return new ConfigError(
    `${sections[0]?.origin ?? config.origin ?? 'config'}: no ${kind} has a driver that Tamis supports${found}; ` +
      'use "driver = passwd-file" with "args = PATH"',
  );
}
