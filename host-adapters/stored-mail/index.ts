// Runs scripts on mail that is already in a mailbox: for IMAP events and FILTER.
export { filterInBatches, inBatches, type MessageReport } from './batches.ts';
export type { StoredEvent } from './filter-message.ts';
export { flagDifference } from './flags.ts';
export { messagesOf } from './keeping-store.ts';
