import { defineSetting, type SettingType, settingTypes } from '../../core/index.ts';

/** RFC 5464 §4.1 names the least that a server must take. */
function atLeast<Input>(least: number, type: SettingType<number, Input>): SettingType<number, Input> {
  return {
    ...type,
    parse(text) {
      const value = type.parse(text);
      if (value < least) throw new Error(`expected at least ${least}`);
      return value;
    },
  };
}

export const maxEntriesSetting = defineSetting({
  name: 'imap_metadata_max_entries',
  type: atLeast(10, settingTypes.count),
  default: '100',
  summary: 'The most METADATA entries that a user can set on one mailbox, or on the server.',
});

export const maxValueSizeSetting = defineSetting({
  name: 'imap_metadata_max_value_size',
  type: atLeast(1024, settingTypes.size),
  default: '64k',
  summary: 'The largest value of a METADATA entry.',
});

export const maxNameLengthSetting = defineSetting({
  name: 'imap_metadata_max_name_length',
  type: atLeast(32, settingTypes.count),
  default: '255',
  summary: 'The longest name of a METADATA entry.',
});

/** For the host to declare in a plugin of its own. */
export const metadataSettings = [maxEntriesSetting, maxValueSizeSetting, maxNameLengthSetting] as const;
