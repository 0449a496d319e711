export { settingsFor } from './flatten.ts';
export { readConfigFile, readDriverConfigFile } from './reader.ts';
export type { ConfigSection } from './section.ts';
