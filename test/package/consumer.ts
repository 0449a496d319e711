// Projects outside the checkout that install the package, as a stranger's would.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';

export const CHECKOUT = path.resolve(import.meta.dirname, '../..');

/** `npm run` tells its children about this checkout, through these variables and PATH. */
const environment = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_)|npm_config_local_prefix|INIT_CWD|NODE_)/.test(name),
    ),
  ),
  PATH: process.env
    .PATH!.split(path.delimiter)
    .filter((folder) => !folder.endsWith('node_modules/.bin'))
    .join(path.delimiter),
};

export class Project {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
    mkdirSync(root, { recursive: true });
  }

  /** The files of the checkout that git does not ignore, as a repository of their own. */
  static async snapshot(root: string): Promise<Project> {
    const project = new Project(root);
    const listed = await new Project(CHECKOUT).run(
      'git',
      'ls-files',
      '-z',
      '--cached',
      '--others',
      '--exclude-standard',
    );
    for (const name of listed.split('\0').filter((each) => each && existsSync(path.join(CHECKOUT, each)))) {
      cpSync(path.join(CHECKOUT, name), project.path(name), { verbatimSymlinks: true });
    }
    await project.run('git', 'init', '--quiet');
    await project.run('git', 'add', '.');
    await project.run('git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', 'commit', '-qm', 'Snapshot');
    return project;
  }

  /** A new project that has run `npm install` with these arguments. */
  static async installing(root: string, ...args: string[]): Promise<Project> {
    const project = new Project(root);
    project.write({ 'package.json': '{ "private": true, "type": "module" }' });
    await project.run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);
    // What a TypeScript project has of its own.
    for (const name of ['@types/node', '.bin/tsc']) project.borrow(`node_modules/${name}`);
    return project;
  }

  /** The command, as npm has linked it. */
  get tamis(): string {
    return this.path('node_modules/.bin/tamis');
  }

  path(name: string): string {
    return path.join(this.root, name);
  }

  /** Links to the checkout's copy of a file. */
  borrow(name: string): void {
    mkdirSync(path.dirname(this.path(name)), { recursive: true });
    rmSync(this.path(name), { recursive: true, force: true });
    symlinkSync(path.join(CHECKOUT, name), this.path(name));
  }

  write(files: Record<string, string>): void {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(path.dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), text);
    }
  }

  /** Gives the standard output. Rejects with all the output when the program fails. */
  run(program: string, ...args: string[]): Promise<string> {
    return new Promise((resolve, reject) => {
      execFile(program, args, { cwd: this.root, env: environment, maxBuffer: 2 ** 26 }, (error, stdout) =>
        error ? reject(new Error(`${error.message}${stdout}`)) : resolve(stdout),
      );
    });
  }

  /** Compiles strictly, with the libraries' own declarations checked too. Gives tsc's errors, a line for each. */
  async typeErrors(files: Record<string, string>): Promise<string[]> {
    this.write(files);
    const options = '--noEmit --strict --module nodenext --target es2023 --lib es2023 --types node'.split(' ');
    try {
      await this.run(this.path('node_modules/.bin/tsc'), ...options, ...Object.keys(files));
      return [];
    } catch (error) {
      const errors = String(error)
        .split('\n')
        .filter((line) => line.includes('error TS'));
      if (errors.length === 0) throw error;
      return errors;
    }
  }
}
