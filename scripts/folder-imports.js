// The ESLint rule that keeps the top-level folders apart (docs/architecture.md, "Folders").
import path from 'node:path';

const root = path.resolve(import.meta.dirname, '..');

const MAY_IMPORT = {
  core: [],
  extensions: ['core', 'extensions'],
  plugins: ['core', 'extensions', 'plugins'],
  'host-adapters': ['core', 'extensions', 'plugins'],
};

/** Says why the file `from` may not import the file `to`. Both are paths from the project's root. */
export function violation(from, to) {
  const [fromFolder, fromUnit] = from.split('/');
  const [toFolder, ...rest] = to.split('/');
  if (!(fromFolder in MAY_IMPORT) || to === 'package.json') return undefined;
  if (fromFolder === toFolder && (['core', 'host-adapters'].includes(toFolder) || fromUnit === rest[0])) {
    return undefined;
  }
  if (!MAY_IMPORT[fromFolder].includes(toFolder)) return `${fromFolder}/ may not import ${to}`;
  const isEntry =
    toFolder === 'core' ? to === 'core/index.ts' : rest.length === 1 || (rest.length === 2 && rest[1] === 'index.ts');
  return isEntry ? undefined : `${to} is private; import its public entry`;
}

export default {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const fromRoot = (file) => path.relative(root, file).split(path.sep).join('/');
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const target = path.resolve(path.dirname(context.filename), source.value);
      const message = violation(fromRoot(context.filename), fromRoot(target));
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
