// The store's control files. They are small and read often, so a trip to the thread pool would cost more than the read.
import { readFileSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { errorCode } from '../core/index.ts';

/** For `catch`: a missing file gives `undefined`, and any other failure is thrown on. */
export function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT') throw error;
  return undefined;
}

/** The text of a file, which is empty when there is no file. */
export function readText(path: string): string {
  try {
    return statSync(path, { throwIfNoEntry: false }) ? readFileSync(path, 'utf8') : '';
  } catch (error) {
    return ignoreMissing(error) ?? '';
  }
}

/** Differs after a file has been replaced or has grown. Empty when there is no file. */
export function stampOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : '';
}

/** Adds text to the end of a file and waits for the disk. */
export async function appendDurably(path: string, text: string): Promise<void> {
  const file = await open(path, 'a', 0o600);
  try {
    await file.appendFile(text);
    await file.datasync();
  } finally {
    await file.close();
  }
}
