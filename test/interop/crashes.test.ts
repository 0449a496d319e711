// `tamis serve` is killed again and again while mail comes in and is moved to Junk.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { builtCommand } from '../support/built-command.js';
import { Wire } from '../support/imap-wire.ts';
import { LmtpClient } from '../support/lmtp-client.ts';
import { eventually, PASSWORD, Site, TRAINING } from '../support/site.ts';

const KILLS = 20;
/** What must be acknowledged, at the least, before each kill. */
const QUOTA = { deliveries: 100, moves: 30 };

const SCRIPTS = new Map([
  ['plain@example.org', 'keep;'],
  ['flags@example.org', 'require "imap4flags"; addflag ["\\\\Flagged", "Sorted"];'],
  ['copies@example.org', 'require ["fileinto", "copy", "mailbox"]; fileinto :copy :create "Archive";'],
  // A tracker entry that outlived a failed delivery would make this user lose the retry.
  ['once@example.org', 'require "duplicate"; if duplicate { discard; }'],
]);
const USERS = [...SCRIPTS.keys()];

const digest = (bytes: Buffer | string): string => createHash('sha256').update(bytes).digest('hex');

/** From a few lines to 300 kB, with leading dots and octets that are not UTF-8. */
function message(number: number): Buffer {
  const body = `.${digest(`${number}`)} \xe9\xff\r\n`.repeat(number % 97 === 0 ? 4000 : 1 + (number % 120));
  const header = `From: sender@example.net\r\nSubject: ${number}\r\nMessage-ID: <${number}@example.net>\r\n`;
  return Buffer.from(`${header}\r\n${body}end\r\n`, 'latin1');
}

/** The clients' side: what was acknowledged, and how often a kill left them in doubt. */
class Traffic {
  readonly delivered = new Set<number>();
  readonly moved = new Set<number>();
  readonly cutDeliveries: number[] = [];
  readonly cutMoves: number[] = [];
  readonly #retries: number[] = [];
  #next = 0;

  /** As a mail server does, it sends again whatever got no answer. It ends with the connection. */
  async deliver(port: number): Promise<never> {
    const client = await LmtpClient.connect(port);
    for (;;) {
      const number = this.#retries.pop() ?? this.#next++;
      const [reply] = await client.send(message(number), [USERS[number % USERS.length]]).catch((error: unknown) => {
        for (const list of [this.#retries, this.cutDeliveries]) list.push(number);
        throw error;
      });
      if (!reply.startsWith('250')) throw new Error(`delivery ${number}: ${reply}`);
      this.delivered.add(number);
    }
  }

  async move(port: number, user: string): Promise<never> {
    const wire = await Wire.open(port);
    const ask = async (command: string): Promise<string> => {
      const answer = await wire.ask(command);
      if (!/^t OK/m.test(answer)) throw new Error(`${command}: ${answer}`);
      return answer;
    };
    await ask(`LOGIN ${user} ${PASSWORD}`);
    for (;;) {
      while (/^\* 0 EXISTS/m.test(await ask('SELECT INBOX'))) await sleep(10);
      const answer = await ask('FETCH 1 (UID BODY.PEEK[HEADER.FIELDS (SUBJECT)])');
      const [uid, number] = [/UID (\d+)/, /^Subject: (\d+)/im].map((pattern) => Number(pattern.exec(answer)![1]));
      await ask(`UID MOVE ${uid} Junk`).catch((error: unknown) => {
        this.cutMoves.push(number);
        throw error;
      });
      this.moved.add(number);
    }
  }
}

async function storedMail(site: Site): Promise<{ user: string; mailbox: string; number: number; source: Buffer }[]> {
  const found = [];
  for (const user of USERS) {
    const client = await site.imap(user);
    for (const { path: mailbox } of await client.list()) {
      if ((await client.mailboxOpen(mailbox, { readOnly: true })).exists === 0) continue;
      for (const { source = Buffer.alloc(0) } of await client.fetchAll('1:*', { source: true })) {
        found.push({ user, mailbox, source, number: Number(/^Subject: (\d+)/m.exec(source.toString('latin1'))?.[1]) });
      }
    }
    await client.logout();
  }
  return found;
}

test(`after ${KILLS} kills, all that was acknowledged is there, whole, and what was moved is learned`, async (t) => {
  t.timeout(15 * 60_000);
  const command = [process.execPath, builtCommand()];
  const site = await Site.create(t, `disable_plaintext_auth = no\n${TRAINING}`, {
    users: USERS.map((name) => `${name}:{PLAIN}${PASSWORD}::::::\n`).join(''),
    'bin/learn': '#!/bin/sh\nexec sha256sum >>ROOT/out/learned\n',
  });
  for (const [user, script] of SCRIPTS) site.setScript(user, script);

  const traffic = new Traffic();
  const { delivered, moved, cutDeliveries, cutMoves } = traffic;
  for (let kill = 0; kill < KILLS; kill++) {
    const server = await site.start('tamis', { command });
    const goal = { deliveries: delivered.size + QUOTA.deliveries, moves: moved.size + QUOTA.moves };
    const clients = USERS.flatMap((user) => [traffic.deliver(site.ports.lmtp), traffic.move(site.ports.imap, user)]);
    // The polling is not in step with the traffic, so the kill falls anywhere.
    await Promise.race([...clients, eventually(() => delivered.size >= goal.deliveries && moved.size >= goal.moves)]);
    await server.stop('SIGKILL');
    for (const end of await Promise.allSettled(clients)) {
      if (end.status === 'rejected') t.regex(String(end.reason), /connection (is|has) closed|ECONNRESET|EPIPE/);
    }
  }

  await site.start('tamis', { command });
  await eventually(() => !readdirSync(`${site.root}/state/tamis-queue`).some((name) => name.endsWith('.job')), 600);
  const stored = await storedMail(site);
  const copies = (number: number, ...mailboxes: string[]) =>
    stored.filter((each) => each.number === number && mailboxes.includes(each.mailbox));
  const times = (list: readonly unknown[], item: unknown): number => list.filter((each) => each === item).length;
  const learned = site.learned().map((line) => line.split(' ')[0]);
  const isLearned = (number: number) => copies(number, 'Junk').some(({ source }) => learned.includes(digest(source)));
  const isWhole = ({ user, number, source }: (typeof stored)[number]): boolean => {
    const trace = /^Return-Path: .*\r\nDelivered-To: .*\r\nReceived: .*\r\n(\t.*\r\n)+/.exec(source.toString('latin1'));
    return user === USERS[number % USERS.length] && !!trace && source.subarray(trace[0].length).equals(message(number));
  };
  const extra = (number: number): number => copies(number, 'INBOX', 'Junk').length - 1;
  const all = [...new Set(stored.map(({ number }) => number))];

  t.deepEqual(
    {
      damaged: stored.filter((each) => !isWhole(each)).map(({ number }) => number),
      lost: [...delivered].filter((number) => extra(number) < 0),
      notArchived: [...delivered].filter((number) => number % USERS.length === 2 && !copies(number, 'Archive').length),
      notLearned: [...moved].filter((number) => !isLearned(number)),
      doubledWithoutCause: all.filter((number) => extra(number) > times([...cutDeliveries, ...cutMoves], number)),
    },
    { damaged: [], lost: [], notArchived: [], notLearned: [], doubledWithoutCause: [] },
  );

  const doubled = (cut: number[]): number => new Set(cut.filter((number) => extra(number) > 0)).size;
  const known = new Set(stored.map(({ source }) => digest(source)));
  const whole = learned.filter((hash) => known.has(hash));
  const unlearned = all.filter((number) => copies(number, 'Junk').length > 0 && !isLearned(number));
  t.log(`acknowledged: ${delivered.size} deliveries, ${moved.size} moves`);
  t.log(`cut off: ${cutDeliveries.length} deliveries, of which ${doubled(cutDeliveries)} are stored twice`);
  t.log(
    `cut off: ${cutMoves.length} moves, of which ${doubled(cutMoves)} are stored twice, ${unlearned.length} unlearned`,
  );
  t.log(`the training program got ${whole.length - new Set(whole).size} messages again`);
  t.log(`and ${learned.length - whole.length} in part`);
  // A move that was cut off before its job was queued has left the original, for the client to move again.
  t.deepEqual(
    unlearned.filter((number) => !cutMoves.includes(number) || copies(number, 'INBOX').length === 0),
    [],
  );
});
