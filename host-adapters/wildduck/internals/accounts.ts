// The accounts port on WildDuck's users.
import { type Accounts, errorCode, type User } from '../../../core/index.ts';
import { type Backend, readUser } from './backend.ts';
import type { UserDocument } from './types.ts';

/** The password may be right, but not for IMAP. Whatever else WildDuck throws, such as its rate limit, is temporary. */
const REFUSALS = ['InvalidAuthScope', 'TempPasswordNotYetValid'];

/** The user with this id, as scripts see it. */
export async function userById({ db, wildDuck }: Backend, id: string): Promise<User | undefined> {
  const _id = new wildDuck.ObjectId(id);
  const [user, aliases] = await Promise.all([
    db.users.collection<UserDocument>('users').findOne({ _id }, { projection: { username: 1, address: 1 } }),
    db.users
      .collection<{ address: string }>('addresses')
      .find({ user: _id }, { projection: { address: 1 } })
      .toArray(),
  ]);
  if (!user) return undefined;
  const all = new Set([user.address ?? '', ...aliases.map(({ address }) => address)]);
  // A catch-all is a pattern, and no address.
  return { name: user.username, id, addresses: [...all].filter((address) => address && !address.includes('*')) };
}

/** Whether the user has asked that stored mail be encrypted. */
export async function wantsEncryption(backend: Backend, id: string): Promise<boolean> {
  return !!(await readUser(backend, new backend.wildDuck.ObjectId(id))).encryptMessages;
}

export function wildDuckAccounts(backend: Backend): Accounts {
  async function find(name: string): Promise<User | undefined> {
    const query = await backend.userHandler.checkAddress(name);
    const users = backend.db.users.collection<UserDocument>('users');
    const found = query && (await users.findOne(query, { projection: { _id: 1 } }));
    return found ? userById(backend, found._id.toString()) : undefined;
  }

  return {
    find,
    async authenticate({ name, password, protocol, remoteAddress }) {
      const meta = { protocol: protocol === 'sieve' ? 'ManageSieve' : 'IMAP', ip: remoteAddress };
      // A scope of our own would refuse app passwords, and let in users whose IMAP access is disabled.
      const [login] = await backend.userHandler.asyncAuthenticate(name, password, 'imap', meta).catch((error) => {
        if (REFUSALS.includes(errorCode(error) ?? '')) return [false] as const;
        throw error;
      });
      // WildDuck takes a database that is down for a wrong password. A look-up throws in that case.
      const user = await (login ? userById(backend, login.user.toString()) : find(name));
      return login && user ? { user } : undefined;
    },
  };
}
