// Bundles the code in two parts: what `tamis test` and a dry run of `tamis filter` need, and the rest. Reading code that
// it never calls would slow each tool's start. Each module is in one part, and the other part asks the loader for it.
import path from 'node:path';
import { build } from 'esbuild';

const TOOLS = ['program', 'run-test', 'run-filter', 'run-compile'].map((name) => `host-adapters/cli/${name}.ts`);
const BUNDLED = ['commander', 'eventemitter3', 'inversify'];

/** The files, with all that they import before they run. */
function withImports(files, inputs) {
  const found = new Set(files);
  for (const file of found) {
    for (const { path: imported, kind, external } of inputs[file].imports) {
      if (!external && kind !== 'dynamic-import') found.add(imported);
    }
  }
  return found;
}

/** Puts a stub in the place of each module that is to come from the loader. */
function borrowing(root, isBorrowed, exportsOf) {
  return {
    name: 'borrow',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^\..*\.ts$/ }, ({ path: specifier, resolveDir, kind }) => {
        const file = path.relative(root, path.resolve(resolveDir, specifier));
        return isBorrowed(file, kind) ? { path: file, namespace: 'borrowed' } : undefined;
      });
      onLoad({ filter: /./, namespace: 'borrowed' }, ({ path: file }) => ({
        contents: `export const { ${exportsOf(file).join(', ')} } = __load(${JSON.stringify(file)});`,
      }));
    },
  };
}

/** Gives each part's code, the names that an entry exports, and all files that went into the parts. */
export async function bundleParts(root, dependencies, entries) {
  const common = {
    absWorkingDir: root,
    bundle: true,
    platform: 'node',
    target: 'node20',
    preserveSymlinks: true,
    external: dependencies.filter((name) => !BUNDLED.includes(name)),
    legalComments: 'none',
    metafile: true,
    write: false,
    logLevel: 'warning',
  };
  const survey = async (entryPoints) =>
    (await build({ ...common, entryPoints, format: 'esm', splitting: true, outdir: 'survey' })).metafile;

  const { inputs } = await survey(entries);
  const tools = withImports(TOOLS, inputs);
  // esbuild wraps each module behind an `import()` in a function. The tools' part loads sooner without those.
  const isBorrowed = (isTools, file, kind) => tools.has(file) !== isTools || (isTools && kind === 'dynamic-import');
  const borrowed = Object.entries(inputs).flatMap(([file, { imports }]) =>
    imports.filter(
      (each) => !each.external && each.path.endsWith('.ts') && isBorrowed(tools.has(file), each.path, each.kind),
    ),
  );
  const offered = [...new Set([...entries, ...borrowed.map((each) => each.path)])];
  const outputs = Object.values((await survey(offered)).outputs);
  const exportsOf = (file) => outputs.find(({ entryPoint }) => entryPoint === file).exports;

  async function bundlePart(isTools) {
    const files = offered.filter((file) => tools.has(file) === isTools);
    const imports = isTools ? files.map((file, at) => `import * as m${at} from './${file}';`) : [];
    const table = files.map((file, at) => `'${file}': () => ${isTools ? `m${at}` : `require('./${file}')`}`);
    const { outputFiles } = await build({
      ...common,
      stdin: { contents: `${imports.join('')} module.exports = {${table}};`, resolveDir: root },
      plugins: [borrowing(root, (file, kind) => isBorrowed(isTools, file, kind), exportsOf)],
      format: 'cjs',
      define: { 'import.meta.url': '__url' },
      banner: { js: '(function (require, __url, __import, __load, module = {}) {' },
      footer: { js: 'return module.exports;\n})' },
      // Names stay, for the sake of stack traces.
      minifyWhitespace: true,
      minifySyntax: true,
      lineLimit: 500,
    });
    return (
      outputFiles[0].text
        // Code from V8's cache cannot import by itself, so loader.cjs lends it a function that does.
        .replace(/(?<![\w$.])import\(/g, '__import(')
        .replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
    );
  }

  const [toolsCode, restCode] = await Promise.all([bundlePart(true), bundlePart(false)]);
  return { parts: { tools: toolsCode, rest: restCode }, exportsOf, inputs: Object.keys(inputs) };
}
