import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import test, { type ExecutionContext } from 'ava';
import { runScript } from '../../../host-adapters/testing/index.ts';
import { ConfigError, createEngine } from '../../../index.ts';

const plugin = (name: string, parts = '') =>
  `{ name: '${name}', apiVersion: 1, extensions: [{ name: '${name}', ${parts} }] }`;

function folderWith(t: ExecutionContext, files: Record<string, string | object>): string {
  const folder = mkdtempSync(path.join(tmpdir(), 'tamis-plugins-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
  return folder;
}

test('files and packages of every module format load from beside the config file, or above it', async (t) => {
  const folder = folderWith(t, {
    'etc/file.mjs': `export default ${plugin('file')}`,
    'etc/node_modules/modern/package.json': { exports: { types: './none.d.ts', import: './a.mjs' } },
    'etc/node_modules/modern/a.mjs': `export default ${plugin('modern')}`,
    'node_modules/@scope/deep/package.json': { exports: { './sieve': { node: { import: ['./b.mjs'] } } } },
    'node_modules/@scope/deep/b.mjs': `export default ${plugin('deep')}`,
    'node_modules/starred/package.json': {
      exports: { './*': { import: './none/*' }, './sieve/*.js': { import: './lib/*.mjs' }, './sieve/*': null },
    },
    'node_modules/starred/lib/d.mjs': `export default ${plugin('starred')}`,
    'node_modules/classic/package.json': { main: 'c.js' },
    'node_modules/classic/c.js': `module.exports = ${plugin('classic')}`,
    'node_modules/compiled/index.js': `exports.__esModule = true; exports.default = ${plugin('compiled')}`,
  });
  const { extensions } = await createEngine({
    pluginFolder: path.join(folder, 'etc'),
    settings: { sieve_plugins: './file.mjs modern @scope/deep/sieve starred/sieve/d.js classic compiled' },
  });
  t.deepEqual(
    extensions.slice(-6).map(({ name }) => name),
    ['file', 'modern', 'deep', 'starred', 'classic', 'compiled'],
  );
});

test('a plugin that cannot be used is named, with the cause', async (t) => {
  const pluginFolder = folderWith(t, {
    'throws.mjs': 'throw new Error("no licence key")',
    'node_modules/sieve_redix/index.js': 'throw new Error("its own fault")',
    'empty.mjs': 'export const other = 1',
    'shape.mjs': `export default ${plugin('shape', 'tests: [undefined]')}`,
    'future.mjs': 'export default { name: "future", apiVersion: 2, extensions: 7 }',
    'clash.mjs': `export default ${plugin('clash', 'commands: [{ name: "fileinto" }]')}`,
    'start.mjs': 'export default { name: "start", apiVersion: 1, start() { throw new Error("no database") } }',
  });
  const expected = {
    './throws.mjs': /"\.\/throws\.mjs": no licence key/,
    './missing.mjs': /"\.\/missing\.mjs": Cannot find/,
    './empty.mjs': /"\.\/empty\.mjs": its default export/,
    './shape.mjs': /"\.\/shape\.mjs": "tests" must be an array/,
    './future.mjs': /"future" needs API version 2/,
    './clash.mjs': /"clash" defines the command "fileinto"/,
    './start.mjs': /"start" failed to start: no database/,
    sieve_redix: /"sieve_redix": its own fault/,
    sieve_imapseive: /did you mean "sieve_imapsieve"/,
    'not-installed': /"not-installed": no such package/,
  };
  for (const [name, message] of Object.entries(expected)) {
    await t.throwsAsync(createEngine({ pluginFolder, settings: { sieve_plugins: name } }), {
      instanceOf: ConfigError,
      message,
    });
  }
});

test('a plugin that throws while it runs keeps the message', async (t) => {
  const commands = 'commands: [{ name: "crash", compile: () => async () => null.field }]';
  const pluginFolder = folderWith(t, { 'crash.mjs': `export default ${plugin('crash', commands)}` });
  const { stored, errors } = await runScript('require "crash"; discard; crash;', 'Subject: a\n\n', {
    pluginFolder,
    settings: { sieve_plugins: './crash.mjs' },
  });
  t.deepEqual([stored.map(({ mailbox }) => mailbox), errors.length], [['INBOX'], 1]);
});
