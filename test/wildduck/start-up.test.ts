// Tamis never runs with Sieve silently off.
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import test, { type ExecutionContext } from 'ava';
import { Account } from '../support/wildduck/account.ts';
import { PRELOAD, type ServerOptions, WILDDUCK, WildDuckSite } from '../support/wildduck/site.ts';

const site = new WildDuckSite();
test.before(() => site.open());
test.after.always(() => site.close());

/** A copy of WildDuck that lies where a git checkout would: in no node_modules, and under a name of its own. */
function checkout(name: string, file?: string, edit = (text: string): string => text): string {
  const root = site.path(`${name}/checkout`);
  mkdirSync(root, { recursive: true });
  cpSync(WILDDUCK, root, {
    recursive: true,
    filter: (from) => !/^(node_modules|docs)/.test(path.relative(WILDDUCK, from)),
  });
  const own = path.join(WILDDUCK, 'node_modules');
  if (existsSync(own)) symlinkSync(own, path.join(root, 'node_modules'));
  symlinkSync(path.resolve(WILDDUCK, '../..'), site.path(`${name}/node_modules`));
  if (file) writeFileSync(path.join(root, file), edit(readFileSync(path.join(root, file), 'utf8')));
  return root;
}

async function refusal(t: ExecutionContext, options: ServerOptions): Promise<string> {
  const { child } = await site.launch({ ...options, env: { WILDDUCK_DIR: options.wildDuck ?? WILDDUCK } });
  t.is(await child.exited, 78, child.output);
  t.notRegex(child.output, /All servers started/);
  return child.output;
}

test('a checkout is patched, and not the copy beside Tamis', async (t) => {
  const server = await site.start({ wildDuck: checkout('plain') });
  const ann = await Account.create(server, 'require "fileinto"; fileinto "Trash";');
  await ann.receive('one');
  t.deepEqual(await ann.summary(), ['Trash: one']);
  t.regex(await (await ann.wire()).ask('CAPABILITY'), /FILTER=SIEVE/);
});

test('a WildDuck whose internals differ is refused, however Tamis is loaded', async (t) => {
  const wildDuck = checkout('changed', 'lib/filter-handler.js', (text) => text.replaceAll('storeMessage', 'deliver'));
  const expected = /is not one that Tamis recognises:\n {2}lib\/filter-handler.js has no function storeMessage/;
  t.regex(await refusal(t, { wildDuck, processes: 2 }), expected);
  t.regex(await refusal(t, { wildDuck, loading: 'plugin' }), expected);
  const library = site.write('library.cjs', `require('${wildDuck}/lib/filter-handler'); console.log('loaded');`);
  const child = site.run([...PRELOAD, library], { DISABLE_WILD_CONFIG: 'true' });
  t.is(await child.exited, 78);
  t.regex(child.output, expected);
});

test('another major version of WildDuck is refused', async (t) => {
  const wildDuck = checkout('major', 'package.json', (text) =>
    text.replace(/"version": "[^"]*"/, '"version": "2.0.0"'),
  );
  t.regex(await refusal(t, { wildDuck }), /WildDuck 2\.0\.0 in .* is not one that Tamis recognises/);
});

test('a bad setting stops the start, and the message names its place', async (t) => {
  t.regex(await refusal(t, { tamis: 'sieve_max_actions = "many"' }), /\[tamis\]: sieve_max_actions = "many"/);
});

test("an administrator's script that does not compile stops the start", async (t) => {
  site.write('broken.sieve', 'keep;\nfileinot "x";');
  t.regex(await refusal(t, { tamis: 'sieve_before = "ROOT/broken.sieve"' }), /broken\.sieve:2:1.*fileinot/);
});

test('a ManageSieve port that is taken stops the start', async (t) => {
  t.regex(
    await refusal(t, { tamis: `managesieve_listen_tls = ${site.redis.port}` }),
    /managesieve_listen_tls: .*EADDRINUSE/,
  );
});
