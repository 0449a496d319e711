import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { errorCode } from '../../errors.ts';

const MAX_ALTERNATIVES = 256;

/** Whether a path holds any of the wildcards that `expandGlob` knows. */
export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern);
}

/** The existing paths that match `*`, `?`, `[…]` and `{a,b}`, in the order of glob(3). `base` is taken literally. */
export function expandGlob(pattern: string, base: string): string[] {
  return alternativesOf(pattern).flatMap((alternative) => {
    let found = [path.isAbsolute(alternative) ? '/' : base];
    for (const segment of alternative.split('/')) {
      found = found.flatMap((folder) => namesIn(folder, segment).map((name) => path.join(folder, name)));
    }
    return found.filter((file) => existsSync(file)).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  });
}

function alternativesOf(pattern: string): string[] {
  const done = new Set<string>();
  const pending = [pattern];
  for (let next = pending.shift(), steps = 0; next !== undefined; next = pending.shift()) {
    if (++steps > MAX_ALTERNATIVES) throw new Error('too many alternatives in braces');
    const group = /\{([^{}]*)\}/.exec(next);
    if (!group) {
      done.add(next);
      continue;
    }
    const [before, after] = [next.slice(0, group.index), next.slice(group.index + group[0].length)];
    pending.unshift(...(group[1] ?? '').split(',').map((choice) => before + choice + after));
  }
  return [...done];
}

function namesIn(folder: string, segment: string): string[] {
  if (!isGlob(segment)) return [segment];
  const expression = expressionFor(segment);
  try {
    return readdirSync(folder).filter((name) => (name[0] !== '.' || segment[0] === '.') && expression.test(name));
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return [];
    throw error;
  }
}

function expressionFor(segment: string): RegExp {
  const source = segment.replace(/\*+|\[([!^]?)([^\]]+)\]|[\\^$.+?()[\]{}|]/g, (token, not?: string, set?: string) => {
    if (set) return `[${not ? '^' : ''}${set.replace(/[\\^[]/g, '\\$&')}]`;
    if (token.startsWith('*')) return '.*';
    return token === '?' ? '.' : `\\${token}`;
  });
  return new RegExp(`^${source}$`, 'su');
}
