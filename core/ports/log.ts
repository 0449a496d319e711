import { defineToken } from '../token.ts';

/** The server's log; a pino logger fits. Text from users or messages goes into `fields`, never into `message`. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>;

/** A host binds its logger to this. Without one, nothing is logged. */
export const LOG = defineToken<Log>('log');
