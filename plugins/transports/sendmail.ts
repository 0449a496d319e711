import { type ChildProcess, spawn } from 'node:child_process';
import { realpath } from 'node:fs/promises';
import { Socket } from 'node:net';
import path from 'node:path';
import { type OutgoingMail, printable, ScriptError, TemporaryError, toLf } from '../../core/index.ts';
import { checkEnvelope, deliveryRequests } from './envelope.ts';
import { timeoutMs } from './timeout.ts';

/** From sysexits.h. */
const EXIT = { first: 64, temporary: 75, last: 78 };
const MAX_COMPLAINT_LENGTH = 500;

/** A program with sendmail's command line. */
export interface SendmailOptions {
  /** The program and any arguments, separated by spaces. No shell reads it. */
  readonly command: string;
  /** 30 unless given. */
  readonly timeoutSeconds?: number;
}

/** Runs `COMMAND -i -f SENDER -- RECIPIENT…` and gives it the message with LF line ends. */
export function sendmailTransport({ command, timeoutSeconds }: SendmailOptions): OutgoingMail {
  const [program = '', ...fixed] = command.trim().split(/\s+/);
  return {
    async send(submission) {
      checkEnvelope(submission);
      const { from, to, content } = submission;
      const { notify, ret } = deliveryRequests(submission, undefined);
      const dsn = [...(notify ? ['-N', notify.toLowerCase()] : []), ...(ret ? ['-R', ret.toLowerCase()] : [])];
      const takesDsn = dsn.length > 0 && !(await isExim(program));
      const sender = from === '' || from.startsWith('-') ? `<${from}>` : from;
      const args = [...fixed, '-i', ...(takesDsn ? dsn : []), '-f', sender, '--', ...to];
      await run(program, args, toLf(content), timeoutMs(timeoutSeconds));
    },
  };
}

/** To Exim, -N means "deliver nothing" and -R starts a queue run. */
async function isExim(program: string): Promise<boolean> {
  return path.basename(await realpath(program).catch(() => program)).includes('exim');
}

function run(program: string, args: readonly string[], input: Buffer, limitMs: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const env = { PATH: process.env.PATH, TZ: process.env.TZ };
    const child = spawn(program, args, { env, stdio: ['pipe', 'ignore', 'pipe'], detached: true });
    let complaint = '';
    let isCutShort = false;
    const fail = (Kind: typeof ScriptError | typeof TemporaryError, what: string): void => {
      clearTimeout(timer);
      reject(new Kind(printable(`${program} ${what}${complaint && `: ${complaint.trim().replace(/\s+/g, ' ')}`}`)));
    };
    const timer = setTimeout(() => {
      killGroup(child);
      fail(TemporaryError, `did not finish within ${limitMs / 1000}s`);
    }, limitMs);
    child.on('error', (error) => fail(TemporaryError, `could not be started (${error.message}); check sendmail_path`));
    // Out of file descriptors, a child has no streams; its error event follows.
    if (child.pid === undefined) return;
    child.stderr.on(
      'data',
      (chunk: Buffer) => (complaint = (complaint + chunk.toString()).slice(0, MAX_COMPLAINT_LENGTH)),
    );
    child.stdin.on('error', () => (isCutShort = true)).end(input);
    // Success does not wait for `close`: a delivery in the background may keep stderr open.
    child.on('exit', (code) => {
      if (code !== 0) return;
      if (child.stderr instanceof Socket) child.stderr.unref();
      if (isCutShort || child.stdin.writableLength > 0) return fail(TemporaryError, 'did not read the whole message');
      clearTimeout(timer);
      resolve();
    });
    child.on('close', (code, signal) => {
      if (code === null) return fail(TemporaryError, `was ended by ${signal}`);
      const isPermanent = code >= EXIT.first && code <= EXIT.last && code !== EXIT.temporary;
      if (code !== 0) fail(isPermanent ? ScriptError : TemporaryError, `exited with status ${code}`);
    });
  });
}

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has just ended, or it is setuid and out of reach.
  }
}
