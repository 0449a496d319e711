import { serverName } from '../../core/index.ts';
import { listenLmtp } from '../delivery/lmtp-server.ts';
import { describeListener, inetListeners, openListener, unixListeners } from './listeners.ts';
import type { ServerContext } from './runtime.ts';
import { maxMessageSizeSetting, securityOf } from './server-settings.ts';

export async function startLmtp({ runtime, announce, onStop }: ServerContext): Promise<void> {
  const { site, lmtp } = runtime();
  const { settings } = lmtp.engine;
  const options = {
    host: () => runtime().lmtp,
    name: serverName({ setting: (setting) => settings.get(setting) }),
    maxMessageSize: settings.get(maxMessageSizeSetting),
    tls: securityOf(settings).tls,
  };
  const inet = inetListeners(site.config, 'lmtp');
  for (const listener of [...inet, ...unixListeners(site.config, 'lmtp', inet.length === 0 ? 'lmtp' : undefined)]) {
    const secure = 'secure' in listener && listener.secure;
    if (secure && !options.tls) continue;
    onStop(await openListener(listener, (address) => listenLmtp(address, { ...options, secure })));
    announce('LMTP', describeListener(listener));
  }
}
