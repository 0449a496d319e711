export type { ConfigSection } from './section.ts';
