import { type SiteFlags, type Subcommand, withExample, withSiteOptions } from '../command.ts';

export const filter: Subcommand = {
  name: 'filter',
  tool: 'sieve-filter',
  declare(command, exit) {
    withExample(withSiteOptions(command), 'tamis filter -o mail_location=maildir:~/Maildir rules.sieve INBOX')
      .description('show what a script does with each message in a mailbox')
      .argument('<script>')
      .argument('<mailbox>')
      .action(async (script: string, mailbox: string, flags: SiteFlags) => {
        exit(await (await import('../run-filter.ts')).runFilter(script, mailbox, flags));
      });
  },
};
