import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

const ROOT = path.resolve(import.meta.dirname, '../..');
const SOURCES = [
  'core',
  'extensions',
  'plugins',
  'host-adapters',
  'index.ts',
  'package.json',
  'tsconfig.json',
  'node_modules',
];

/** The built `tamis`, for Node to run. Child processes, such as Ava's workers, share their parent's build. */
export function builtCommand() {
  return (process.env.TAMIS_TEST_BUILD ??= build());
}

/** Builds in a scratch folder that lasts as long as this process. */
function build() {
  const folder = mkdtempSync(path.join(tmpdir(), 'tamis-build-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  chmodSync(folder, 0o755);
  for (const name of SOURCES) symlinkSync(path.join(ROOT, name), path.join(folder, name));
  cpSync(path.join(ROOT, 'scripts'), path.join(folder, 'scripts'), { recursive: true });
  execFileSync(process.execPath, [path.join(folder, 'scripts/build.js'), '--no-types']);
  return path.join(folder, 'dist/tamis.cjs');
}
