import { randomBytes } from 'node:crypto';
import { decodeOctets, type Log, printable } from '../../core/index.ts';
import { line, string } from './replies.ts';
import type { Word } from './requests.ts';

/** How much of one command or reply the protocol log shows. */
const MAX_SHOWN = 4096;

/** The figures of `managesieve_logout_format`, besides the traffic. */
const FIGURES = [
  'put_count',
  'put_bytes',
  'get_count',
  'get_bytes',
  'check_count',
  'check_bytes',
  'deleted_count',
  'renamed_count',
] as const;

/** The log of one connection. Every field is made printable, whatever logger the host has. */
export class SessionLog {
  user: string | undefined;
  /** Whether commands and replies are logged. */
  showsProtocol = false;
  readonly #log: Log;
  readonly #fields: object;
  readonly #figures = new Map<string, number>(FIGURES.map((name) => [name, 0]));

  constructor(log: Log, remoteAddress: string) {
    this.#log = log;
    this.#fields = { session: randomBytes(6).toString('hex'), remoteAddress };
  }

  write(level: keyof Log, fields: Readonly<Record<string, string | undefined>>, message: string): void {
    const given = Object.entries({ user: this.user, ...fields });
    const safe = given.flatMap(([name, value]) => (value === undefined ? [] : [[name, printable(value)]]));
    this.#log[level]({ ...this.#fields, ...Object.fromEntries(safe) }, message);
  }

  /** Words after the first `shown` are masked. */
  received(words: readonly Word[], shown: number): void {
    if (!this.showsProtocol) return;
    const visible = words.slice(0, shown).map((word) => (typeof word === 'string' ? word : string(word, '+')));
    this.#show('client', line(...visible, ...(words.length > shown || shown === 0 ? ['<masked>'] : [])));
  }

  sent(reply: Buffer): void {
    if (this.showsProtocol) this.#show('server', reply);
  }

  count(figure: (typeof FIGURES)[number], amount = 1): void {
    this.#figures.set(figure, (this.#figures.get(figure) ?? 0) + amount);
  }

  /** Fills in `managesieve_logout_format`. Unknown variables stay as they are. */
  summary(format: string, { bytesIn, bytesOut }: { bytesIn: number; bytesOut: number }): string {
    const traffic = Object.entries({ i: bytesIn, input: bytesIn, o: bytesOut, output: bytesOut, '%': '%' });
    const values = new Map([...this.#figures, ...traffic]);
    return format.replace(/%(?:\{(\w+)\}|(.))/g, (whole, long?: string, short?: string) =>
      String(values.get(long ?? short ?? '') ?? whole),
    );
  }

  #show(from: 'client' | 'server', bytes: Buffer): void {
    const text = decodeOctets(bytes.subarray(0, MAX_SHOWN)).replaceAll('\r', '\\r').replaceAll('\n', '\\n');
    const rest = bytes.length > MAX_SHOWN ? `<${bytes.length - MAX_SHOWN} more bytes>` : '';
    this.write('info', { [from]: text + rest }, 'ManageSieve protocol');
  }
}
