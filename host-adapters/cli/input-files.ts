import { readFileSync } from 'node:fs';
import path from 'node:path';
import { errorCode, errorText, type ScriptSource } from '../../core/index.ts';
import { CommandFailure } from './command.ts';

const REASONS = new Map([
  ['ENOENT', 'there is no such file'],
  ['EACCES', 'permission denied'],
  ['EISDIR', 'it is a folder'],
]);

/** Reads a file that the command line names. `-` is standard input. */
export function readInput(file: string): Buffer {
  try {
    return readFileSync(file === '-' ? 0 : file);
  } catch (error) {
    throw new CommandFailure(`cannot read ${file}: ${REASONS.get(errorCode(error) ?? '') ?? errorText(error)}`);
  }
}

export function readScript(file: string): ScriptSource {
  return { name: path.basename(file, '.sieve'), place: file, content: readInput(file) };
}
