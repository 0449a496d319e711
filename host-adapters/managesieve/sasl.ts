import { isUtf8 } from 'node:buffer';
import { Refusal } from './refusal.ts';

/** What a client has claimed. */
export interface Claim {
  readonly name: string;
  readonly password: string;
  /** The user to act as. Empty for the one who logs in. */
  readonly authorization: string;
}

/** `ask` sends a challenge and gives the client's answer. */
type Mechanism = (ask: (challenge: string) => Promise<string>) => Promise<Claim>;

/** RFC 4616. */
const plain: Mechanism = async (ask) => {
  const [authorization = '', name, password, ...rest] = (await ask('')).split('\0');
  if (!name || password === undefined || rest.length > 0) throw new Refusal('The PLAIN response is malformed.');
  return { authorization, name, password };
};

const login: Mechanism = async (ask) => ({
  authorization: '',
  name: await ask('Username:'),
  password: await ask('Password:'),
});

export const MECHANISMS: ReadonlyMap<string, Mechanism> = new Map([
  ['PLAIN', plain],
  ['LOGIN', login],
]);

/** The text of a client's answer (RFC 5804 §2.1). */
export function decodeAnswer(answer: Buffer): string {
  const encoded = answer.toString('latin1');
  if (encoded === '*') throw new Refusal('Authentication was cancelled.');
  // Some encoders break their output into lines.
  if (!/^[A-Za-z0-9+/]*={0,2}$/.test(encoded.replace(/[\r\n]/g, ''))) throw new Refusal('The response is not base64.');
  const bytes = Buffer.from(encoded, 'base64');
  if (!isUtf8(bytes)) throw new Refusal('The response is not UTF-8.');
  return bytes.toString();
}
