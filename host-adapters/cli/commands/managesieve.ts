import { type SiteFlags, type Subcommand, withExample, withSiteOptions } from '../command.ts';

export const managesieve: Subcommand = {
  name: 'managesieve',
  declare(command) {
    withExample(withSiteOptions(command), 'tamis managesieve -c /etc/dovecot/dovecot.conf')
      .description('run only the ManageSieve server')
      .action(async ({ config, option }: SiteFlags) => {
        if (!config) return command.error("error: required option '-c, --config <file>' not specified");
        const { serveUntilStopped } = await import('../../standalone/serve.ts');
        await serveUntilStopped({ file: config, overrides: option, protocols: ['sieve'] });
      });
  },
};
