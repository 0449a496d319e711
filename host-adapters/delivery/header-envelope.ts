import type { Envelope, Message } from '../../core/index.ts';

/** The envelope that a message most likely had, from its header. What `known` gives is not looked for. */
export function envelopeFromHeader({ header }: Message, known: Partial<Envelope> = {}): Envelope {
  const addressIn = (...names: string[]): string | undefined =>
    names.map((name) => header.first(name)?.addresses[0]?.address).find(Boolean);
  const sender = (): string =>
    header.first('return-path')?.value === '<>'
      ? ''
      : (addressIn('return-path', 'sender', 'from') ?? 'sender@example.com');
  const recipient = (): string => known.originalTo ?? addressIn('envelope-to', 'to') ?? 'recipient@example.com';
  // Few scripts look at the envelope, and refiltering builds one for every message.
  return {
    parameters: known.parameters,
    originalTo: known.originalTo,
    get from() {
      return known.from ?? sender();
    },
    get to() {
      return known.to ?? recipient();
    },
  };
}
