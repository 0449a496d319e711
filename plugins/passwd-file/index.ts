// Users and passwords from Dovecot's passwd-files.
export { type Passdb, passwdFileAccounts, type PasswdFileOptions, type Userdb } from './accounts.ts';
export { accountsFromConfig } from './from-config.ts';
