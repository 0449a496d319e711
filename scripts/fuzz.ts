// Runs every property in turn, with fresh seeds, until the time is up.
// Usage: npm run fuzz -- [--minutes N] [--only NAME] [--seed N]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { manageSieveProperty } from '../test/support/managesieve-properties.ts';
import { configSoup } from '../test/support/properties/config-syntax.ts';
import {
  addressSoup,
  dateSoup,
  headerSoup,
  mimeSoup,
  parameterSoup,
} from '../test/support/properties/message-syntax.ts';
import { noMailIsLost } from '../test/support/properties/no-mail-lost.ts';
import { optimiserIsInvisible } from '../test/support/properties/optimiser.ts';
import { longStartIsInvisible, piecesAreInvisible } from '../test/support/properties/pieces.ts';
import { regexSoup } from '../test/support/properties/regex-syntax.ts';
import { scriptSoup } from '../test/support/properties/sieve-syntax.ts';

/** One input that takes this long has hung. */
const HANG_SECONDS = 30;

/** It needs a thread of its own, because a hang may never let go of the main one. */
const WATCHDOG = `
  const { parentPort, workerData: { seconds, folder } } = require('node:worker_threads');
  const { rmSync, writeSync } = require('node:fs');
  let timer;
  parentPort.on('message', (report) => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      writeSync(2, 'No result after ' + seconds + ' s: ' + report + '\\n');
      rmSync(folder, { recursive: true });
      process.kill(process.pid, 'SIGKILL');
    }, seconds * 1000);
  });`;

const text = { type: 'string' } as const;
const {
  minutes = '10',
  only,
  seed: givenSeed,
} = parseArgs({ options: { minutes: text, only: text, seed: text } }).values;
const folder = mkdtempSync(path.join(tmpdir(), 'tamis-fuzz-'));

/** Each with the number of inputs for one seed: about a second's worth. */
const PROPERTIES: Record<string, [make: () => unknown, numRuns: number]> = {
  sieve: [scriptSoup, 2000],
  address: [addressSoup, 5000],
  date: [dateSoup, 3000],
  header: [headerSoup, 5000],
  parameters: [parameterSoup, 3000],
  mime: [mimeSoup, 1500],
  regex: [regexSoup, 5000],
  config: [() => configSoup(folder), 1500],
  managesieve: [manageSieveProperty, 100],
  pieces: [piecesAreInvisible, 100],
  'long-start': [longStartIsInvisible, 300],
  optimiser: [optimiserIsInvisible, 40],
  'no-mail-lost': [noMailIsLost, 40],
};

const names = Object.keys(PROPERTIES).filter((name) => only === undefined || name === only);
if (names.length === 0 || !(Number(minutes) > 0) || !Number.isInteger(Number(givenSeed ?? 0))) {
  console.error(`Usage: fuzz [--minutes N] [--only ${Object.keys(PROPERTIES).join('|')}] [--seed N]`);
  rmSync(folder, { recursive: true });
  process.exit(64);
}

const watchdog = new Worker(WATCHDOG, { eval: true, execArgv: [], workerData: { seconds: HANG_SECONDS, folder } });
const totals = new Map(names.map((name) => [name, 0]));
const failed = new Set<string>();

async function attempt(name: string, seed: number): Promise<void> {
  const [make, numRuns] = PROPERTIES[name];
  const property = (await make()) as fc.IAsyncProperty<unknown>;
  const [run, again] = [property.run.bind(property), `npm run fuzz -- --only ${name} --seed ${seed}`];
  property.run = (input) => (watchdog.postMessage(`${again}\nCounterexample: ${fc.stringify(input)}`), run(input));
  const result = await fc.check(property, { seed, numRuns });
  totals.set(name, totals.get(name)! + result.numRuns);
  if (!result.failed) return;
  failed.add(name);
  console.error(`Failed: ${again}\nCounterexample: ${fc.stringify(result.counterexample)}\n`, result.errorInstance);
}

const deadline = Date.now() + Number(minutes) * 60_000;
do {
  for (const name of names.filter((each) => !failed.has(each))) {
    await attempt(name, Number(givenSeed ?? Math.floor(Math.random() * 2 ** 31)));
  }
} while (givenSeed === undefined && Date.now() < deadline && failed.size < names.length);

for (const [name, count] of totals) console.log(`${name}: ${count} inputs, ${failed.has(name) ? 'FAILED' : 'passed'}`);
rmSync(folder, { recursive: true });
process.exit(failed.size > 0 ? 1 : 0);
