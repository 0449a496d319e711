import { defineSetting, settingTypes } from '../../core/index.ts';

export const mailHomeSetting = defineSetting({
  name: 'mail_home',
  type: settingTypes.text,
  summary: 'The home of a user for whom the userdb has none, such as /srv/mail/%d/%n. Read at the top level only.',
});

export const usernameFormatSetting = defineSetting({
  name: 'auth_username_format',
  type: settingTypes.text,
  default: '%Lu',
  summary: "Turns the name that a client gives into the user's name. Read at the top level only.",
});

export const defaultRealmSetting = defineSetting({
  name: 'auth_default_realm',
  type: settingTypes.text,
  summary: "The domain of a user's name that has none. Read at the top level only.",
});

/** The settings that `accountsFromConfig` reads. */
export const accountSettings = [mailHomeSetting, usernameFormatSetting, defaultRealmSetting] as const;
