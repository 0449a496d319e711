import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { link, open, readdir, readFile, rm, stat } from 'node:fs/promises';
import { bodyOffset, crlfSizeInSteps, drive, errorCode } from '../../core/index.ts';
import { sizesOf, uniqueBase } from './file-names.ts';
import { unlessMissing } from '../small-files.ts';

/** The Maildir convention for files in `tmp/` that nobody will finish. */
const ABANDONED_MS = 36 * 3600 * 1000;
const FIRST_READ = 32 * 1024;

/** Writes a message into a folder's `tmp/`, waits for the disk, and gives the file's name. */
export async function stageBytes(folder: string, bytes: Buffer, date?: Date): Promise<string> {
  const name = uniqueBase(`,S=${bytes.length},W=${await drive(crlfSizeInSteps(bytes))}`);
  const path = `${folder}/tmp/${name}`;
  const file = await open(path, 'wx', 0o600);
  try {
    await file.writeFile(bytes);
    if (date) await file.utimes(date, date);
    await file.sync();
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
  return name;
}

/** Puts a stored message into a folder's `tmp/`, as a hard link where the file system allows it. */
export async function stageCopy(folder: string, source: string): Promise<string> {
  const name = uniqueBase(sizesOf(source.slice(source.lastIndexOf('/'))));
  try {
    await link(source, `${folder}/tmp/${name}`);
    return name;
  } catch (error) {
    if (!['EXDEV', 'EPERM', 'EMLINK', 'ENOTSUP', 'ENOSYS'].includes(errorCode(error) ?? '')) throw error;
    return stageBytes(folder, await readFile(source), (await stat(source)).mtime);
  }
}

/** Removes what crashed processes left in a folder's `tmp/`. */
export async function sweepStaged(folder: string): Promise<void> {
  for (const name of await readdir(`${folder}/tmp`)) {
    const stats = await stat(`${folder}/tmp/${name}`).catch(unlessMissing);
    if (stats?.isFile() && Date.now() - stats.ctimeMs > ABANDONED_MS)
      await rm(`${folder}/tmp/${name}`, { force: true });
  }
}

/** Reads the starts of files. A small file comes whole. */
export class HeaderReader {
  #slab = Buffer.allocUnsafeSlow(FIRST_READ);
  #used = 0;
  readonly #slabSize: number;

  /** With a `slabSize`, messages share slabs. That saves copying, but a slab lasts as long as any message in it. */
  constructor(slabSize = FIRST_READ) {
    this.#slabSize = slabSize;
  }

  /** `header` may go on past the header's end. */
  read(path: string): { header: Buffer; whole?: Buffer } {
    const descriptor = openSync(path, 'r');
    try {
      const start = this.#readStart(descriptor);
      if (start.length < FIRST_READ) return { header: start, whole: start };
      if (bodyOffset(start) >= 0) return { header: start };
      const whole = readFileSync(descriptor);
      return { header: whole, whole };
    } finally {
      closeSync(descriptor);
    }
  }

  #readStart(descriptor: number): Buffer {
    if (this.#used + FIRST_READ > this.#slab.length) {
      this.#slab = Buffer.allocUnsafeSlow(this.#slabSize);
      this.#used = 0;
    }
    const length = readSync(descriptor, this.#slab, this.#used, FIRST_READ, 0);
    const start = this.#slab.subarray(this.#used, this.#used + length);
    if (this.#slabSize === FIRST_READ) return Buffer.from(start);
    this.#used += length;
    return start;
  }
}
