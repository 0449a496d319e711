import { defineToken } from '../token.ts';
import type { User } from './accounts.ts';

/** A message to send, with its envelope. */
export interface Submission {
  /** On whose behalf. */
  readonly user: User;
  /** The name of the action that sends it. */
  readonly reason: string;
  /** Without angle brackets. `''` is the null sender. */
  readonly from: string;
  readonly to: readonly string[];
  /** Lines may end in LF or CRLF. */
  readonly content: Buffer;
  /** RFC 3461: `NOTIFY` and `RET`, in upper case. */
  readonly dsn?: { readonly notify?: readonly string[]; readonly ret?: 'FULL' | 'HDRS' };
  /** RFC 2852: `BY`. */
  readonly deliverBy?: { readonly seconds: number; readonly mode: 'notify' | 'return'; readonly trace: boolean };
}

/** Hands mail to a transport. */
export interface OutgoingMail {
  /** Resolves once the transport has taken it. Throws a `ScriptError` for a permanent refusal; all else is temporary. */
  send(submission: Submission): Promise<void>;
}

/** A plugin or a host binds this to send the mail of redirects, replies and notifications. */
export const OUTGOING_MAIL = defineToken<OutgoingMail>('outgoing-mail');
