export * from '../../../host-adapters/testing/contracts/script-storage.ts';
