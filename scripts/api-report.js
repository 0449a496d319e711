// Compares the types in dist/ with api/tamis.api.md, or with --update writes that report. One report covers every entry
// in `exports`, so that the types which they share appear once.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const root = path.resolve(import.meta.dirname, '..');
const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));
const isUpdate = process.argv.includes('--update');
const allEntries = path.join(root, 'dist/all-entries.d.ts');

const lines = Object.entries(manifest.exports)
  .filter(([, entry]) => entry.types)
  .map(([subpath, { types }]) => {
    const file = types.replace('./dist/', './').replace(/\.d\.ts$/, '.js');
    const name = subpath.slice(2).replace(/\W/g, '_');
    return name ? `import * as ${name} from '${file}';\nexport { ${name} };` : `export * from '${file}';`;
  });
writeFileSync(allEntries, lines.join('\n'));
try {
  const config = ExtractorConfig.loadFileAndPrepare(path.join(root, 'api/api-extractor.json'));
  const { succeeded, apiReportChanged } = Extractor.invoke(config, { localBuild: isUpdate });
  if (apiReportChanged && !isUpdate) console.error('The public API has changed. If that is meant: npm run api:update');
  const report = readFileSync(path.join(config.reportTempFolder, 'tamis.api.md'), 'utf8');
  const untyped = report.split('\n').filter((line) => /(?<![\w'"-])any(?![\w'"-])/.test(line.replace(/\/\/.*/, '')));
  for (const line of untyped) console.error(`"any" in the public API: ${line.trim()}`);
  if (!succeeded || untyped.length > 0) process.exitCode = 1;
} finally {
  rmSync(allEntries);
  rmSync(path.join(root, 'dist/api'), { recursive: true, force: true });
}
