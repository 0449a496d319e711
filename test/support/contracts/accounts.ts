export * from '../../../host-adapters/testing/contracts/accounts.ts';
