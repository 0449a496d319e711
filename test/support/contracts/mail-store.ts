export * from '../../../host-adapters/testing/contracts/mail-store.ts';
