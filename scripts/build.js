// Bundles the entry points into dist/. They share chunks, so a plugin that imports `tamis` meets the same classes as
// the command. Only what every start needs is bundled; the other dependencies load from node_modules on first use.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'esbuild';

const root = path.resolve(import.meta.dirname, '..');
const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));
const BUNDLED = ['commander', 'eventemitter3', 'inversify'];
const dist = path.join(root, 'dist');

rmSync(dist, { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: {
    index: 'index.ts',
    tamis: 'host-adapters/cli/main.ts',
    testing: 'host-adapters/testing/index.ts',
    wildduck: 'host-adapters/wildduck/index.ts',
    'wildduck-register': 'host-adapters/wildduck/register.ts',
    'wildduck-plugin': 'host-adapters/wildduck/plugin.ts',
  },
  outdir: dist,
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
    (name) => !BUNDLED.includes(name),
  ),
  // commander is CommonJS, and requires Node's own modules.
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  logLevel: 'warning',
});
chmodSync(path.join(dist, 'tamis.js'), 0o755);
// WildDuck loads its plugins with `require`.
writeFileSync(
  path.join(dist, 'wildduck-plugin.cjs'),
  "exports.title = 'Tamis';\nexports.init = async (app) => (await import('./wildduck-plugin.js')).init(app);\n",
);

if (!process.argv.includes('--no-types')) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const options = [
    '--noEmit',
    'false',
    '--declaration',
    '--emitDeclarationOnly',
    '--noCheck',
    '--outDir',
    'dist/types',
  ];
  execFileSync(process.execPath, [tsc, ...options], { cwd: root, stdio: 'inherit' });
}
