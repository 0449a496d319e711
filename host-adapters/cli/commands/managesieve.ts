import type { Subcommand } from '../command.ts';

export const managesieve: Subcommand = { name: 'managesieve', declare() {} };
