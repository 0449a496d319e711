// The files in deploy/, with a Postfix instance of its own that listens on loopback, asks no DNS and relays nothing.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import test, { type ExecutionContext } from 'ava';
import nodemailer from 'nodemailer';
import { ALICE, eventually, freePorts, isListening, Site } from '../support/site.ts';

const run = promisify(execFile);
const shipped = (name: string): string => readFileSync(path.join(import.meta.dirname, '../../deploy', name), 'utf8');

const ISOLATION = `
compatibility_level = 3.6
queue_directory = ROOT/postfix/queue
data_directory = ROOT/postfix/data
maillog_file = ROOT/postfix/log
maillog_file_prefixes = ROOT
myhostname = mx.example.org
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mydestination =
mynetworks =
alias_maps =
default_transport = error:no relaying
relay_transport = error:no relaying
smtpd_peername_lookup = no
lmtp_dns_support_level = disabled
lmtp_host_lookup = native
address_verify_poll_count = 60
address_verify_poll_delay = 1s
`;

const services = (port: number): string => `
127.0.0.1:${port} inet n - n - - smtpd
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - n - - trivial-rewrite
${['bounce', 'defer', 'trace'].map((name) => `${name} unix - - n - 0 bounce`).join('\n')}
${['verify', 'anvil', 'scache'].map((name) => `${name} unix - - n - 1 ${name}`).join('\n')}
${['proxymap', 'error', 'lmtp'].map((name) => `${name} unix - - n - - ${name}`).join('\n')}
retry unix - - n - - error
postlog unix-dgram n - n - 1 postlogd
`;

async function startPostfix(t: ExecutionContext, site: Site, port: number): Promise<void> {
  site.write({
    'postfix/etc/main.cf': ISOLATION + shipped('postfix-main.cf').replace('2424', `${site.ports.lmtp}`),
    'postfix/etc/master.cf': services(port),
  });
  mkdirSync(path.join(site.root, 'postfix/queue'));
  const postfix = (command: string) => run('/usr/sbin/postfix', ['-c', path.join(site.root, 'postfix/etc'), command]);
  await postfix('start').catch((cause) => Promise.reject(new Error(site.read('postfix/log'), { cause })));
  t.teardown(() => postfix('stop'));
  await eventually(() => isListening(port));
}

test('with the sample config and snippet, Postfix delivers to users and refuses other recipients', async (t) => {
  const site = await Site.create(t);
  const [smtp, closed] = await freePorts(2);
  const config = shipped('tamis.conf')
    .replace(/\/(etc|run|var\/lib)\/tamis/g, 'ROOT')
    .replace('2424', `${site.ports.lmtp}`)
    .replace('127.0.0.1:25', `127.0.0.1:${closed}`);
  site.write({
    'dovecot.conf': `${config}protocols = lmtp\n`,
    'home/example.org/alice/.dovecot.sieve':
      'require ["envelope", "subaddress", "fileinto"]; if envelope :detail "to" "ads" { fileinto "Junk"; }',
  });
  await site.start();
  await startPostfix(t, site, smtp);

  const client = nodemailer.createTransport({ host: '127.0.0.1', port: smtp });
  const send = (to: string) => client.sendMail({ from: 'sender@example.net', to, subject: `for ${to}` });
  for (const [to, folder] of [
    [ALICE, 'new'],
    ['alice+ads@example.org', '.Junk/new'],
  ]) {
    await send(to);
    const place = `home/example.org/alice/Maildir/${folder}`;
    const name = await eventually(
      () => existsSync(path.join(site.root, place)) && readdirSync(path.join(site.root, place))[0],
    );
    t.true(site.read(`${place}/${name}`).includes(`Subject: for ${to}`));
  }
  await t.throwsAsync(send('nobody@example.org'), { message: /550 .*undeliverable address/ });
  await t.throwsAsync(send('someone@example.net'), { message: /Relay access denied/ });
});

test('systemd finds no fault in the unit', async (t) => {
  const unit = path.join(import.meta.dirname, '../../deploy/tamis.service');
  const { stderr } = await run('systemd-analyze', ['verify', unit]);
  t.notRegex(stderr, /tamis\.service/);
});
