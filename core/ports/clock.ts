import { defineToken } from '../token.ts';

/** Tells the time, so that tests can set it. */
export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
}

export const CLOCK = defineToken<Clock>('clock');
