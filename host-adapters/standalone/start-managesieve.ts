import { errorText } from '../../core/index.ts';
import { createManageSieveServer, type ManageSieveHost } from '../managesieve/index.ts';
import { describeListener, inetListeners, openListener } from './listeners.ts';
import type { ServerContext } from './runtime.ts';
import { securityOf } from './server-settings.ts';

const DEFAULT_LISTENERS = { sieve: { port: 4190 } };

export async function startManageSieve({ runtime, log, announce, onStop }: ServerContext): Promise<void> {
  let { sieve } = runtime();
  let security = securityOf(sieve.engine.settings);
  const host = (): ManageSieveHost => {
    if (sieve !== runtime().sieve) {
      sieve = runtime().sieve;
      try {
        security = securityOf(sieve.engine.settings);
      } catch (error) {
        log.error({ error: errorText(error) }, 'the new TLS settings are bad; ManageSieve keeps the old ones');
      }
    }
    return { ...security, engine: sieve.engine, accounts: sieve.accounts };
  };
  const server = createManageSieveServer({ host, log });
  onStop(() => server.close());
  for (const listener of inetListeners(runtime().site.config, 'managesieve-login', DEFAULT_LISTENERS)) {
    if (listener.secure && !security.tls) continue;
    await openListener(listener, (where) => server.listen(where));
    announce('ManageSieve', describeListener(listener));
  }
}
