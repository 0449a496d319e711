export * from '../../../host-adapters/testing/contracts/outgoing-mail.ts';
