import { timeoutMs } from './timeout.ts';

/** How to make and end connections to one server. */
export interface Connector<Client> {
  /** Does no I/O. The client must never connect a second time, as it would no longer be logged in. */
  create(): Client;
  logIn(client: Client): Promise<void>;
  isOpen(client: Client): boolean;
  /** Ends the connection without waiting for the server. */
  destroy(client: Client): void;
}

interface Connection<Client> {
  readonly client: Client;
  readonly login: Promise<void>;
  isReady: boolean;
}

/** One connection that carries all requests to a server. It is made when needed, and again after it has failed. */
export class SharedConnection<Client> {
  readonly address: string;
  readonly #connector: Connector<Client>;
  readonly #milliseconds: number;
  #current: Connection<Client> | undefined;

  /** The time limit is for each request, with the login. 0 is no limit. */
  constructor(address: string, connector: Connector<Client>, milliseconds: number) {
    this.address = address;
    this.#connector = connector;
    this.#milliseconds = timeoutMs(milliseconds / 1000);
  }

  async use<T>(request: (client: Client) => Promise<T>): Promise<T> {
    if (this.#current?.isReady && !this.#connector.isOpen(this.#current.client)) this.#drop(this.#current);
    const connection = (this.#current ??= this.#connect());
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject(new Error(`no answer within ${this.#milliseconds} ms`));
        this.#drop(connection);
      }, this.#milliseconds);
    });
    try {
      return await Promise.race([connection.login.then(() => request(connection.client)), timeout]);
    } catch (error) {
      if (!connection.isReady) this.#drop(connection);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    if (this.#current) this.#drop(this.#current);
  }

  #connect(): Connection<Client> {
    const client = this.#connector.create();
    const login = this.#connector.logIn(client).then(() => void (connection.isReady = true));
    const connection: Connection<Client> = { client, login, isReady: false };
    return connection;
  }

  #drop(connection: Connection<Client>): void {
    if (this.#current !== connection) return;
    this.#current = undefined;
    this.#connector.destroy(connection.client);
  }
}
