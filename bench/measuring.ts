import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import path from 'node:path';

/** The built command. */
export const BUILT = [process.execPath, path.resolve(import.meta.dirname, '../dist/tamis.cjs')];

export function workload(name: string): string {
  return readFileSync(path.join(import.meta.dirname, 'workload', `${name}.sieve`), 'utf8');
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export interface ProcessCost {
  readonly seconds: number;
  readonly megabytes: number;
}

/** Runs a command with its output going to a file, and gives its time and peak memory. Throws if it fails. */
export function runProcess(command: readonly string[], outputFile: string): ProcessCost {
  const output = openSync(outputFile, 'w');
  const start = performance.now();
  const { status, stderr } = spawnSync('/usr/bin/time', ['-f', '%M', ...command], {
    stdio: ['ignore', output, 'pipe'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - start) / 1000;
  closeSync(output);
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${stderr.slice(-2000)}`);
  return { seconds, megabytes: Number(stderr.trim().split('\n').at(-1)) / 1024 };
}

/** Runs the contenders in turn, once to warm the caches and then `rounds` times, and gives each one's medians. */
export function compareProcesses(contenders: readonly (() => ProcessCost)[], rounds: number): ProcessCost[] {
  const [, ...runs] = Array.from({ length: rounds + 1 }, () => contenders.map((run) => run()));
  return contenders.map((_, index) => ({
    seconds: median(runs.map((costs) => costs[index].seconds)),
    megabytes: median(runs.map((costs) => costs[index].megabytes)),
  }));
}

/** Prints a Markdown table, a row at a time. */
export function table(title: string, ...headings: string[]): (...cells: (string | number)[]) => void {
  const row = (...cells: (string | number)[]): void => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n## ${title}\n`);
  row(...headings);
  row(...headings.map(() => '---'));
  return row;
}
