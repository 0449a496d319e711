import { execFileSync } from 'node:child_process';
import test from 'ava';
import { readConfigFile, settingsFor } from '../../core/index.ts';
import { scratchTree } from '../support/scratch-tree.ts';

const SAMPLE = String.raw`ssl = no
mail_plugins = acl
mail_plugins = $mail_plugins   quota
protocol !imap {
  mail_home = /not-imap
}
protocol lmtp {
  mail_home = /lmtp
  mail_plugins = $mail_plugins sieve
  plugin {
    a = lmtp
  }
}
plugin {
  a = x # comment
  b = 'q \" \n'
  c = "a" "b"
  d = "unclosed
  e = one  \ # comment
      two\
three
  f = x$mail_plugins $mail_plugins
  !include conf.d/*.conf
}
`;

function doveconf(file: string, protocol: string, name: string, flags = '-xh'): string {
  const options = ['-c', file, '-f', `protocol=${protocol}`, flags, name];
  return execFileSync('doveconf', options, { encoding: 'utf8', stdio: 'pipe' }).trim();
}

test('values are those that doveconf gives, for each protocol', (t) => {
  const root = scratchTree(t, { main: SAMPLE, 'conf.d/a.conf': 'g = <../g\n', 'conf.d/B.conf': 'g = B\n', g: 'text' });
  const config = readConfigFile(`${root}/main`);
  for (const protocol of ['imap', 'lmtp']) {
    for (const [name, { value }] of settingsFor(config, protocol).entries) {
      const expected = doveconf(`${root}/main`, protocol, name.length === 1 ? `plugin/${name}` : name);
      t.is(value, expected, `${name} for ${protocol}`);
    }
  }
});

test("Debian's own configuration reads as doveconf reads it", (t) => {
  const file = '/etc/dovecot/dovecot.conf';
  const { entries } = settingsFor(readConfigFile(file), 'lmtp');
  for (const name of ['protocols', 'mail_location', 'plugin/sieve']) {
    t.is(entries.get(name.replace('plugin/', ''))?.value, doveconf(file, 'lmtp', name, '-h'));
  }
});
