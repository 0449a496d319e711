import { defineToken } from '../token.ts';

/** Tells the time, so that tests can set it. */
export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
}

/** A host or a test binds this to set the time. */
export const CLOCK = defineToken<Clock>('clock');
