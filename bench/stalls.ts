// How long other connections wait while `tamis serve` works on a hostile message or script.
// Usage: node --import tsx bench/stalls.ts [PATTERN]
import { once } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { builtCommand } from '../test/support/built-command.js';
import { HOSTILE_SETTINGS, type HostileCase, hostileCases } from '../test/support/hostile-mail.ts';
import { LmtpClient } from '../test/support/lmtp-client.ts';
import { ALICE, type Server, Site } from '../test/support/site.ts';

/** What one case did to the server. */
export interface Stall {
  readonly name: string;
  /** The longest that a NOOP on another connection waited for its reply. */
  readonly waitMs: number;
  /** The most CPU time that one turn of the server's event loop took. */
  readonly turnMs: number;
  readonly totalMs: number;
  /** The error that ended the script, or else the LMTP reply. */
  readonly result: string;
}

export interface StallOptions {
  readonly cases?: readonly HostileCase[];
  readonly messageSize?: number;
  /** `sieve_max_cpu_time`. Many cases would use up any limit. */
  readonly cpuSeconds?: number;
  onResult?(stall: Stall): void;
}

const PROBE = new URL('stall-probe.js', import.meta.url).href;
const TARGET_MS = 50;

/** Sends the bytes as they are, bare line feeds too, and gives the reply. No line may start with a dot. */
async function send(port: number, message: Buffer): Promise<string> {
  const socket = connect(port, '127.0.0.1');
  const requests = [
    ['LHLO client.example.net'],
    ['MAIL FROM:<sender@example.net>'],
    [`RCPT TO:<${ALICE}>`],
    ['DATA'],
    [message, '.'],
  ];
  for await (const line of createInterface({ input: socket, crlfDelay: Infinity })) {
    if (line[3] === '-') continue;
    const request = requests.shift();
    if (!request) return (socket.destroy(), line);
    for (const piece of [...request, '\r\n']) socket.write(piece);
  }
  throw new Error('the server closed the connection');
}

async function longestTurn({ process: child }: Server): Promise<number> {
  child.kill('SIGUSR2');
  return Number(await once(child.stdout!, 'data'));
}

async function measure(site: Site, server: Server, given: HostileCase, size: number): Promise<Stall> {
  const { name, script, included = {} } = given;
  site.setScript(ALICE, script);
  for (const [each, text] of Object.entries(included)) site.write({ [`home/alice/sieve/${each}.sieve`]: text });
  const [message, logged] = [given.message(size), site.read('out/server.log').length];
  const bystander = await LmtpClient.connect(site.ports.lmtp);
  await longestTurn(server);
  const start = performance.now();
  let [waitMs, isOver] = [0, false];
  const delivery = send(site.ports.lmtp, message).finally(() => (isOver = true));
  const noops = async (): Promise<void> => {
    for (; !isOver; await sleep(1)) {
      const sent = performance.now();
      await bystander.command('NOOP');
      waitMs = Math.max(waitMs, performance.now() - sent);
    }
  };
  const [reply] = await Promise.all([delivery, noops()]).finally(() => bystander.close());
  const totalMs = performance.now() - start;
  const [, error] = /"notes":\["[^ ]* (.*?)"[,\]]/.exec(site.read('out/server.log').slice(logged)) ?? [];
  if (!reply.startsWith('250')) throw new Error(`${name}: not delivered: ${reply}`);
  return { name, waitMs, turnMs: await longestTurn(server), totalMs, result: error ?? reply };
}

/** Delivers each case to one server, with a heap of 256 MB, while another connection sends NOOPs. */
export async function measureStalls(options: StallOptions = {}): Promise<Stall[]> {
  const { cases = hostileCases(), messageSize = 25 * 2 ** 20, cpuSeconds = 3, onResult } = options;
  const settings = Object.entries({ ...HOSTILE_SETTINGS, sieve_max_cpu_time: `${cpuSeconds}s` });
  const site = await Site.create(undefined, `plugin {\n${settings.map((pair) => `${pair.join(' = ')}\n`).join('')}}`);
  try {
    const command = [process.execPath, '--max-old-space-size=256', '--import', PROBE, builtCommand()];
    const server = await site.start('tamis', { command });
    const stalls: Stall[] = [];
    for (const [index, each] of cases.entries()) {
      // A script that has used up its time stays disabled until its text changes.
      const script = each.script.length < 2 ** 19 ? `${each.script}\n# ${index}` : each.script;
      stalls.push(await measure(site, server, { ...each, script }, messageSize));
      onResult?.(stalls.at(-1)!);
      await rm(path.join(site.root, 'home/alice/Maildir/new'), { recursive: true });
      await mkdir(path.join(site.root, 'home/alice/Maildir/new'));
    }
    return stalls;
  } finally {
    await site.remove();
  }
}

if (process.argv[1] === import.meta.filename) {
  const pattern = new RegExp(process.argv[2] ?? '');
  const row = (name: string, ...cells: string[]): void =>
    console.log(name.padEnd(42), ...cells.map((cell, index) => (index < 3 ? cell.padStart(8) : ` ${cell}`)));
  row('Case', 'Wait ms', 'Turn ms', 'Total ms', 'Result');
  const stalls = await measureStalls({
    cases: hostileCases().filter(({ name }) => pattern.test(name)),
    onResult: ({ name, waitMs, turnMs, totalMs, result }) =>
      row(name, ...[waitMs, turnMs, totalMs].map((ms) => ms.toFixed(0)), result.slice(0, 70)),
  });
  const over = (key: 'waitMs' | 'turnMs'): number => stalls.filter((stall) => stall[key] > TARGET_MS).length;
  console.log(`Over ${TARGET_MS} ms, of ${stalls.length} cases: ${over('waitMs')} waits, ${over('turnMs')} turns`);
}
