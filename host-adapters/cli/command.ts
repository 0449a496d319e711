import type { Command } from 'commander';

/** From sysexits.h. */
export const EXIT = { ok: 0, failure: 1, usage: 64 } as const;

/** Ends a command with one line on standard error. */
export class CommandFailure extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT.failure) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** One subcommand. Its file stays light: `declare` names the flags, and the action imports what does the work. */
export interface Subcommand {
  readonly name: string;
  /** The Pigeonhole tool that it stands in for, when `tamis` is run through a link with that name. */
  readonly tool?: string;
  /** An action reports its exit code through `exit`. */
  declare(command: Command, exit: (code: number) => void): void;
}

/** What `withSiteOptions` adds. */
export interface SiteFlags {
  readonly config?: string;
  readonly option?: string[];
}

/** For a flag that can be given several times. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function withSiteOptions(command: Command): Command {
  return command
    .option('-c, --config <file>', "a config file in Dovecot 2.3's syntax")
    .option('-o, --option <name=value>', 'override a setting; may be repeated', collect);
}

export function withExample(command: Command, ...lines: string[]): Command {
  return command.addHelpText('after', `\nExample:\n${lines.map((line) => `  ${line}`).join('\n')}`);
}
