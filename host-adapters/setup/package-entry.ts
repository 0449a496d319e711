// Finds what `import NAME` would load from another folder. Node 20 resolves only `require` from elsewhere, which does
// not see a package that exports nothing but ES modules.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { errorCode } from '../../core/index.ts';

const CONDITIONS = ['node', 'import', 'module-sync', 'default'];

/** The file that a target in `exports` gives to `import`. */
function fileOf(target: unknown): string | undefined {
  if (typeof target === 'string') return target;
  const choices = Object.entries(target ?? {}).filter(([key]) => Array.isArray(target) || CONDITIONS.includes(key));
  return choices.map(([, choice]) => fileOf(choice)).find(Boolean);
}

/** The file that a value of `exports` gives for a subpath such as `.` or `./plugin`. */
function exportedFile(exported: unknown, subpath: string): string | undefined {
  const hasSubpaths = Object.keys(exported ?? {}).some((key) => key.startsWith('.'));
  const targets = new Map(Object.entries(hasSubpaths ? (exported as object) : { '.': exported }));
  if (targets.has(subpath)) return fileOf(targets.get(subpath));
  // As in Node, the pattern with the most ahead of its `*` wins, and then the longest.
  const patterns = [...targets.keys()].filter((key) => key.includes('*'));
  for (const pattern of patterns.sort((a, b) => b.indexOf('*') - a.indexOf('*') || b.length - a.length)) {
    const [start = '', end = ''] = pattern.split('*');
    if (!subpath.startsWith(start) || !subpath.endsWith(end) || subpath.length < pattern.length) continue;
    const matched = subpath.slice(start.length, subpath.length - end.length);
    return fileOf(targets.get(pattern))?.split('*').join(matched);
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
