import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { createRequire } from 'node:module';
import {
  ConfigError,
  defineSetting,
  errorCode,
  errorText,
  nearestName,
  type Plugin,
  quote,
  type Settings,
  settingTypes,
} from '../../core/index.ts';
import { builtInPlugins } from './built-in-plugins.ts';

export const pluginsSetting = defineSetting({
  name: 'sieve_plugins',
  type: settingTypes.words,
  summary: `Plugins to load: ${Object.keys(builtInPlugins).join(', ')}, the name of an npm package, or the path of a file.`,
});

const BUILT_IN = new Map<string, () => Promise<Plugin>>(Object.entries(builtInPlugins));

function isPlugin(value: unknown): value is Plugin {
  return typeof value === 'object' && value !== null && 'name' in value && 'apiVersion' in value;
}

/** A package is looked for beside the config file, then in the working folder, then beside Tamis itself. */
function resolve(name: string, folder: string): string {
  if (/^\.{0,2}\//.test(name)) return pathToFileURL(path.resolve(folder, name)).href;
  for (const start of [folder, process.cwd()]) {
    try {
      return pathToFileURL(createRequire(path.resolve(start, 'package.json')).resolve(name)).href;
    } catch (error) {
      if (errorCode(error) !== 'MODULE_NOT_FOUND' && errorCode(error) !== 'ERR_PACKAGE_PATH_NOT_EXPORTED') throw error;
    }
  }
  return name;
}

async function importPlugin(name: string, folder: string): Promise<Plugin> {
  const { default: exported } = (await import(resolve(name, folder))) as { default?: unknown };
  if (isPlugin(exported)) return exported;
  throw new Error('its default export must be the result of definePlugin');
}

/** Loads what `sieve_plugins` names. Relative paths start at `folder`. */
export async function loadPlugins(settings: Settings, folder: string): Promise<Plugin[]> {
  const plugins: Plugin[] = [];
  for (const name of new Set(settings.get(pluginsSetting))) {
    try {
      plugins.push(await (BUILT_IN.get(name)?.() ?? importPlugin(name, folder)));
    } catch (cause) {
      const origin = settings.entry(pluginsSetting)?.origin;
      const nearest = BUILT_IN.has(name) ? undefined : nearestName(name, BUILT_IN.keys());
      const problem = nearest ? `did you mean "${nearest}"?` : errorText(cause).split('\n')[0];
      throw new ConfigError(`${origin ? `${origin}: ` : ''}cannot load the plugin ${quote(name)}: ${problem}`, {
        cause,
      });
    }
  }
  return plugins;
}
