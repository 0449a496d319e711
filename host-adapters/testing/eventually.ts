import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `check` gives something truthy. */
export async function eventually<T>(check: () => T | Promise<T>, seconds = 60): Promise<NonNullable<T>> {
  for (const deadline = performance.now() + seconds * 1000; ; await sleep(25)) {
    const result = await check();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`still not so after ${seconds} s: ${check}`);
  }
}
