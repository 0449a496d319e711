// Conversations that go the same way with our ManageSieve server and with Dovecot's.
import type { ExecutionContext } from 'ava';
import { base64, capabilitiesIn, literal, plain, SieveClient } from './managesieve-client.ts';
import { PASSWORD, type Site } from './site.ts';

interface Stage {
  /** A user who is in no other scenario. */
  readonly user: string;
  readonly ca: string;
  connect(): Promise<SieveClient>;
  login(): Promise<SieveClient>;
}

interface Scenario {
  readonly title: string;
  /** The user's own settings. */
  readonly settings?: readonly string[];
  run(t: ExecutionContext, stage: Stage): Promise<void>;
}

const put = (name: string, script = 'keep;'): string => `PUTSCRIPT "${name}" ${literal(script)}`;
const DEFAULT = 'keep; # for everyone\n';
const VISIBLE_DEFAULT = ['sieve_default=ROOT/sieve/default.sieve', 'sieve_default_name=standard'];

/** Runs commands in order, and compares the status of each. */
async function expect(t: ExecutionContext, client: SieveClient, ...steps: [string, string][]): Promise<void> {
  const statuses = await client.statuses(...steps.map(([command]) => command));
  t.deepEqual(
    steps.map(([command], index) => [command, statuses[index]]),
    steps,
  );
}

export const scenarios: readonly Scenario[] = [
  {
    title: 'capabilities come with the greeting and after STARTTLS, and not after login',
    async run(t, { connect, user, ca }) {
      const client = await connect();
      const first = capabilitiesIn(client.greeting);
      t.deepEqual([first.get('VERSION'), first.get('STARTTLS'), first.get('SASL')], ['1.0', '', 'PLAIN LOGIN']);
      t.true(first.has('IMPLEMENTATION') && !first.has('OWNER'));
      const second = capabilitiesIn(await client.startTls(ca));
      t.deepEqual([second.has('STARTTLS'), second.get('SIEVE')], [false, first.get('SIEVE')]);
      t.like(await client.command(plain(user)), { status: 'OK', data: [] });
      t.like(await client.command('NOOP "next"'), { status: 'OK (TAG "next")', data: [] });
    },
  },
  {
    title: "after login the capabilities are the user's own",
    settings: ['sieve_max_redirects=7', 'sieve_extensions=-enotify'],
    async run(t, { login }) {
      const client = await login();
      const own = capabilitiesIn(await client.command('CAPABILITY'));
      const extensions = own.get('SIEVE')!.split(' ');
      t.true(extensions.includes('fileinto') && !extensions.includes('enotify'));
      t.deepEqual([capabilitiesIn(client.greeting).get('NOTIFY'), own.get('NOTIFY')], ['mailto', undefined]);
      t.is(own.get('MAXREDIRECTS'), '7');
      await expect(t, client, [put('a', 'require "enotify";'), 'NO']);
    },
  },
  {
    title: 'an extension for global scripts is hidden and refused',
    async run(t, { login }) {
      const client = await login();
      t.notRegex(capabilitiesIn(await client.command('CAPABILITY')).get('SIEVE')!, /pipe/);
      await expect(t, client, [put('a', 'require "vnd.dovecot.pipe";'), 'NO']);
    },
  },
  {
    title: 'scripts are out of reach before login, and there is no second login',
    async run(t, { connect, user }) {
      await expect(
        t,
        await connect(),
        ['LISTSCRIPTS', 'NO'],
        ['noop', 'OK'],
        [plain(user), 'OK'],
        [plain(user), 'NO'],
        ['STARTTLS', 'NO'],
        ['NONSENSE', 'NO'],
        ['GETSCRIPT', 'NO'],
        ['ListScripts', 'OK'],
        ['LOGOUT', 'OK'],
        ['NOOP', 'closed'],
      );
    },
  },
  {
    title: 'a wrong password and ANONYMOUS are refused',
    async run(t, { connect, user }) {
      const client = await connect();
      t.regex((await client.command('AUTHENTICATE "ANONYMOUS" "eA=="')).status, /^NO/);
      await expect(t, client, [plain(user, 'wrong'), 'NO'], [plain(user, PASSWORD, user), 'OK']);
    },
  },
  {
    title: 'nobody can act as another user',
    async run(t, { connect, user }) {
      await expect(t, await connect(), [plain(user, PASSWORD, 'user0@example.org'), 'NO'], ['LISTSCRIPTS', 'NO']);
    },
  },
  {
    title: 'PLAIN takes its response after a challenge, and "*" cancels',
    async run(t, { connect, user }) {
      for (const [answer, status] of [
        ['"*"', 'NO'],
        [literal(base64(`\0${user}\0${PASSWORD}`)), 'OK'],
      ]) {
        const client = await connect();
        client.send('AUTHENTICATE "PLAIN"\r\n');
        t.is(await client.line(), '""');
        await expect(t, client, [answer, status]);
      }
    },
  },
  {
    title: 'LOGIN asks for the name and then the password',
    async run(t, { connect, user }) {
      const client = await connect();
      client.send('AUTHENTICATE "LOGIN"\r\n');
      t.is(await client.line(), `"${base64('Username:')}"`);
      client.send(`"${base64(user)}"\r\n`);
      t.is(await client.line(), `"${base64('Password:')}"`);
      await expect(t, client, [`"${base64(PASSWORD)}"`, 'OK']);
    },
  },
  {
    title: 'commands that are pipelined behind a login run once, in order',
    async run(t, { connect, user }) {
      const client = await connect();
      client.send([plain(user), put('a'), 'RENAMESCRIPT "a" "b"', 'LISTSCRIPTS', 'LOGOUT', ''].join('\r\n'));
      const replies = [];
      for (let count = 0; count < 6; count++) replies.push(await client.reply());
      t.deepEqual(
        replies.map(({ status, data }) => [status, ...data].join(' ')),
        ['OK', 'OK', 'OK', 'OK "b"', 'OK', 'closed'],
      );
    },
  },
  {
    title: 'a script is stored, activated, renamed and deleted',
    async run(t, { login }) {
      const client = await login();
      await expect(t, client, [put('a'), 'OK'], [put('b'), 'OK'], ['SETACTIVE ""', 'OK'], ['SETACTIVE "a"', 'OK']);
      await expect(t, client, ['RENAMESCRIPT "a" "c"', 'OK']);
      t.deepEqual(await client.list(), ['"b"', '"c" ACTIVE']);
      await expect(
        t,
        client,
        ['RENAMESCRIPT "b" "c"', 'NO (ALREADYEXISTS)'],
        ['RENAMESCRIPT "a" "d"', 'NO (NONEXISTENT)'],
        ['GETSCRIPT "a"', 'NO (NONEXISTENT)'],
        ['SETACTIVE "a"', 'NO (NONEXISTENT)'],
        ['DELETESCRIPT "a"', 'NO (NONEXISTENT)'],
        ['DELETESCRIPT "c"', 'NO (ACTIVE)'],
        ['SETACTIVE ""', 'OK'],
        ['DELETESCRIPT "c"', 'OK'],
      );
      t.deepEqual(await client.list(), ['"b"']);
    },
  },
  {
    title: 'strings are quoted or either kind of literal, counted in octets and kept unchanged',
    async run(t, { login }) {
      const client = await login();
      const script = '# é€ {3+}\r\n# OK\nkeep;';
      await expect(
        t,
        client,
        [`PUTSCRIPT ${literal('règles')} ${literal(script, '')}`, 'OK'],
        ['PUTSCRIPT "a \\"b\\" \\\\c" "keep;"', 'OK'],
      );
      t.deepEqual((await client.command(`GETSCRIPT ${literal('règles', '')}`)).data, [literal(script, '')]);
      t.deepEqual((await client.command(`GETSCRIPT ${literal('a "b" \\c')}`)).data, [literal('keep;', '')]);
    },
  },
  {
    title: 'a bad script is refused with its line, and the old one stays',
    async run(t, { login }) {
      const client = await login();
      await expect(t, client, [put('a'), 'OK'], [`CHECKSCRIPT ${literal('stop;')}`, 'OK']);
      for (const command of ['PUTSCRIPT "a"', 'CHECKSCRIPT']) {
        const { status, text } = await client.command(`${command} ${literal('keep;\r\nfileinot "x";\r\n')}`);
        t.is(status, 'NO');
        t.regex(text, /line 2: error: .*fileinot/);
      }
      t.deepEqual((await client.command('GETSCRIPT "a"')).data, [literal('keep;', '')]);
      t.deepEqual(await client.list(), ['"a"']);
    },
  },
  {
    title: 'warnings come back as WARNINGS',
    async run(t, { login }) {
      const { status, text } = await (await login()).command(put('a', '\nif exists "Subject:" { keep; }'));
      t.is(status, 'OK (WARNINGS)');
      t.regex(text, /line 2: warning: /);
    },
  },
  {
    title: 'a script can be uploaded before what it includes, but not activated',
    async run(t, { login }) {
      await expect(
        t,
        await login(),
        [put('a', 'require "include"; include "b";'), 'OK (WARNINGS)'],
        ['SETACTIVE "a"', 'NO'],
        [put('b'), 'OK'],
        ['SETACTIVE "a"', 'OK'],
      );
    },
  },
  {
    title: 'a name cannot hold a path or a control character',
    async run(t, { login }) {
      const client = await login();
      await expect(t, client, [put('../a'), 'NO'], [put('a\tb'), 'NO'], [put(''), 'NO'], [put('a\u2028'), 'NO']);
      await expect(t, client, [put('x'.repeat(128)), 'OK'], [put('__proto__'), 'OK']);
      t.deepEqual(await client.list(), ['"__proto__"', `"${'x'.repeat(128)}"`]);
    },
  },
  {
    title: 'quotas limit the size, the number and the total of scripts',
    settings: ['sieve_max_script_size=100', 'sieve_quota_max_scripts=2', 'sieve_quota_max_storage=150'],
    async run(t, { login }) {
      const sized = (size: number): string => 'keep;'.padEnd(size);
      await expect(
        t,
        await login(),
        ['HAVESPACE "a" 100', 'OK'],
        ['HAVESPACE "a" 101', 'NO (QUOTA/MAXSIZE)'],
        [put('a', sized(101)), 'NO (QUOTA/MAXSIZE)'],
        [put('a', sized(100)), 'OK'],
        [put('b', sized(51)), 'NO (QUOTA/MAXSTORAGE)'],
        [put('b', sized(50)), 'OK'],
        ['HAVESPACE "c" 5', 'NO (QUOTA/MAXSCRIPTS)'],
        [put('a', sized(10)), 'OK'],
        [put('c'), 'NO (QUOTA/MAXSCRIPTS)'],
        [`CHECKSCRIPT ${literal(sized(100))}`, 'OK'],
      );
    },
  },
  {
    title: 'the default script is listed, can be overridden, and comes back',
    settings: VISIBLE_DEFAULT,
    async run(t, { login }) {
      const client = await login();
      const standard = async (): Promise<string[]> => (await client.command('GETSCRIPT "standard"')).data;
      t.deepEqual(await client.list(), ['"standard" ACTIVE']);
      t.regex((await client.command('DELETESCRIPT "standard"')).status, /^NO/);
      await expect(t, client, [put('standard', 'stop;'), 'OK']);
      t.deepEqual([await client.list(), await standard()], [['"standard" ACTIVE'], [literal('stop;', '')]]);
      await expect(t, client, [put('own'), 'OK'], ['SETACTIVE "own"', 'OK'], ['DELETESCRIPT "standard"', 'OK']);
      t.deepEqual([await client.list(), await standard()], [['"own" ACTIVE', '"standard"'], [literal(DEFAULT, '')]]);
      await expect(t, client, ['SETACTIVE "standard"', 'OK']);
      t.deepEqual(await client.list(), ['"own"', '"standard" ACTIVE']);
    },
  },
  {
    title: 'renaming the default script makes an active copy',
    settings: VISIBLE_DEFAULT,
    async run(t, { login }) {
      const client = await login();
      await expect(t, client, ['RENAMESCRIPT "standard" "mine"', 'OK']);
      t.deepEqual(await client.list(), ['"mine" ACTIVE', '"standard"']);
      t.deepEqual((await client.command('GETSCRIPT "mine"')).data, [literal(DEFAULT, '')]);
    },
  },
];

/** For the config file of a site that the scenarios run on. */
export const SCENARIO_SETTINGS = 'auth_mechanisms = plain login\nauth_failure_delay = 0';

const userOf = (scenario: Scenario): string => `user${scenarios.indexOf(scenario)}`;

/** Gives each scenario its user on a site. */
export function addScenarioUsers(site: Site): void {
  const entries = scenarios.map((scenario) => {
    const fields = (scenario.settings ?? []).map((setting) => `userdb_${setting}`).join(' ');
    return `${userOf(scenario)}@example.org:{PLAIN}${PASSWORD}::::::${fields}\n`;
  });
  site.write({
    users: site.read('users') + entries.join(''),
    'sieve/default.sieve': DEFAULT,
    ...Object.fromEntries(scenarios.map((scenario) => [`home/${userOf(scenario)}/.keep`, ''])),
  });
}

export function runScenario(t: ExecutionContext, scenario: Scenario, site: Site): Promise<void> {
  const user = `${userOf(scenario)}@example.org`;
  const closing = (client: SieveClient): SieveClient => (t.teardown(() => client.close()), client);
  return scenario.run(t, {
    user,
    ca: site.read('cert.pem'),
    connect: () => SieveClient.connect(site.ports.sieve).then(closing),
    login: () => SieveClient.login(site.ports.sieve, user).then(closing),
  });
}
