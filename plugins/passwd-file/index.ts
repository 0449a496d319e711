// Users and passwords from Dovecot's passwd-files.
export { passwdFileAccounts } from './accounts.ts';
export { accountProblems, accountsFromConfig } from './from-config.ts';
export { accountSettings } from './settings.ts';
