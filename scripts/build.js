// Builds dist/: one bundle, and a thin file for each entry point, so that the command, the library and every plugin
// share one copy of the code. Only what each start needs is bundled; other dependencies load on first use.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'esbuild';
import { noticesFor } from './bundle/notices.js';

const root = path.resolve(import.meta.dirname, '..');
const dist = path.join(root, 'dist');
const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));

const BUNDLED = ['commander', 'eventemitter3', 'inversify'];
/** Node's modules that it has not loaded by itself at the start. A short run calls few of them. */
const SELDOM_USED = /=\n?require\(("node:(?!(?:buffer|events|fs|path|process|url|util)")[\w/]+")\)(?=[;,}\n])/g;
const COMMAND = 'host-adapters/cli/program.ts';
const PRELOAD = 'host-adapters/wildduck/register.ts';
const WILDDUCK_PLUGIN = 'host-adapters/wildduck/plugin.ts';

/** The exports that have types, as pairs of a source file and a built one. */
const libraries = Object.values(manifest.exports)
  .filter(({ types }) => types)
  .map(({ types, default: file }) => [types.replace('./dist/types/', '').replace(/\.d\.ts$/, '.ts'), file]);

function write(file, text, mode = 0o644) {
  writeFileSync(path.join(root, file), text, { mode });
}

async function bundle() {
  const sources = [COMMAND, PRELOAD, WILDDUCK_PLUGIN, ...libraries.map(([source]) => source)];
  const dependencies = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    stdin: {
      contents: `module.exports = {${sources.map((source) => `'${source}': () => require('./${source}'),`).join('')}};`,
      resolveDir: root,
    },
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    preserveSymlinks: true,
    external: dependencies.filter((name) => !BUNDLED.includes(name)),
    define: { 'import.meta.url': '__url' },
    banner: {
      js: "(function (require, __filename, __import, module = {}, __url = require('node:url').pathToFileURL(__filename).href) {",
    },
    footer: { js: 'return module.exports;\n})' },
    // Reading the text is a tenth of a short run. Names stay, for the sake of stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 500,
    legalComments: 'none',
    metafile: true,
    write: false,
    logLevel: 'warning',
  });
  const code = outputFiles[0].text
    // Code from V8's cache cannot import by itself, so loader.cjs lends it a function that does.
    .replace(/(?<![\w$.])import\(/g, '__import(')
    .replace(SELDOM_USED, '=require.later($1)')
    .replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  write('dist/bundle.cjs', code);
  write('dist/NOTICES.txt', noticesFor(Object.keys(metafile.inputs).map((file) => path.resolve(root, file))));
  copyFileSync(path.join(root, 'scripts/bundle/loader.cjs'), path.join(dist, 'loader.cjs'));
}

function writeEntries() {
  const { entries } = createRequire(import.meta.url)(path.join(dist, 'loader.cjs'));
  const required = (source) => `require('./loader.cjs').entries['${source}']()`;
  const imported = (source) => `import loader from './loader.cjs';\n\nconst entry = loader.entries['${source}']();\n`;
  for (const [source, file] of libraries) {
    const line = (name) =>
      name === 'default' ? 'export default entry.default;' : `export const ${name} = entry.${name};`;
    write(file, `${imported(source)}${Object.keys(entries[source]()).map(line).join('\n')}\n`);
  }
  write(manifest.exports['./wildduck/register'], `${imported(PRELOAD)}await entry.register();\n`);
  // WildDuck loads its plugins with `require`, and the command starts sooner without Node's loader for modules.
  write(
    manifest.exports['./wildduck/plugin'],
    `exports.title = 'Tamis';\nexports.init = ${required(WILDDUCK_PLUGIN)}.init;\n`,
  );
  const run = `${required(COMMAND)}\n  .runCommandLine(process.argv)\n  .then((code) => (process.exitCode = code));`;
  write(manifest.bin.tamis, `#!/usr/bin/env node\n${run}\n`, 0o755);
}

function writeTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const options = '--noEmit false --declaration --emitDeclarationOnly --noCheck --outDir dist/types'.split(' ');
  execFileSync(process.execPath, [tsc, ...options], { cwd: root, stdio: 'inherit' });
}

rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
await bundle();
writeEntries();
execFileSync(process.execPath, [path.join(root, 'scripts/bundle/warm-up.cjs'), dist], {
  stdio: ['ignore', 'ignore', 'inherit'],
});
if (!process.argv.includes('--no-types')) writeTypes();
