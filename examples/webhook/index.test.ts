import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import test, { type TestContext } from 'node:test';
import { runScript } from 'tamis/testing';
import webhook from './index.js';

async function startReceiver(t: TestContext, status = 204) {
  const calls: unknown[] = [];
  const server = createServer(async (request, response) => {
    calls.push(JSON.parse(await text(request)));
    response.writeHead(status, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  return { calls, origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

function notify(uri: string, allowed: string[]) {
  return runScript(`require "enotify"; notify :message "Urgent" "${uri}";`, 'Subject: Hello\n\n', {
    plugins: [webhook],
    settings: { sieve_webhook_origins: allowed },
  });
}

test('an allowed server is called', async (t) => {
  const { calls, origin } = await startReceiver(t);
  await notify(`${origin}/mail`, [origin]);
  assert.deepEqual(calls, [{ user: 'user@example.org', text: 'Urgent', importance: 2 }]);
});

test('a server that is not on the list is refused, and the message is kept', async (t) => {
  const { calls, origin } = await startReceiver(t);
  const { errors, stored } = await notify(`${origin}/mail`, []);
  assert.match(errors.join(), /does not allow/);
  assert.deepEqual([calls, stored.length], [[], 1]);
});

test('a redirect is not followed, and does not hold the message up', async (t) => {
  const { calls, origin } = await startReceiver(t, 307);
  const { stored } = await notify(`${origin}/mail`, [origin]);
  assert.deepEqual([calls.length, stored.length], [1, 1]);
});
