import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { ExecutionContext } from 'ava';

/** Files by relative path. */
export type Tree = Readonly<Record<string, string | Buffer | { linkTo: string }>>;

/** Writes files and links into a new folder that goes away with the test, and returns the folder. */
export function scratchTree(t: ExecutionContext, tree: Tree = {}): string {
  const root = realpathSync(mkdtempSync(path.join(tmpdir(), 'tamis-')));
  t.teardown(() => rmSync(root, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(tree)) {
    const file = path.join(root, name);
    mkdirSync(path.dirname(file), { recursive: true });
    if (typeof content === 'object' && 'linkTo' in content) symlinkSync(content.linkTo, file);
    else writeFileSync(file, content);
  }
  return root;
}
