// A tracker that keeps one small file per key, and that several processes can share.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Clock, TemporaryError, type Tracker, type User } from '../../core/index.ts';
import { makeFolderDurably } from '../durable-files.ts';
import { readExpiry, sweep, writeExpiry } from './entries.ts';
import { type Holder, thisProcess } from './holder.ts';
import { tryLock, type Unlock } from './lock.ts';

export { type Holder, thisProcess, tryLock };

/** Where a file tracker keeps its entries. */
export interface FileTrackerOptions {
  /** A folder for the tracker alone; it is created when needed. Users may share one. */
  folder(user: User): string;
  readonly clock: Clock;
  /** How long a claim waits for another run's verdict. 30 unless given. */
  readonly waitSeconds?: number;
}

/** A tracker whose entries outlive a restart. */
export function fileTracker({ folder: folderOf, clock, waitSeconds = 30 }: FileTrackerOptions): Required<Tracker> {
  let identity: Promise<Holder> | undefined;
  const entryOf = (user: User, key: string): string => {
    // JSON keeps the two apart, and spells out octets that are not UTF-8.
    const name = JSON.stringify([user.id ?? user.name, key]);
    return path.join(folderOf(user), createHash('sha256').update(name).digest('hex'));
  };
  return {
    async has(user, key) {
      const entry = entryOf(user, key);
      return existsSync(entry) && (await readExpiry(entry)) > clock.now();
    },
    async claim(user, key) {
      const self = await (identity ??= thisProcess());
      const folder = folderOf(user);
      const entry = entryOf(user, key);
      await makeFolderDurably(folder);
      const unlock = await waitForLock(`${entry}.lock`, self, waitSeconds);
      const expires = await readExpiry(entry).catch(async (error: unknown) => {
        await unlock();
        throw error;
      });
      return {
        seen: expires > clock.now(),
        release: unlock,
        async record(seconds) {
          await writeExpiry(entry, clock.now() + seconds * 1000).finally(unlock);
          // The entry is recorded, so a failure to tidy up is no reason to deliver again.
          await sweep(folder, clock.now(), self).catch(() => {});
        },
      };
    },
  };
}

async function waitForLock(lock: string, self: Holder, seconds: number): Promise<Unlock> {
  const deadline = performance.now() + seconds * 1000;
  for (let pause = 2; ; pause = Math.min(pause * 2, 100)) {
    const unlock = await tryLock(lock, self);
    if (unlock) return unlock;
    if (performance.now() >= deadline)
      throw new TemporaryError(`${lock}: another delivery still holds it after ${seconds}s`);
    await sleep(pause * (0.5 + Math.random()));
  }
}
