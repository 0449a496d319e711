import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { link, open, readdir, readFile, rm, stat } from 'node:fs/promises';
import { bodyOffset, crlfSizeInSteps, drive, errorCode } from '../../core/index.ts';
import { sizesOf, uniqueBase } from './file-names.ts';
import { unlessMissing } from '../small-files.ts';

/** The Maildir convention for files in `tmp/` that nobody will finish. */
const ABANDONED_MS = 36 * 3600 * 1000;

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

/** Reads the starts of files through one buffer. */
export class HeaderReader {
  readonly #buffer = Buffer.allocUnsafeSlow(32 * 1024);

  /** The header, and the whole message too when it came with the same read. */
  read(path: string): { header: Buffer; whole?: Buffer } {
    const descriptor = openSync(path, 'r');
    try {
      const length = readSync(descriptor, this.#buffer, 0, this.#buffer.length, 0);
      let whole: Buffer;
      if (length < this.#buffer.length) {
        whole = Buffer.allocUnsafe(length);
        this.#buffer.copy(whole, 0, 0, length);
      } else {
        const end = bodyOffset(this.#buffer);
        if (end >= 0) return { header: Buffer.from(this.#buffer.subarray(0, end)) };
        whole = readFileSync(descriptor);
      }
      const end = bodyOffset(whole);
      return { header: end < 0 ? whole : whole.subarray(0, end), whole };
    } finally {
      closeSync(descriptor);
    }
  }
}
