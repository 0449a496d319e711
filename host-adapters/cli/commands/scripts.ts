import type { Subcommand } from '../command.ts';

export const scripts: Subcommand = { name: 'scripts', declare() {} };
