// What a spool's files hold. A job is one line of JSON, then its content. A note is JSON.
import { closeSync, fsync, openSync, renameSync, rmSync, writeFile, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { type Job, ScriptError } from '../../core/index.ts';
import { writeFileDurably } from '../durable-files.ts';
import { unlessMissing } from '../missing-files.ts';
import { type Entry, fileOf } from './entries.ts';

const VERSION = 1;
/** Up to here, a write into the page cache is quicker than a trip through the thread pool. */
const SMALL = 256 * 1024;

/** A job's failed attempts. */
export interface Note {
  readonly attempts: number;
  readonly error?: string;
  /** When it may run again, in milliseconds since the epoch. */
  readonly due: number;
}

export function encodeJob({ content, ...rest }: Job): Buffer {
  return Buffer.concat([Buffer.from(`${JSON.stringify({ version: VERSION, ...rest })}\n`), content]);
}

/**
 * A client waits for this once per message, so the file and its name go to the disk side by side. A power cut between
 * them can leave a torn job, which was never acknowledged, and which `readJob` knows by its length.
 */
export async function writeJob(file: string, bytes: Buffer): Promise<void> {
  const temporary = path.join(path.dirname(file), `.${path.basename(file)}.tmp`);
  const descriptors: number[] = [];
  try {
    const descriptor = openSync(temporary, 'wx', 0o600);
    descriptors.push(descriptor);
    descriptors.push(openSync(path.dirname(file), 'r'));
    if (bytes.length <= SMALL) writeFileSync(descriptor, bytes);
    else await promisify(writeFile)(descriptor, bytes);
    renameSync(temporary, file);
    const results = await Promise.allSettled(descriptors.map((each) => promisify(fsync)(each)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  } catch (error) {
    for (const each of [temporary, file]) rmSync(each, { force: true });
    throw error;
  } finally {
    descriptors.forEach(closeSync);
  }
}

function parse<T>(bytes: Buffer): (T & { version?: unknown }) | undefined {
  try {
    return JSON.parse(bytes.toString()) ?? undefined;
  } catch {
    return undefined;
  }
}

/** `undefined` when it has been removed. Throws a `ScriptError` for a file that makes no sense. */
export async function readJob(entry: Entry): Promise<Job | undefined> {
  const bytes = await unlessMissing(readFile(fileOf(entry)));
  if (!bytes) return undefined;
  const end = bytes.indexOf('\n');
  const header = parse<Omit<Job, 'content'>>(bytes.subarray(0, end));
  if (typeof header?.version === 'number' && header.version !== VERSION) {
    throw new ScriptError(`the job's file has version ${header.version}, and this program reads version ${VERSION}`);
  }
  if (typeof header?.user?.name !== 'string' || typeof header.summary !== 'string' || bytes.length !== entry.size) {
    throw new ScriptError("the job's file is damaged");
  }
  const { type, user, topic, summary, data } = header;
  return { type, user, topic, summary, data, content: bytes.subarray(end + 1) };
}

/** A note that cannot be understood only costs the job its count of attempts. */
export async function readNote({ stem, hasNote }: Entry): Promise<Note> {
  const bytes = hasNote ? await unlessMissing(readFile(`${stem}.note`)) : undefined;
  const note = bytes && parse<Note>(bytes);
  return note?.version === VERSION ? note : { attempts: 0, due: 0 };
}

export async function writeNote(entry: Entry, note: Note): Promise<void> {
  await writeFileDurably(`${entry.stem}.note`, `${JSON.stringify({ version: VERSION, ...note })}\n`);
  entry.hasNote = true;
}
