// `npm run demo`: delivers the sample mail to the demo site, moves one message to Junk, and shows what the scripts did.
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ImapFlow } from 'imapflow';
import nodemailer from 'nodemailer';
import { account, read, runningPorts, startSite } from './site.js';

const SAMPLES = path.join(import.meta.dirname, 'mail');

/** Prints what the server's log says about a message. */
function show(messageId, event) {
  const entries = read('server.log')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const entry of entries.filter((each) => each.messageId === messageId && each.event === event)) {
    for (const line of [...(entry.notes ?? []), ...entry.actions]) console.log(`    ${line}`);
  }
}

async function deliverSamples(port) {
  const lmtp = nodemailer.createTransport({ host: '127.0.0.1', port, lmtp: true });
  const delivered = [];
  console.log('Delivering over LMTP:');
  for (const name of readdirSync(SAMPLES).sort()) {
    const id = `<${randomUUID()}@example.net>`;
    const raw = `Message-ID: ${id}\n${readFileSync(path.join(SAMPLES, name), 'utf8')}`;
    const [from, subject] = ['From', 'Subject'].map((field) => new RegExp(`^${field}: (.*)`, 'm').exec(raw)[1]);
    await lmtp.sendMail({ envelope: { from, to: account.user }, raw });
    console.log(`  "${subject}"`);
    show(id, 'delivery');
    delivered.push({ id, subject });
  }
  return delivered;
}

async function moveToJunk(port, { id, subject }) {
  const imap = new ImapFlow({ host: '127.0.0.1', port, auth: account, logger: false });
  await imap.connect();
  await imap.mailboxOpen('INBOX');
  const before = read('learned.log');
  const moved = await imap.messageMove({ header: { 'message-id': id } }, 'Junk');
  if (!moved) console.log(`\n"${subject}" is not in INBOX, so there is nothing to move.`);
  else {
    console.log(`\nMoving "${subject}" to Junk over IMAP:`);
    show(id, 'imap');
    // Training runs in the background.
    for (let tries = 0; tries < 200 && read('learned.log') === before; tries++) await sleep(50);
    console.log(`  The spam filter learned: ${read('learned.log').slice(before.length).trim() || 'nothing'}`);
  }
  console.log('\nMailboxes:');
  for (const mailbox of await imap.list({ statusQuery: { messages: true } })) {
    if (mailbox.status) console.log(`  ${mailbox.path.padEnd(16)} ${mailbox.status.messages}`);
  }
  await imap.logout();
}

const own = runningPorts() ? undefined : await startSite();
try {
  const ports = runningPorts();
  const delivered = await deliverSamples(ports.lmtp);
  await moveToJunk(ports.imap, delivered.at(-1));
} finally {
  own?.server.kill();
}
