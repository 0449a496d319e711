// The public API of the engine. Extensions, plugins and hosts import this file and nothing else in core/.
export { andThen, type Awaitable, some } from './awaitable.ts';
export { ConfigError, errorCode, errorText, ScriptError, TemporaryError } from './errors.ts';
export {
  asciiLowerCase,
  asciiUpperCase,
  decodeOctets,
  encodeOctets,
  isAscii,
  isUnicode,
  mendOctets,
} from './octets.ts';
export { nearestName, printable, quote, withoutByteOrderMark } from './text.ts';
export { type Binding, defineToken, provide, provideFactory, type Services, type Token } from './token.ts';

export type { Address } from './message/address-reader.ts';
export { parseAddressList, parseMailbox, parsePath } from './message/addresses.ts';
export { decodeCharset } from './message/charsets.ts';
export { decodeWords } from './message/encoded-words.ts';
export { Field, Header, isFieldName } from './message/header.ts';
export { bodyOffset, countBareLineFeeds, toCrlf, toLf } from './message/line-endings.ts';
export { Message, type MessageSource } from './message/message.ts';
export type { MimePart } from './message/mime-part.ts';
export { type ParameterizedValue, parseParameterized } from './message/parameters.ts';

export * from './ports/accounts.ts';
export * from './ports/clock.ts';
export * from './ports/log.ts';
export * from './ports/mail-store.ts';
export * from './ports/outgoing-mail.ts';
export * from './ports/script-storage.ts';
export * from './ports/tracker.ts';

export {
  declarationOf,
  defineSetting,
  member,
  type Setting,
  type SettingType,
  type SettingValues,
} from './settings/declaration.ts';
export { type SettingEntry, SETTINGS, Settings, type SettingsObject } from './settings/settings.ts';
export { settingTypes } from './settings/types.ts';
export { expandUserPath, expandUserVariables } from './settings/user-variables.ts';
export * from './settings/config-file/index.ts';
