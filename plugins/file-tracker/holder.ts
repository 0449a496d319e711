import { createHash, randomBytes } from 'node:crypto';
import { readFile, readlink } from 'node:fs/promises';
import { hostname } from 'node:os';
import { errorCode } from '../../core/index.ts';

const UNKNOWN = 'unknown';

/** A process, in a way that neither a reused pid nor another machine or container can be mistaken for. */
export interface Holder {
  /** Stands for the set of processes among which `pid` has a meaning. */
  readonly place: string;
  readonly pid: number;
  readonly started: string;
}

/** The running process. */
export async function thisProcess(): Promise<Holder> {
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  const place = createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 16);
  return { place, pid: process.pid, started: await startOf(process.pid) };
}

/** A file name that identifies the holder, and that is never given out again. */
export function ticketFor({ place, pid, started }: Holder): string {
  return `v1-${place}-${pid}-${started}-${randomBytes(8).toString('hex')}`;
}

/** Whether the process behind a ticket still runs. `undefined` when that cannot be seen from here. */
export async function isRunning(ticket: string, self: Holder): Promise<boolean | undefined> {
  const [version, place, pid, started] = ticket.split('-');
  if (version !== 'v1' || place !== self.place) return undefined;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (errorCode(error) === 'ESRCH') return false;
  }
  const now = await startOf(Number(pid));
  return now === UNKNOWN || started === UNKNOWN ? undefined : now === started;
}

/** proc(5): after the name in brackets come the state and, 19 fields on, the start time. */
async function startOf(pid: number): Promise<string> {
  const status = await readFile(`/proc/${pid}/stat`, 'latin1').catch(() => '');
  const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
  return fields[0] === 'Z' ? 'ended' : (fields[19] ?? UNKNOWN);
}
