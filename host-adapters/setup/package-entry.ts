// Finds what `import NAME` would load from another folder. Node 20 resolves only `require` from elsewhere, which does
// not see a package that exports nothing but ES modules.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { errorCode } from '../../core/index.ts';

const CONDITIONS = ['node', 'import', 'module-sync', 'default'];

/** The file that a value of `exports` gives for a subpath such as `.` or `./plugin`. */
function exportedFile(exported: unknown, subpath: string): string | undefined {
  if (typeof exported !== 'object' || exported === null) {
    return typeof exported === 'string' && subpath === '.' ? exported : undefined;
  }
  for (const [key, target] of Object.entries(exported)) {
    const isChosen = Array.isArray(exported) || CONDITIONS.includes(key);
    const file = key === subpath ? exportedFile(target, '.') : isChosen ? exportedFile(target, subpath) : undefined;
    if (file) return file;
  }
  return undefined;
}

/** The path of a package's entry, or `undefined` when the package cannot be seen from `folder`. */
export function packageEntry(specifier: string, folder: string): string | undefined {
  const loader = createRequire(path.resolve(folder, 'package.json'));
  const [, name = '', rest = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/s.exec(specifier) ?? [];
  const manifest = loader.resolve
    .paths(name)
    ?.map((modules) => path.join(modules, name, 'package.json'))
    .find((file) => existsSync(file));
  if (manifest) {
    const { exports: exported } = JSON.parse(readFileSync(manifest, 'utf8')) as { exports?: unknown };
    const file = exportedFile(exported, `.${rest}`);
    if (file) return path.join(path.dirname(manifest), file);
  }
  try {
    return loader.resolve(specifier);
  } catch (error) {
    if (!manifest && errorCode(error) === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}
