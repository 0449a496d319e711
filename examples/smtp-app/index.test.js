import assert from 'node:assert/strict';
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import test from 'node:test';
import nodemailer from 'nodemailer';
import { createMailServer } from './index.js';

const SCRIPT = `require ["fileinto", "ereject"];
if header :contains "subject" "invoice" { fileinto "Bills"; }
if header :contains "subject" "offer" { ereject "No offers, please."; }`;

test("mail is filed or refused by its recipient's script", async (t) => {
  const home = await mkdtemp(`${tmpdir()}/smtp-app-`);
  t.after(() => rm(home, { recursive: true }));
  await writeFile(`${home}/filter.sieve`, SCRIPT);
  const server = await createMailServer(new Map([['ann@example.org', home]]));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  t.after(() => new Promise((resolve) => server.close(resolve)));
  const client = nodemailer.createTransport({ host: '127.0.0.1', port: server.server.address().port });
  const send = (subject, to = 'ann@example.org') => client.sendMail({ from: 'bob@example.net', to, subject });

  await send('Your invoice');
  assert.equal((await readdir(`${home}/Maildir/.Bills/new`)).length, 1);
  await assert.rejects(send('An offer'), /550 .*No offers, please/);
  await assert.rejects(send('Hello', 'nobody@example.org'), /550 .*No such user/);
});
