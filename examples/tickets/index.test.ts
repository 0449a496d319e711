import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import assert from 'node:assert/strict';
import test from 'node:test';
import { runScript } from 'tamis/testing';
import tickets from './index.js';

const script = `require ["vnd.example.tickets", "variables"];
if ticket :matches "4*" { ticketlog "ticket \${0}"; }`;

test('other tickets are only kept', async () => {
  const { actions, errors } = await runScript(script, 'Subject: [#17] Printer\n\n', { plugins: [tickets] });
  assert.deepEqual(errors, []);
  assert.deepEqual(actions, ['store message in folder: INBOX']);
});

test('a matching ticket is logged, and the message is kept', async (t) => {
  const folder = await mkdtemp(`${tmpdir()}/tickets-`);
  t.after(() => rm(folder, { recursive: true }));
  const { stored } = await runScript(script, 'Subject: Re: [#42] Printer\n\n', {
    plugins: [tickets],
    settings: { sieve_ticket_log: `${folder}/log` },
  });
  assert.equal(await readFile(`${folder}/log`, 'utf8'), '"ticket 42"\n');
  assert.equal(stored[0]?.mailbox, 'INBOX');
});
