export * from '../../../host-adapters/testing/contracts/job-queue.ts';
