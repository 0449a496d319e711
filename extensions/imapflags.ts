// The forerunner of imap4flags, from draft-melnikov-sieve-imapflags-03. Scripts written for old CMU Sieve require it.
import { type CommandDefinition, defineCommand, defineExtension } from '../core/index.ts';
import { flagChanges, flagCommands, internalFlags } from './imap4flags/index.ts';

function marking(name: string, change: typeof flagChanges.addflag): CommandDefinition {
  return defineCommand({
    name,
    compile: () => (run) => internalFlags.set(run, change(internalFlags.get(run), ['\\Flagged'])),
  });
}

export const imapflags = defineExtension({
  name: 'imapflags',
  specification: 'draft-melnikov-sieve-imapflags-03',
  optIn: true,
  commands: [
    // Definitions of its own, so that a script cannot have both extensions.
    ...flagCommands.map((command) => ({ ...command })),
    marking('mark', flagChanges.addflag),
    marking('unmark', flagChanges.removeflag),
  ],
});
