// What would keep `tamis serve` from starting, or from finding its users.
import { ACCOUNTS, ConfigError, type Engine } from '../../core/index.ts';
import { accountProblems } from '../../plugins/passwd-file/index.ts';
import { maildirOpener, maildirTemplate } from '../setup/mail-location.ts';
import type { Site } from '../setup/site.ts';
import { securityOf } from '../standalone/server-settings.ts';

/** Warnings about the passwd-files, unless a plugin provides the accounts. */
export async function checkAccounts(site: Site, engine: Engine, protocols: readonly string[]): Promise<string[]> {
  const takesLogins = protocols.includes('imap') || protocols.includes('sieve');
  return engine.services.find(ACCOUNTS) ? [] : accountProblems(site.config, takesLogins);
}

/** Only warnings, each starting with its place: the same file may be meant for the tools alone. */
export async function checkServing(site: Site, engine: Engine, protocols: readonly string[]): Promise<string[]> {
  const served = ['lmtp', 'imap', 'sieve'].filter((protocol) => protocols.includes(protocol));
  const warnings = new Set<string>();
  const attempt = async (step: () => unknown): Promise<void> => {
    try {
      await step();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      warnings.add(error.message.replace(/^(.+?:\d+: |-o: )?/, '$1warning: "tamis serve" would not start: '));
    }
  };
  await attempt(async () => {
    for (const problem of await checkAccounts(site, engine, served)) warnings.add(problem);
  });
  await attempt(() => maildirOpener(site.config));
  for (const protocol of served) {
    if (protocol !== 'sieve') await attempt(() => maildirTemplate(site.settings(protocol)));
    await attempt(() => securityOf(site.settings(protocol)));
  }
  return [...warnings];
}
