import { defineToken } from '../token.ts';
import type { User } from './accounts.ts';

/** Sole use of one key. Exactly one of its methods is called, once. */
export interface Claim {
  /** Whether the key is recorded and has not expired. */
  readonly seen: boolean;
  /** Records the key durably for this long from now, and gives it up. */
  record(seconds: number): Promise<void>;
  /** Gives the key up and leaves it as it was. */
  release(): Promise<void>;
}

/** Remembers, per user, what has happened: replies sent, messages seen, messages forwarded. */
export interface Tracker {
  /**
   * Waits while another run holds the key, and throws if that takes too long. A claim whose holder died lapses and
   * leaves nothing recorded. The key is any text, of any length.
   */
  claim(user: User, key: string): Promise<Claim>;
  /** Whether the key is recorded, without claiming it or waiting. It is asked for every message, so keep it cheap. */
  has?(user: User, key: string): Promise<boolean>;
}

/** A plugin or a host binds this to remember replies and duplicates elsewhere. */
export const TRACKER = defineToken<Tracker>('tracker');
