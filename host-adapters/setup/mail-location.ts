// Where users' mail is: Dovecot's `mail_location` and `namespace`.
import {
  ConfigError,
  type ConfigSection,
  defineSetting,
  expandUserPath,
  quote,
  Settings,
  settingTypes,
  type User,
} from '../../core/index.ts';
import { type Maildir, Maildirs } from '../../plugins/maildir/index.ts';

export const mailLocationSetting = defineSetting({
  name: 'mail_location',
  type: settingTypes.text,
  default: 'maildir:~/Maildir',
  summary: "Where a user's mail is, as maildir:PATH.",
});

const autoSetting = defineSetting({
  name: 'auto',
  type: settingTypes.oneOf('no', 'create', 'subscribe'),
  default: 'no',
  summary: 'Whether a mailbox always exists.',
});

/** Options that move nothing but Dovecot's own index files. */
const HARMLESS_OPTION =
  /^(INDEX|INDEXPVT|INDEXCACHE|VOLATILEDIR|LISTINDEX|ITERINDEX|NO-NOSELECT)(=|$)|^LAYOUT=maildir\+\+$/i;

/** The path in `maildir:PATH`, not yet expanded. Throws a `ConfigError` for any other kind of location. */
export function maildirTemplate(settings: Settings): string {
  const location = settings.get(mailLocationSetting);
  const [type, template, ...options] = location.split(':');
  const unsupported = options.find((option) => !HARMLESS_OPTION.test(option));
  if (type === 'maildir' && template && !unsupported) return template;
  const origin = settings.entry(mailLocationSetting)?.origin;
  const problem =
    type === 'maildir' && unsupported ? `the option ${quote(unsupported)} is not supported` : 'expected maildir:PATH';
  throw new ConfigError(`${origin ? `${origin}: ` : ''}mail_location = ${quote(location)}: ${problem}`);
}

/** Gives a function that opens a user's Maildir. `settings` are that user's. */
export function maildirOpener(config: ConfigSection): (user: User, settings: Settings) => Maildir {
  const namespaces = config.sections.filter(({ kind }) => kind === 'namespace');
  const inbox = namespaces.find(({ entries }) => entries.get('inbox')?.value === 'yes');
  const namespace = inbox ?? namespaces.find(({ name }) => name === 'inbox');
  const maildirs = new Maildirs({
    separator: namespace?.entries.get('separator')?.value,
    prefix: namespace?.entries.get('prefix')?.value,
    mailboxes: namespace?.sections
      .filter(({ kind }) => kind === 'mailbox')
      .map(({ name, entries }) => ({
        name,
        auto: new Settings(entries).get(autoSetting),
        specialUse: entries.get('special_use')?.value,
      })),
  });
  return (user, settings) => maildirs.open(expandUserPath(maildirTemplate(settings), user));
}
