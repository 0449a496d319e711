// WildDuck's plugin `modules/tamis/wildduck/plugin`. WildDuck loads it after its servers have started.
import { ConfigError } from '../../core/index.ts';
import { abort, install } from './install.ts';
import { seesApiFlagsWhenLate, wildDuckOf } from './internals/index.ts';

/** WildDuck only logs a plugin that fails, and would go on without Sieve. So a failure here ends the process. */
export async function init(app: { readonly db?: unknown }): Promise<void> {
  const root = wildDuckOf(app.db) ?? abort(new ConfigError('this plugin must be loaded by WildDuck'));
  const { wildDuck, runtime, isServing, serve } = install(root);
  if (isServing()) return;
  await serve();
  const missed = seesApiFlagsWhenLate(wildDuck) ? '' : ', and flag changes through the HTTP API are not events';
  (await runtime).log.warn({}, `loaded as a plugin, so mail in the first moments after a start skips Sieve${missed}`);
}
