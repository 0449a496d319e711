import type { Settings } from '../settings/settings.ts';
import type { Program } from './program.ts';

/** Compiled, a script takes about 50 times the memory of its text, so this is roughly 100 MB. */
const MAX_WEIGHT = 2 * 2 ** 20;
const ENTRY_WEIGHT = 100;

/** Compiled programs by their text and rights. The least recently used go first. */
export class ProgramCache {
  readonly #programs = new Map<string, Program>();
  #weight = 0;

  /** A program is good for any user whose settings agree with it on those that its compilation read. */
  get(key: string, settings: Settings): Program | undefined {
    const program = this.#programs.get(key);
    if (!program?.settingsRead.every(([setting, text]) => settings.entry(setting)?.value === text)) return undefined;
    this.#programs.delete(key);
    this.#programs.set(key, program);
    return program;
  }

  set(key: string, program: Program): void {
    this.#remove(key);
    for (const oldest of this.#programs.keys()) {
      if (this.#weight + weightOf(program) <= MAX_WEIGHT) break;
      this.#remove(oldest);
    }
    this.#programs.set(key, program);
    this.#weight += weightOf(program);
  }

  #remove(key: string): void {
    const program = this.#programs.get(key);
    if (program) this.#weight -= weightOf(program);
    this.#programs.delete(key);
  }
}

function weightOf({ source }: Program): number {
  return source.text.length + ENTRY_WEIGHT;
}
