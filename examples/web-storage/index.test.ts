import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import test, { type TestContext } from 'node:test';
import { Settings } from 'tamis';
import { runScript, scriptStorageContract } from 'tamis/testing';
import plugin, { webStorage } from './index.js';

async function startService(t: TestContext, statusWhenMissing = 404) {
  const scripts = new Map<string | null, Buffer>();
  const server = createServer((request, response) => {
    const script = scripts.get(new URLSearchParams(request.url?.split('?')[1]).get('name'));
    response.writeHead(script ? 200 : statusWhenMissing).end(script);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  return { scripts, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/sieve` };
}

for (const { title, run } of scriptStorageContract) {
  test(title, async (t) => {
    const { scripts, url } = await startService(t);
    const storage = webStorage.open({ type: 'web', path: url, options: new Map() }, { name: 'ann' }, new Settings());
    await run({ storage, seed: async (name, content) => void scripts.set(name, content) });
  });
}

test('a setting can name the type', async (t) => {
  const { scripts, url } = await startService(t);
  scripts.set('main', Buffer.from('discard;'));
  const { outcome, stored } = await runScript('keep;', 'Subject: Hello\n\n', {
    plugins: [plugin],
    settings: { sieve_before: `web:${url}` },
  });
  assert.deepEqual([outcome.status, stored], ['done', []]);
});

test('an outage is an error, not a missing script', async (t) => {
  const { url } = await startService(t, 503);
  const storage = webStorage.open({ type: 'web', path: url, options: new Map() }, { name: 'ann' }, new Settings());
  await assert.rejects(storage.getActive(), /answered 503/);
});
