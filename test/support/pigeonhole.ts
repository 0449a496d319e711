// Debian's Pigeonhole tools, run without any system config.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

const isRoot = process.getuid?.() === 0;
let home: string | undefined;

/** The tools refuse root, so root runs them as nobody. This gives that user a folder of scripts and mail. */
export function handToPigeonhole(folder: string): void {
  if (isRoot) execFileSync('chown', ['-R', 'nobody:nogroup', folder]);
}

/** The command line that runs a tool. */
export function pigeonholeCommand(tool: string, args: readonly string[]): string[] {
  if (!home) {
    const made = (home = mkdtempSync(path.join(tmpdir(), 'tamis-pigeonhole-')));
    process.on('exit', () => rmSync(made, { recursive: true, force: true }));
    chmodSync(home, 0o777);
    const settings = ['ssl = no', 'hostname = mail.example.org', 'postmaster_address = postmaster@example.org'];
    writeFileSync(path.join(home, 'dovecot.conf'), `${settings.join('\n')}\nmail_location = maildir:~/Maildir\n`);
  }
  const drop = isRoot ? ['setpriv', '--reuid=nobody', '--regid=nogroup', '--clear-groups'] : [];
  return [...drop, 'env', `HOME=${home}`, 'USER=user', `/usr/bin/${tool}`, '-c', `${home}/dovecot.conf`, ...args];
}

export function pigeonhole(
  tool: string,
  args: readonly string[],
): { status: number | null; stdout: string; stderr: string } {
  const [program, ...rest] = pigeonholeCommand(tool, args);
  return spawnSync(program, rest, { encoding: 'utf8', maxBuffer: 2 ** 30 });
}

/** The actions for each message in a report of sieve-filter. The order and case of flags do not count. */
export function reportedActions(report: string): string[] {
  const sortFlags = (_: string, flags: string) => `flags: ${flags.toLowerCase().split(' ').sort().join(' ')}`;
  return report
    .split('>> Filtering message:')
    .slice(1)
    .map((block) =>
      (block.split('Performed actions:')[1] ?? '')
        .replace(/flags: (.*)/g, sortFlags)
        .replace(/\s*\n\s*/g, '\n')
        .trim(),
    );
}
