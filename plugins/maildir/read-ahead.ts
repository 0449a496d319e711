// Opening and reading the files is a third of a dry run. For a large folder, a second thread does that.
import { createRequire } from 'node:module';
import { FIRST_READ } from './message-files.ts';

/** With fewer files, starting the thread costs more than it saves. */
const MANY_FILES = 10_000;
const SLAB_SIZE = 512 * 1024;
const SLABS_AHEAD = 8;
/** After this long without a slab, the caller reads by itself. */
const PATIENCE_MS = 5000;
const [SENT, TAKEN] = [0, 1];

/** The starts of some files, end to end. A length of -1 stands for a file that could not be read. */
interface Slab {
  readonly bytes: ArrayBuffer;
  readonly lengths: readonly number[];
}

// As text, so that it is the same in the source and in the bundle.
const READER = `
const { closeSync, openSync, readSync } = require('node:fs');
const { paths, port, counts } = require('node:worker_threads').workerData;
function readStart(path, slab, at) {
  let file;
  try {
    return readSync((file = openSync(path, 'r')), slab, at, ${FIRST_READ}, 0);
  } catch {
    return -1;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
const waiting = paths.split('\\0').reverse();
for (let sent = 0; waiting.length > 0; ) {
  while (Atomics.wait(counts, ${TAKEN}, sent - ${SLABS_AHEAD}) === 'ok');
  const slab = Buffer.allocUnsafeSlow(${SLAB_SIZE});
  const lengths = [];
  for (let at = 0; waiting.length > 0 && at + ${FIRST_READ} <= slab.length; at += Math.max(lengths.at(-1), 0)) {
    lengths.push(readStart(waiting.pop(), slab, at));
  }
  port.postMessage({ bytes: slab.buffer, lengths }, [slab.buffer]);
  Atomics.store(counts, ${SENT}, ++sent);
  Atomics.notify(counts, ${SENT});
}`;

/**
 * The first `FIRST_READ` octets of each file, in order. It gives `undefined` for a file that it could not read, and may end
 * early or give nothing: the caller reads those files itself, and so meets their errors.
 */
export function* readAhead(paths: readonly string[]): Generator<Buffer | undefined, undefined> {
  if (paths.length < MANY_FILES) return;
  const threads = createRequire(import.meta.url)('node:worker_threads') as typeof import('node:worker_threads');
  const { port1, port2 } = new threads.MessageChannel();
  const counts = new Int32Array(new SharedArrayBuffer(8));
  const worker = new threads.Worker(READER, {
    eval: true,
    execArgv: [],
    env: {},
    workerData: { paths: paths.join('\0'), port: port2, counts },
    transferList: [port2],
  });
  worker.on('error', () => {}).unref();
  try {
    for (let taken = 0, left = paths.length; left > 0;) {
      const wait = Atomics.wait(counts, SENT, taken, PATIENCE_MS);
      if (wait === 'timed-out') return;
      if (wait === 'ok') continue;
      const slab = threads.receiveMessageOnPort(port1)?.message as Slab;
      Atomics.store(counts, TAKEN, ++taken);
      Atomics.notify(counts, TAKEN);
      left -= slab.lengths.length;
      let at = 0;
      for (const length of slab.lengths) {
        yield length < 0 ? undefined : Buffer.from(slab.bytes, at, length);
        at += Math.max(length, 0);
      }
    }
  } finally {
    port1.close();
    void worker.terminate();
  }
}
