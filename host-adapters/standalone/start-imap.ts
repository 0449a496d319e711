import { createImapServer } from './imap/index.ts';
import { describeListener, inetListeners, openListener } from './listeners.ts';
import type { ServerContext } from './runtime.ts';
import { maxMessageSizeSetting, securityOf } from './server-settings.ts';

const DEFAULT_LISTENERS = { imap: { port: 143 }, imaps: { port: 993, secure: true } };

export async function startImap({ runtime, log, announce, onStop }: ServerContext): Promise<void> {
  const { site, imap } = runtime();
  const security = securityOf(imap.engine.settings);
  for (const listener of inetListeners(site.config, 'imap-login', DEFAULT_LISTENERS)) {
    if (listener.secure && !security.tls) continue;
    const server = await createImapServer({
      ...security,
      log,
      secure: listener.secure,
      maxMessageSize: imap.engine.settings.get(maxMessageSizeSetting),
      accounts: {
        find: (name) => runtime().imap.accounts.find(name),
        authenticate: (credentials) => runtime().imap.accounts.authenticate(credentials),
      },
      engine: () => runtime().imap.engine,
      openMaildir: (user) => runtime().imap.mailStoreOf(user),
    });
    await openListener(listener, ({ port, host }) => server.listen(port, host));
    onStop(() => server.close());
    announce('IMAP', describeListener(listener));
  }
}
