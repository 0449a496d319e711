// How long other connections wait while `tamis serve` works on a hostile message or script.
// To run only some cases: STALLS=PATTERN npm run bench -- stalls
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { builtCommand } from '../test/support/built-command.js';
import { HOSTILE_SETTINGS, type HostileCase, hostileCases } from '../test/support/hostile-mail.ts';
import { ALICE, type Server, Site } from '../test/support/site.ts';
import { table } from './measuring.ts';

/** What one case did to the server. */
interface Stall {
  /** The longest that a NOOP on another connection waited for its reply. */
  readonly waitMs: number;
  /** The most CPU time that one turn of the server's event loop took. */
  readonly turnMs: number;
  readonly totalMs: number;
  /** The error that ended the script, or else the LMTP reply. */
  readonly result: string;
}

const MESSAGE_SIZE = 25 * 2 ** 20;
/** Many cases would use up any limit. */
const CPU_TIME = '3s';
const PROBE = new URL('stall-probe.js', import.meta.url).href;
const BYSTANDER = new URL('bystander.js', import.meta.url);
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

async function measure(site: Site, server: Server, given: HostileCase): Promise<Stall> {
  const { name, script, included = {} } = given;
  site.setScript(ALICE, script);
  for (const [each, text] of Object.entries(included)) site.write({ [`home/alice/sieve/${each}.sieve`]: text });
  const [message, logged] = [given.message(MESSAGE_SIZE), site.read('out/server.log').length];
  const bystander = fork(BYSTANDER, [String(site.ports.lmtp)], { execArgv: [] });
  const ended = once(bystander, 'close').then(() => Promise.reject(new Error(`${name}: the bystander has failed`)));
  const nextWord = async (): Promise<unknown> => (await Promise.race([once(bystander, 'message'), ended]))[0];
  await nextWord();
  await longestTurn(server);
  const start = performance.now();
  const reply = await send(site.ports.lmtp, message);
  const totalMs = performance.now() - start;
  bystander.send('stop');
  const waitMs = Number(await nextWord());
  const [, error] = /"notes":\["[^ ]* (.*?)"[,\]]/.exec(site.read('out/server.log').slice(logged)) ?? [];
  if (!reply.startsWith('250')) throw new Error(`${name}: not delivered: ${reply}`);
  return { waitMs, turnMs: await longestTurn(server), totalMs, result: error ?? reply };
}

/** Delivers each case to one server, with a heap of 256 MB, while another connection sends NOOPs. */
export async function benchStalls(): Promise<void> {
  const cases = hostileCases().filter(({ name }) => new RegExp(process.env.STALLS ?? '').test(name));
  const row = table('How long others wait', 'Case', 'Wait ms', 'Turn ms', 'Total ms', 'Result');
  const settings = Object.entries({ ...HOSTILE_SETTINGS, sieve_max_cpu_time: CPU_TIME });
  const site = await Site.create(undefined, `plugin {\n${settings.map((pair) => `${pair.join(' = ')}\n`).join('')}}`);
  try {
    const command = [process.execPath, '--max-old-space-size=256', '--import', PROBE, builtCommand()];
    const server = await site.start('tamis', { command });
    const stalls: Stall[] = [];
    for (const [index, each] of cases.entries()) {
      // A script that has used up its time stays disabled until its text changes.
      const script = each.script.length < 2 ** 19 ? `${each.script}\n# ${index}` : each.script;
      const stall = await measure(site, server, { ...each, script });
      stalls.push(stall);
      const { waitMs, turnMs, totalMs, result } = stall;
      row(each.name, ...[waitMs, turnMs, totalMs].map((ms) => ms.toFixed(0)), result.slice(0, 70));
      await rm(path.join(site.root, 'home/alice/Maildir/new'), { recursive: true });
      await mkdir(path.join(site.root, 'home/alice/Maildir/new'));
    }
    const over = (key: 'waitMs' | 'turnMs'): number => stalls.filter((stall) => stall[key] > TARGET_MS).length;
    console.log(`\nOver ${TARGET_MS} ms, of ${stalls.length} cases: ${over('waitMs')} waits, ${over('turnMs')} turns`);
  } finally {
    await site.remove();
  }
}
