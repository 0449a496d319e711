// ManageSieve in the embedded host, and `tamis scripts`.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, readlinkSync } from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { type RunningServer, startServer } from '../../../host-adapters/standalone/serve.ts';
import { deliver, mail } from '../../support/lmtp-client.ts';
import { capabilitiesIn, literal, SieveClient } from '../../support/managesieve-client.ts';
import { addScenarioUsers, runScenario, SCENARIO_SETTINGS, scenarios } from '../../support/managesieve-scenarios.ts';
import { selfSignedCertificate } from '../../support/self-signed-certificate.ts';
import { ALICE, BOB, eventually, freePorts, isListening, Site, TAMIS } from '../../support/site.ts';

let site: Site;
let server: RunningServer;

test.before(async () => {
  site = await Site.create(undefined, SCENARIO_SETTINGS);
  addScenarioUsers(site);
  server = await startServer({ file: site.configFile, print() {}, warn() {} });
});

test.after.always(async () => {
  await server.stop();
  await site.remove();
});

for (const scenario of scenarios) test.serial(scenario.title, (t) => runScenario(t, scenario, site));

test.serial('an uploaded script filters the very next delivery', async (t) => {
  const client = await SieveClient.login(site.ports.sieve);
  const fileInto = (mailbox: string) => `PUTSCRIPT "main" ${literal(`require "fileinto"; fileinto "${mailbox}";`)}`;
  const steps = { first: [fileInto('Junk'), 'SETACTIVE "main"'], second: [fileInto('Trash')], third: ['SETACTIVE ""'] };
  for (const [subject, commands] of Object.entries(steps)) {
    await client.statuses(...commands);
    await deliver(site.ports.lmtp, mail(subject));
  }
  t.deepEqual(await site.contents(), ['INBOX: third', 'Junk: first', 'Trash: second']);
});

test.serial('after a reload, open sessions get the new quota and new ones the new certificate', async (t) => {
  const own = await Site.create(t);
  const running = await startServer({ file: own.configFile, protocols: ['sieve'], print() {}, warn() {} });
  t.teardown(() => running.stop());
  const client = await SieveClient.login(own.ports.sieve);
  const { cert, key } = selfSignedCertificate();
  own.write({
    'cert.pem': cert,
    'key.pem': key,
    'dovecot.conf': `${own.read('dovecot.conf')}sieve_quota_max_storage = 9\n`,
  });
  await running.reload();
  t.is((await client.command('HAVESPACE "a" 10')).status, 'NO (QUOTA/MAXSTORAGE)');
  t.is((await (await SieveClient.connect(own.ports.sieve)).startTls(cert)).status, 'OK');
});

test('tamis managesieve serves only ManageSieve, on every listener, and says BYE when it stops', async (t) => {
  const [port] = await freePorts(1);
  const own = await Site.create(t, `service managesieve-login {\n  inet_listener old {\n    port = ${port}\n  }\n}`);
  const child = spawn(process.execPath, [...TAMIS, 'managesieve', '-c', own.configFile]);
  t.teardown(() => child.kill());
  await eventually(() => isListening(port));
  const clients = await Promise.all([own.ports.sieve, port].map((each) => SieveClient.login(each)));
  t.is(capabilitiesIn(await clients[1].command('CAPABILITY')).get('OWNER'), ALICE);
  t.false(await isListening(own.ports.lmtp));
  const exited = once(child, 'exit');
  child.kill();
  for (const client of clients) t.is((await client.reply()).status, 'BYE (TRYLATER)');
  t.deepEqual(await exited, [0, null]);
});

test.serial('tamis scripts stores, lists, fetches, renames and deletes', (t) => {
  const scripts = (line: string, input?: Buffer | string, user = BOB) => {
    const args = [...TAMIS, 'scripts', ...line.split(' '), '-c', site.configFile, '-u', user];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { input });
    return [status, stdout.toString('latin1'), stderr.toString()];
  };
  const home = path.join(site.root, 'home/bob');
  const latin1 = '# caf\xe9\r\nkeep;';
  t.deepEqual(scripts('put -a main', Buffer.from(latin1, 'latin1')), [0, '', '']);
  t.is(readFileSync(path.join(home, '.dovecot.sieve'), 'latin1'), latin1);
  t.regex(scripts('put main', '\nkep;').join('|'), /^1\|\|tamis: main: line 2: error: unknown command "kep"/);
  t.deepEqual(scripts('get main'), [0, latin1, '']);
  t.deepEqual(scripts('rename main new'), [0, '', '']);
  t.deepEqual(scripts('list'), [0, 'new ACTIVE\n', '']);
  t.deepEqual(scripts('deactivate'), [0, '', '']);
  t.throws(() => readlinkSync(path.join(home, '.dovecot.sieve')), { code: 'ENOENT' });
  t.deepEqual(scripts('activate new'), [0, '', '']);
  t.deepEqual(scripts('delete new'), [1, '', 'tamis: The script "new" is active; deactivate it first.\n']);
  t.deepEqual(scripts('delete -a new'), [0, '', '']);
  t.is(site.read('home/bob/sieve/new.sieve'), '');
  t.deepEqual(scripts('list', '', 'carol'), [1, '', 'tamis: there is no user "carol"\n']);
});
