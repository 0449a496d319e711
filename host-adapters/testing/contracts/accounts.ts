import assert from 'node:assert/strict';
import type { Accounts, Login } from '../../../core/index.ts';
import type { ContractCase } from './contract.ts';

/** Accounts that hold one user, whose name is an address at example.org. */
export interface AccountsSubject {
  readonly accounts: Accounts;
  readonly name: string;
  readonly password: string;
}

function logIn(accounts: Accounts, name: string, password: string): Promise<Login | undefined> {
  return accounts.authenticate({ name, password, protocol: 'imap', remoteAddress: '127.0.0.1' });
}

/** What every `Accounts` does. */
export const accountsContract: readonly ContractCase<AccountsSubject>[] = [
  {
    title: 'a login and a look-up give the same user, who has the address',
    async run({ accounts, name, password }) {
      const user = await accounts.find(name);
      assert.ok(user?.addresses?.includes(name));
      assert.deepEqual((await logIn(accounts, name, password))?.user, user);
    },
  },
  {
    title: 'a wrong password gives no login',
    async run({ accounts, name, password }) {
      for (const wrong of ['', `${password}x`, password.slice(0, -1)]) {
        assert.equal(await logIn(accounts, name, wrong), undefined);
      }
    },
  },
  {
    title: 'an unknown or impossible name is no user',
    async run({ accounts, name, password }) {
      for (const other of ['nobody@example.org', '', '*', '__proto__', `../${name}`, 'a\0b', 'x'.repeat(999)]) {
        assert.equal(await accounts.find(other), undefined);
        assert.equal(await logIn(accounts, other, password), undefined);
      }
    },
  },
];
