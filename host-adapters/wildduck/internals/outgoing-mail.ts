// The outgoing-mail port on ZoneMTA's queue.
import { type OutgoingMail, printable, ScriptError, type Submission, toCrlf } from '../../../core/index.ts';
import { checkEnvelope, deliveryRequests, noteRelay } from '../../../plugins/transports/index.ts';
import { type Backend, limitOf, readUser } from './backend.ts';
import type { UserDocument } from './types.ts';

/** A redirect counts as one of WildDuck's forwards. The names of the interfaces are those that ZoneMTA's plugin knows. */
const FORWARD = { reason: 'forward', interface: 'forwarder', counter: 'wdf', limit: 'forwards' } as const;
const REPLY = { reason: 'autoreply', interface: 'autoreplies', counter: 'wdr', limit: 'recipients' } as const;

type Kind = typeof FORWARD | typeof REPLY;

async function count(backend: Backend, user: UserDocument, { counter, limit }: Kind, amount: number): Promise<void> {
  const { maxForwards, maxRecipients } = backend.wildDuck.config;
  const max = await limitOf(backend, user[limit] || (limit === 'forwards' ? maxForwards : maxRecipients), limit);
  const key = `${counter}:${user._id.toString()}`;
  if ((await backend.messageHandler.counters.asyncTTLCounter(key, amount, max)).success) return;
  throw new ScriptError(`cannot send: the account has reached its limit of ${max} ${limit} a day`, { limit });
}

async function encrypted({ wildDuck, messageHandler }: Backend, user: UserDocument, raw: Buffer): Promise<Buffer> {
  const key = wildDuck.tools.getUserEncryptionKey?.(user) ?? user.pubKey;
  const result = await messageHandler.encryptMessageAsync(key, Buffer.from(raw));
  if (!result) return raw;
  return Buffer.isBuffer(result) ? result : result.raw;
}

function queue({ maildrop }: Backend, envelope: object, raw: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const input = maildrop.push(envelope, (cause) => {
      if (!cause) return resolve();
      const isPermanent = cause.code === 'ELOOP' || (cause.name === 'SMTPReject' && (cause.responseCode ?? 550) >= 500);
      reject(isPermanent ? new ScriptError(`cannot send: ${printable(cause.message)}`, { cause }) : cause);
    });
    if (input) input.end(raw);
  });
}

export function zoneMtaQueue(backend: Backend): OutgoingMail {
  const transport = {
    async send(submission: Submission): Promise<void> {
      checkEnvelope(submission);
      // The queue has no place for DSN parameters or a time limit. This refuses mail that must not go without the limit.
      deliveryRequests(submission, undefined);
      const { from, to } = submission;
      const kind = submission.reason === 'redirect' ? FORWARD : REPLY;
      const user = await readUser(backend, new backend.wildDuck.ObjectId(submission.user.id ?? ''));
      await count(backend, user, kind, to.length);
      const plain = toCrlf(submission.content);
      const raw = kind === FORWARD && user.encryptForwarded ? await encrypted(backend, user, plain) : plain;
      const origin = { reason: kind.reason, interface: kind.interface, user: user._id, mtaRelay: user.mtaRelay };
      await queue(backend, { ...origin, from, to: [...to] }, raw);
      await noteRelay(submission, { keepsLimit: false }, transport);
    },
  };
  return transport;
}
