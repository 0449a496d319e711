import type { Subcommand } from '../command.ts';

export const queue: Subcommand = { name: 'queue', declare() {} };
