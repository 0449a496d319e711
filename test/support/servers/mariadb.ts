import { Daemon } from './daemon.ts';

/** Debian's mariadb-server. */
export class MariadbServer extends Daemon {
  readonly socket = `${this.folder}/socket`;
  readonly #options = [
    '--no-defaults',
    `--datadir=${this.folder}/data`,
    '--skip-name-resolve',
    '--innodb-log-file-size=4M',
  ];

  /** Runs statements as root, and gives the rows. */
  sql(statements: string): string {
    const client = ['mariadb', '--no-defaults', '--default-character-set=utf8mb4', '-NB'];
    return this.run([...client, `--socket=${this.socket}`, '-u', 'root'], statements).trimEnd();
  }

  protected override prepare(): void {
    this.run(['mariadb-install-db', ...this.#options, '--auth-root-authentication-method=normal', '--skip-test-db']);
  }

  protected command(): string[] {
    return ['mariadbd', ...this.#options, '--bind-address=127.0.0.1', `--port=${this.port}`, `--socket=${this.socket}`];
  }

  protected override ping(): void {
    this.sql('SELECT 1');
  }
}
