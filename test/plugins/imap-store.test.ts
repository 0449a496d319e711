import test from 'ava';
import { parseImapUrl } from '../../plugins/imap-store/index.ts';

test('only a loopback host is spoken to without TLS', (t) => {
  const encryption = (url: string) => parseImapUrl(url).encryption;
  for (const host of ['localhost', '127.0.0.1:1143', '[::1]']) t.is(encryption(`imap://a@${host}`), 'none');
  for (const host of ['example.org', '127.example.org', 'localhost.example.org']) {
    t.is(encryption(`imap://a@${host}`), 'starttls');
  }
  t.is(encryption('imaps://a@localhost'), 'tls');
});

test('a user name may hold an @, written either way', (t) => {
  const address = parseImapUrl('imaps://alice@example.org@IMAP.example.org/');
  t.like(address, { user: 'alice@example.org', host: 'imap.example.org', port: 993 });
  t.deepEqual(parseImapUrl(address.url), address);
});

test('no error repeats a password', (t) => {
  for (const url of ['imaps://a:hunter2@h', 'imaps://a@b.c:hunter2/#@h', 'imaps://a@h?password=hunter2']) {
    t.notRegex(t.throws(() => parseImapUrl(url)).message, /hunter2/);
  }
});
