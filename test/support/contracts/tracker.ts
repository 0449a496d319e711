export * from '../../../host-adapters/testing/contracts/tracker.ts';
