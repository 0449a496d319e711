import { statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { isMessageName } from './file-names.ts';

/** How long after our own change another process's change in the same instant may go unnoticed. */
const RECHECK_MS = 1000;

/** Reads `new/` or `cur/`, and tells from its time when it has to be read again. */
export class FolderListing {
  readonly #path: string;
  #time: number | undefined;
  #recheckAt = Infinity;

  constructor(path: string) {
    this.#path = path;
  }

  get isStale(): boolean {
    return this.#time === undefined || this.#currentTime() !== this.#time || Date.now() >= this.#recheckAt;
  }

  forget(): void {
    this.#time = undefined;
  }

  async read(): Promise<string[]> {
    const time = this.#currentTime() ?? 0;
    // File times move in steps, of whole seconds on some systems. A change within the same step would not show.
    const isSettled = Math.abs(Date.now() - time) > (time % 1000 === 0 ? 2000 : 20);
    const entries = await readdir(this.#path, { withFileTypes: true });
    this.#time = isSettled ? time : undefined;
    this.#recheckAt = Infinity;
    return entries.filter((entry) => !entry.isDirectory() && isMessageName(entry.name)).map(({ name }) => name);
  }

  /** Makes a change that the caller keeps track of itself, so that a large folder is not read again for each one. */
  async change(work: () => Promise<void>): Promise<void> {
    const wasCurrent = !this.isStale;
    await work();
    if (!wasCurrent || this.#time === undefined) return;
    this.#time = this.#currentTime();
    this.#recheckAt = Math.min(this.#recheckAt, Date.now() + RECHECK_MS);
  }

  #currentTime(): number | undefined {
    return statSync(this.#path, { throwIfNoEntry: false })?.mtimeMs;
  }
}
