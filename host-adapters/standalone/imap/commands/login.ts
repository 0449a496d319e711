import { Failure } from '../../../imap/failure.ts';
import type { Client, SessionUser } from '../client.ts';

/** LOGIN and AUTHENTICATE PLAIN. */
export async function login(client: Client): Promise<[{ user: SessionUser }]> {
  const { accounts, log } = client.options;
  const { remoteAddress } = client.session;
  const [authorization, name, password] = client.loginFields;
  if (authorization !== '' && authorization !== name) {
    throw new Failure('NO', 'Logging in as another user is not supported', 'AUTHORIZATIONFAILED');
  }
  const found = await accounts.authenticate({ name, password, protocol: 'imap', remoteAddress });
  if (!found) {
    log.info({ user: name, remoteAddress }, 'IMAP login failed');
    throw new Failure('NO', 'Wrong name or password', 'AUTHENTICATIONFAILED');
  }
  if (found.proxy) throw new Failure('NO', 'This account is on another server', 'CONTACTADMIN');
  const { user: account } = found;
  const maildir = client.options.openMaildir(account);
  log.info({ user: account.name, remoteAddress }, 'IMAP login');
  return [{ user: { id: account.id ?? account.name, username: account.name, account, maildir } }];
}
