// Runs scripts on mail that is already in a mailbox: for IMAP events, FILTER and `tamis filter`.
export { type BatchOptions, filterInBatches, inBatches, type MessageReport } from './batches.ts';
export { filterStoredMessage, type StoredEvent, type StoredResult } from './filter-message.ts';
export { flagDifference } from './flags.ts';
export { messagesOf } from './keeping-store.ts';
