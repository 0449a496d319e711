import { ConfigError, errorCode, errorText } from '../core/index.ts';

/**
 * Loads a package that is not installed with Tamis, as in `loadDriver('pg', 'a pgsql dict', () => import('pg'))`.
 * When it is missing, rejects with a `ConfigError` that says what needs it and how to install it.
 */
export async function loadDriver<Driver>(name: string, purpose: string, load: () => Promise<Driver>): Promise<Driver> {
  try {
    return await load();
  } catch (cause) {
    const isMissing = errorCode(cause)?.endsWith('MODULE_NOT_FOUND') && errorText(cause).includes(`'${name}'`);
    const problem = isMissing ? 'is not installed' : `cannot be loaded (${errorText(cause).split('\n')[0]})`;
    throw new ConfigError(`${purpose} needs the package "${name}", which ${problem}; run: npm install ${name}`, {
      cause,
    });
  }
}
