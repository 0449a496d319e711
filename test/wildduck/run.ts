// npm run test:wildduck [-- AVA-ARGUMENTS]
//
// Builds the package, and runs this folder's tests on the oldest WildDuck with this Node and on the newest with Node 22.
// WILDDUCK_DIR names one WildDuck to test in their place, with this Node. MONGO_URL names a MongoDB for the stand-in's.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';

const NEWEST = '1.51.1';
const project = path.resolve(import.meta.dirname, '../..');

/** Outside the project, where this Node cannot take the place of the one that npm runs. */
function installNewest(): { node: string; wildDuck: string } {
  const cache = path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), '.cache'), `tamis/wildduck-${NEWEST}`);
  const nodePackage = `node-${process.platform}-${process.arch}`;
  const complete = path.join(cache, 'complete');
  if (!existsSync(complete)) {
    mkdirSync(cache, { recursive: true });
    writeFileSync(path.join(cache, 'package.json'), '{ "private": true }\n');
    const options = ['--prefix', cache, '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    const packages = [`@zone-eu/wildduck@${NEWEST}`, `${nodePackage}@22`];
    execFileSync('npm', ['install', ...options, ...packages], { cwd: cache, stdio: 'inherit' });
    writeFileSync(complete, '');
  }
  const installed = (name: string): string => path.join(cache, 'node_modules', name);
  return { node: installed(`${nodePackage}/bin/node`), wildDuck: installed('@zone-eu/wildduck') };
}

execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { cwd: project, stdio: 'inherit' });
const chosen = process.env.WILDDUCK_DIR;
const targets = [
  { node: process.execPath, wildDuck: path.resolve(chosen ?? path.join(project, 'node_modules/@zone-eu/wildduck')) },
  ...(chosen ? [] : [installNewest()]),
];

let passed = 0;
for (const { node, wildDuck } of targets) {
  const version = execFileSync(node, ['-p', "`${require('./package.json').version} on Node ${process.version}`"], {
    cwd: wildDuck,
  });
  console.log(`WildDuck ${String(version).trim()}, with ${process.env.MONGO_URL ? 'MongoDB' : 'the MongoDB stand-in'}`);
  const args = ['node_modules/.bin/ava', '--config', 'test/wildduck/ava.config.js', ...process.argv.slice(2)];
  const env = { ...process.env, WILDDUCK_DIR: wildDuck };
  const ava = spawn(node, args, { cwd: project, env, stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  ava.stdout.on('data', (chunk) => (output += chunk)).pipe(process.stdout);
  const [code] = await once(ava, 'close');
  if (code !== 0) process.exitCode = 1;
  passed += Number(/(\d+) tests? passed/.exec(output)?.[1] ?? 0);
}
if (!process.exitCode) console.log(`In all, ${passed} tests passed`);
