import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { link, open, readdir, readFile, rm, stat } from 'node:fs/promises';
import { bodyOffset, crlfSizeInSteps, drive, errorCode } from '../../core/index.ts';
import { ignoreMissing } from '../missing-files.ts';
import { sizesOf, uniqueBase } from './file-names.ts';

/** The Maildir convention for files in `tmp/` that nobody will finish. */
const ABANDONED_MS = 36 * 3600 * 1000;
/** How much of a file is read in search of its header. */
export const FIRST_READ = 32 * 1024;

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
    const stats = await stat(`${folder}/tmp/${name}`).catch(ignoreMissing);
    if (stats?.isFile() && Date.now() - stats.ctimeMs > ABANDONED_MS)
      await rm(`${folder}/tmp/${name}`, { force: true });
  }
}

/** Reads the starts of files through one buffer. A small file comes whole. */
export class HeaderReader {
  readonly #buffer = Buffer.allocUnsafeSlow(FIRST_READ);

  /**
   * `header` may go on past the header's end. Both are valid until the next call. Give `start` when the first
   * `FIRST_READ` octets are at hand.
   */
  read(path: string, start = this.#readStart(path)): { header: Buffer; whole?: Buffer } {
    if (start.length < FIRST_READ) return { header: start, whole: start };
    if (bodyOffset(start) >= 0) return { header: start };
    const whole = readFileSync(path);
    return { header: whole, whole };
  }

  #readStart(path: string): Buffer {
    const descriptor = openSync(path, 'r');
    try {
      return this.#buffer.subarray(0, readSync(descriptor, this.#buffer, 0, FIRST_READ, 0));
    } finally {
      closeSync(descriptor);
    }
  }
}
