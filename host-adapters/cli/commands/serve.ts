import { type SiteFlags, type Subcommand, withExample, withSiteOptions } from '../command.ts';

export const serve: Subcommand = {
  name: 'serve',
  declare(command) {
    withExample(withSiteOptions(command), 'tamis serve -c /etc/dovecot/dovecot.conf')
      .description('run a mail server with Sieve over Maildir')
      .action(async ({ config, option }: SiteFlags) => {
        if (!config) return command.error("error: required option '-c, --config <file>' not specified");
        await (await import('../../standalone/serve.ts')).serveUntilStopped({ file: config, overrides: option });
      });
  },
};
