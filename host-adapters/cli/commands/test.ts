import { type SiteFlags, type Subcommand, withExample, withSiteOptions } from '../command.ts';

export const test: Subcommand = {
  name: 'test',
  tool: 'sieve-test',
  declare(command, exit) {
    withExample(withSiteOptions(command), 'tamis test rules.sieve message.eml')
      .description('show what a script does with one message')
      .argument('<script>')
      .argument('<message>', 'a file, or - for standard input')
      .action(async (script: string, message: string, flags: SiteFlags) => {
        exit(await (await import('../run-test.ts')).runTest(script, message, flags));
      });
  },
};
