// `node --import tamis/wildduck/register`, for WildDuck's server.js and for Haraka.
import { install } from './install.ts';
import { startedWildDuck, watchForWildDuck } from './internals/index.ts';

export async function register(): Promise<void> {
  const root = startedWildDuck();
  // Waiting here lets a cluster's first process stop on a bad setting, where its workers would be started for ever.
  if (root) await install(root).runtime;
  else watchForWildDuck(install);
}
