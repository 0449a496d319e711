// Opening and reading the files is a third of a dry run. For a large folder, a second thread does that.
import type * as Fs from 'node:fs';
import type { Worker } from 'node:worker_threads';
import { FIRST_READ } from './message-files.ts';

/** With fewer files, starting the thread costs more than it saves. */
const MANY_FILES = 10_000;
/** The caller reads this many itself while the thread starts. */
const HEAD_START = 500;
const [SLABS, SLAB_SIZE] = [8, 512 * 1024];
/** After this long without a slab, the caller reads by itself. */
const PATIENCE_MS = 5000;

/** What the two threads share. The slabs are filled in turn with the starts of files, end to end, and used again. */
interface Exchange {
  /** With NUL between them. */
  readonly paths: string;
  readonly firstRead: number;
  readonly slabs: readonly Uint8Array[];
  /** For each file, how much was read. -1 when it could not be. */
  readonly lengths: Int32Array;
  /** How many files have been read. */
  readonly filesRead: Int32Array;
  /** How many slabs the caller is done with. */
  readonly slabsUsed: Int32Array;
}

/** The thread gets this function as text, so it can use nothing from outside. */
function fillSlabs({ closeSync, openSync, readSync }: typeof Fs, exchange: Exchange): void {
  const { firstRead, slabs, lengths, filesRead, slabsUsed } = exchange;
  const paths = exchange.paths.split('\0');
  for (let filled = 0, next = 0; next < paths.length; filled++) {
    while (Atomics.wait(slabsUsed, 0, filled - slabs.length) === 'ok');
    const slab = slabs[filled % slabs.length] as Uint8Array;
    for (let at = 0; next < paths.length && at + firstRead <= slab.length; next++) {
      let descriptor: number | undefined;
      try {
        descriptor = openSync(paths[next] as string, 'r');
        at += lengths[next] = readSync(descriptor, slab, at, firstRead, 0);
      } catch {
        lengths[next] = -1;
      }
      if (descriptor !== undefined) closeSync(descriptor);
    }
    Atomics.store(filesRead, 0, next);
    Atomics.notify(filesRead, 0);
  }
}

/** `undefined` where threads are not allowed, or none is to be had. */
function startThread(workerData: Exchange): Worker | undefined {
  const code = `(${fillSlabs})(require('node:fs'), require('node:worker_threads').workerData)`;
  try {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    const worker = new Worker(code, { eval: true, execArgv: [], env: {}, workerData });
    worker.on('error', () => {}).unref();
    return worker;
  } catch {
    return undefined;
  }
}

function sharedIntegers(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT));
}

/**
 * The first `FIRST_READ` octets of each file, in order, each valid until the next is asked for. It gives `undefined` for
 * a file that it has not read, and may end early: the caller reads those files itself, and so meets their errors.
 */
export function* readAhead<File>(
  files: readonly File[],
  pathOf: (file: File) => string,
): Generator<Buffer | undefined, undefined> {
  if (files.length < MANY_FILES) return;
  const paths = files.slice(HEAD_START).map(pathOf).join('\0');
  const slabs = Array.from({ length: SLABS }, () => Buffer.from(new SharedArrayBuffer(SLAB_SIZE)));
  const lengths = sharedIntegers(files.length - HEAD_START);
  const [filesRead, slabsUsed] = [sharedIntegers(1), sharedIntegers(1)];
  const worker = startThread({ paths, firstRead: FIRST_READ, slabs, lengths, filesRead, slabsUsed });
  if (!worker) return;
  try {
    for (let skipped = 0; skipped < HEAD_START; skipped++) yield undefined;
    for (let used = 0, next = 0; next < lengths.length;) {
      while (Atomics.load(filesRead, 0) === next) {
        if (Atomics.wait(filesRead, 0, next, PATIENCE_MS) === 'timed-out') return;
      }
      const slab = slabs[used % SLABS] as Buffer;
      for (let at = 0; next < lengths.length && at + FIRST_READ <= SLAB_SIZE; next++) {
        const length = lengths[next] as number;
        yield length < 0 ? undefined : slab.subarray(at, (at += length));
      }
      Atomics.store(slabsUsed, 0, ++used);
      Atomics.notify(slabsUsed, 0);
    }
  } finally {
    void worker.terminate();
  }
}
