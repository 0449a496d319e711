import { Daemon } from './daemon.ts';

/** Debian's redis-server: `await new RedisServer().start()`. Its data survives `stop` and `start`. */
export class RedisServer extends Daemon {
  readonly #password: string | undefined;

  constructor(password?: string) {
    super();
    this.#password = password;
  }

  get url(): string {
    return `redis://${this.#password ? `:${encodeURIComponent(this.#password)}@` : ''}127.0.0.1:${this.port}`;
  }

  /** Runs a command through redis-cli. `last` is a final argument that may hold any bytes. */
  cli(args: string[], last?: Buffer): string {
    const login = this.#password ? ['--no-auth-warning', '-a', this.#password] : [];
    const server = ['-h', '127.0.0.1', '-p', `${this.port}`];
    return this.run(['redis-cli', '-e', ...server, ...login, ...(last ? ['-x'] : []), ...args], last).trimEnd();
  }

  protected command(): string[] {
    const login = this.#password ? ['--requirepass', this.#password] : [];
    return ['redis-server', '--bind', '127.0.0.1', '--port', `${this.port}`, '--save', '3600 1', ...login];
  }

  protected override ping(): void {
    this.cli(['DBSIZE']);
  }
}
