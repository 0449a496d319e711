import type { SettingEntry } from '../settings.ts';

/** A config file, or one `kind [name] { … }` section of it. Sections with the same kind and name are merged. */
export interface ConfigSection {
  readonly kind: string;
  readonly name: string;
  /** The last value of each setting that is given directly in this section. */
  readonly entries: ReadonlyMap<string, SettingEntry>;
  readonly sections: readonly ConfigSection[];
}
