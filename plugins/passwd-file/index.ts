// Users and passwords from Dovecot's passwd-files.
export { passwdFileAccounts } from './accounts.ts';
export { accountsFromConfig } from './from-config.ts';
