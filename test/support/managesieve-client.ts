import { once } from 'node:events';
import { connect } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { ALICE, PASSWORD } from './site.ts';

export const base64 = (text: string): string => Buffer.from(text).toString('base64');

/** AUTHENTICATE with an initial response. */
export function plain(user = ALICE, password = PASSWORD, actAs = ''): string {
  return `AUTHENTICATE "PLAIN" "${base64(`${actAs}\0${user}\0${password}`)}"`;
}

export function literal(text: string, mark = '+'): string {
  return `{${Buffer.byteLength(text)}${mark}}\r\n${text}`;
}

export interface Reply {
  /** Such as `OK` or `NO (QUOTA)`, or `closed` when the server hung up instead. */
  readonly status: string;
  /** The rest of the last line. */
  readonly text: string;
  /** The lines before it, with their literals. */
  readonly data: string[];
}

/** Speaks ManageSieve on loopback, exactly as it is told to. */
export class SieveClient {
  greeting!: Reply;
  #stream!: Duplex;
  /** An octet to a character. */
  #input = '';
  #wake = (): void => {};
  readonly #receive = (chunk: Buffer): void => {
    this.#input += chunk.toString('latin1');
    this.#wake();
  };

  /** Reads the greeting on a port of loopback, or on a stream. */
  static async connect(where: number | Duplex): Promise<SieveClient> {
    const client = new SieveClient();
    client.#use(typeof where === 'number' ? connect(where, '127.0.0.1').setNoDelay() : where);
    client.greeting = await client.reply();
    return client;
  }

  /** A client that has logged in. */
  static async login(where: number | Duplex, user = ALICE): Promise<SieveClient> {
    const client = await SieveClient.connect(where);
    const { status, text } = await client.command(plain(user));
    if (status !== 'OK') throw new Error(`${user} cannot log in: ${status} ${text}`);
    return client;
  }

  send(data: string | Buffer): void {
    this.#stream.write(data);
  }

  /** One line with its literals, or `undefined` when the server has hung up. */
  async line(): Promise<string | undefined> {
    for (let from = 0; ;) {
      const end = this.#input.indexOf('\r\n', from);
      if (end < 0) {
        if (this.#stream.readableEnded || this.#stream.destroyed) return undefined;
        await new Promise<void>((resolve) => (this.#wake = resolve));
        continue;
      }
      const size = /\{(\d+)\}$/.exec(this.#input.slice(from, end))?.[1];
      from = end + 2 + Number(size ?? 0);
      if (size) continue;
      const line = Buffer.from(this.#input.slice(0, end), 'latin1').toString();
      this.#input = this.#input.slice(from);
      return line;
    }
  }

  async reply(): Promise<Reply> {
    for (const data = []; ;) {
      const line = await this.line();
      if (line === undefined) return { status: 'closed', text: '', data };
      const [, status, text] = /^((?:OK|NO|BYE)(?: \([^)]*\))?) ?(.*)$/s.exec(line) ?? [];
      if (status) return { status, text, data };
      data.push(line);
    }
  }

  command(line: string): Promise<Reply> {
    this.send(`${line}\r\n`);
    return this.reply();
  }

  /** Runs commands one by one, and gives the status of each. */
  async statuses(...lines: string[]): Promise<string[]> {
    const statuses = [];
    for (const line of lines) statuses.push((await this.command(line)).status);
    return statuses;
  }

  async list(): Promise<string[]> {
    return (await this.command('LISTSCRIPTS')).data.sort();
  }

  /** Gives the capabilities that follow the handshake. `extra` is sent in the clear right behind the command. */
  async startTls(ca: string, extra = ''): Promise<Reply> {
    this.send(`STARTTLS\r\n${extra}`);
    const answer = await this.reply();
    if (answer.status !== 'OK') return answer;
    this.#use(connectTls({ socket: this.#stream.off('data', this.#receive), ca, servername: 'localhost' }));
    await once(this.#stream, 'secureConnect');
    return this.reply();
  }

  close(): void {
    this.#stream.destroy();
  }

  #use(stream: Duplex): void {
    const wake = (): void => this.#wake();
    this.#stream = stream.on('data', this.#receive).on('end', wake).on('close', wake).on('error', wake);
  }
}

/** The capabilities in a reply. One without a value has `''`. */
export function capabilitiesIn({ data }: Reply): Map<string, string> {
  return new Map(data.map((line) => line.split('"')).map(([, name, , value = '']) => [name, value]));
}
