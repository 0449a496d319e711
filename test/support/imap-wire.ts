import { connect, type Socket } from 'node:net';

/** A client that shows the protocol as it is. */
export class Wire {
  socket: Socket;
  #text = '';
  #wake = (): void => {};

  constructor(socket: Socket) {
    this.socket = this.use(socket);
  }

  use(socket: Socket): Socket {
    socket.on('data', (chunk: Buffer) => (this.#text += chunk.toString()));
    for (const event of ['data', 'error', 'close']) socket.on(event, () => this.#wake());
    return (this.socket = socket);
  }

  async until(pattern: RegExp): Promise<string> {
    while (!pattern.test(this.#text)) {
      if (this.socket.destroyed) throw new Error(`the connection has closed after: ${this.#text}`);
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    const text = this.#text;
    this.#text = '';
    return text.replaceAll('\r\n', '\n');
  }

  /** A connection that has been greeted. */
  static async open(port: number): Promise<Wire> {
    const wire = new Wire(connect(port, '127.0.0.1'));
    await wire.until(/^\* OK/);
    return wire;
  }

  /** Sends `before`, then a literal once the server asks for it, then `after`. */
  async askWithLiteral(before: string, literal: string, after = ''): Promise<string> {
    this.socket.write(`t ${before} {${Buffer.byteLength(literal)}}\r\n`);
    const answer = await this.until(/^[t+] .*\r\n/m);
    if (!/^\+/m.test(answer)) return answer;
    this.socket.write(`${literal}${after}\r\n`);
    return this.until(/^t .*\r\n/m);
  }

  ask(command: string): Promise<string> {
    this.socket.write(`t ${command}\r\n`);
    return this.until(/^t .*\r\n/m);
  }
}
