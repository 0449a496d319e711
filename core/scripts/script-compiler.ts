import { hash } from 'node:crypto';
import { base, baseCapabilities } from '../base/index.ts';
import type { Extension } from '../language/definitions.ts';
import type { Emit } from '../outcome.ts';
import type { ScriptSource } from '../ports/script-storage.ts';
import { maxScriptSizeSetting } from '../settings/core-settings.ts';
import type { Settings } from '../settings/settings.ts';
import type { Services } from '../token.ts';
import { ProgramCache } from './cache.ts';
import { compileProgram, estimateMemory, refusedProgram } from './program.ts';
import { computeRights, type Rights } from './rights.ts';
import { LinkedScript, type ScriptRights } from './script.ts';

/** Compiles scripts for all of an engine's users, and remembers the results. */
export class ScriptCompiler {
  readonly services: Services;
  readonly #extensions: readonly Extension[];
  readonly #optimised: boolean;
  readonly #emit: Emit;
  readonly #cache = new ProgramCache();
  readonly #rights = new WeakMap<Settings, Map<string, Rights>>();

  constructor(extensions: readonly Extension[], services: Services, optimised: boolean, emit: Emit) {
    this.services = services;
    this.#extensions = extensions;
    this.#optimised = optimised;
    this.#emit = emit;
  }

  rights(settings: Settings, { isGlobal, location }: ScriptRights): Rights {
    const known = this.#rights.get(settings) ?? new Map<string, Rights>();
    const key = `${isGlobal};${location?.options.get('extensions')};${location?.options.get('implicit_extensions')}`;
    const extensions = { always: baseCapabilities, optional: this.#extensions };
    const rights = known.get(key) ?? computeRights(extensions, settings, isGlobal, location);
    this.#rights.set(settings, known.set(key, rights));
    return rights;
  }

  compile(source: ScriptSource, settings: Settings, options: ScriptRights & { traced: boolean }): LinkedScript {
    const { isGlobal, traced } = options;
    const limit = settings.get(maxScriptSizeSetting);
    if (limit > 0 && source.content.length > limit) {
      const program = refusedProgram(`the script is larger than ${limit} bytes (sieve_max_script_size)`);
      return new LinkedScript(source, isGlobal, program);
    }
    const rights = this.rights(settings, options);
    const digest = hash('sha256', source.content, 'base64');
    const key = `${digest} ${traced} ${rights.key}`;
    const cached = this.#cache.get(key, settings);
    if (cached) return new LinkedScript(source, isGlobal, cached);

    // Not `performance`, which takes longer to load than most scripts take to compile.
    const start = process.uptime();
    const program = this.#cache.add(key, estimateMemory(source.content.length), () =>
      compileProgram(source.content, digest, {
        base,
        extensions: this.#extensions,
        rights,
        settings,
        services: this.services,
        traced,
        optimised: this.#optimised,
      }),
    );
    const script = new LinkedScript(source, isGlobal, program);
    this.#emit('compiled', { script, milliseconds: (process.uptime() - start) * 1000 });
    return script;
  }
}
