import { isAscii, type Outcome } from '../../core/index.ts';

/** An SMTP reply: a code, an RFC 3463 status and lines of text. */
export interface Reply {
  readonly code: number;
  readonly status: string;
  readonly lines: readonly string[];
}

const MAX_LINES = 20;
/** RFC 5321 §4.5.3.1.5 allows 512 octets, with the codes. */
const LINE_PIECES = /.{1,480}/g;

export function reply(code: number, status: string, text: string): Reply {
  return { code, status, lines: [text] };
}

export const TRY_AGAIN = reply(451, '4.3.0', 'Temporary failure; try again later');

/** What a client is told about one recipient. A discarded message looks delivered (RFC 5228 §4.4). */
export function replyFor({ status, reason = '' }: Outcome): Reply {
  if (status === 'done') return reply(250, '2.0.0', 'Saved');
  if (status === 'deferred') return TRY_AGAIN;
  // RFC 5429 §2.1.1: a reason that SMTP cannot carry is replaced.
  const lines = isAscii(reason) ? reason.replace(/[^ -~\r\n]/g, ' ').match(LINE_PIECES) : null;
  return {
    code: 550,
    status: '5.7.1',
    lines: lines?.slice(0, MAX_LINES) ?? ["The recipient's mail filter refused the message"],
  };
}
