import { errorCode, errorText, ScriptError } from '../../core/index.ts';

/** A tagged NO or BAD. */
export class Failure extends Error {
  readonly status: 'NO' | 'BAD';
  readonly code: string | undefined;

  constructor(status: 'NO' | 'BAD', message: string, code?: string) {
    super(message);
    this.status = status;
    this.code = code;
  }

  /** The response after its tag, in printable ASCII (RFC 3501 §9, `text`). */
  get line(): string {
    return `${this.status} ${this.code ? `[${this.code}] ` : ''}${this.message.replace(/[^ -~]/gu, '?')}`;
  }
}

/** What to tell the client of an error that is its own doing. */
export function clientFailure(error: unknown): Failure | undefined {
  if (error instanceof Failure) return error;
  return error instanceof ScriptError ? new Failure('NO', errorText(error), errorCode(error) ?? 'CANNOT') : undefined;
}

/** What to tell the client of any other error. The details are for the log alone. */
export function serverFailure(error: unknown): Failure {
  const isFull = errorCode(error) === 'ENOSPC' || errorCode(error) === 'EDQUOT';
  return isFull
    ? new Failure('NO', 'There is not enough disk space', 'OVERQUOTA')
    : new Failure('NO', 'The server failed; try again later', 'UNAVAILABLE');
}
