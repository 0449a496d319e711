// What it costs when every user has a script of their own. Needs `node --expose-gc`.
import type * as Tamis from '../index.ts';
import { median, table, workload } from './measuring.ts';

function heapMegabytes(): number {
  globalThis.gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

export async function benchUsers(): Promise<void> {
  const row = table(
    'Users, each with their own variant of everyday.sieve',
    'Users',
    'Memory held',
    'Cold compile',
    'From the cache',
  );
  // The loader that runs this file names every closure in the source, which makes a compiled script larger.
  const { createEngine }: typeof Tamis = await import(new URL('../dist/index.js', import.meta.url).href);
  const engine = await createEngine();
  const text = workload('everyday');
  const load = async (number: number): Promise<number> => {
    const content = Buffer.from(text.replace('viagra', `word${number}`));
    const start = performance.now();
    const script = await engine
      .scriptsOf({ name: `user${number}` })
      .compile({ name: 'main', place: `${number}`, content }, { isGlobal: false });
    if (!script.isValid) throw new Error('the script does not compile');
    return performance.now() - start;
  };
  const before = heapMegabytes();
  const [cold, cached]: number[][] = [[], []];
  for (let users = 1; users <= 20_000; users++) {
    cold.push(await load(users));
    cached.push(await load(users));
    if (![100, 1000, 10_000, 20_000].includes(users)) continue;
    row(
      users,
      `${(heapMegabytes() - before).toFixed(0)} MB`,
      `${median(cold.splice(0)).toFixed(2)} ms`,
      `${median(cached.splice(0)).toFixed(3)} ms`,
    );
  }
  await engine.close();
}
