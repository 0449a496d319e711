import assert from 'node:assert/strict';
import { TemporaryError, type Tracker, type User } from '../../../core/index.ts';
import type { ContractCase } from './contract.ts';

/** A backend without entries. */
export interface TrackerSubject {
  /** A tracker on it whose claims wait this long. Each case asks once. */
  open(waitSeconds: number): Required<Tracker>;
  /** Moves the tracker's clock on. */
  advance(seconds: number): void | Promise<void>;
}

const ANN: User = { name: 'ann' };

async function isSeen(tracker: Tracker, key: string, user = ANN): Promise<boolean> {
  const claim = await tracker.claim(user, key);
  await claim.release();
  return claim.seen;
}

/** What every `Tracker` does. */
export const trackerContract: readonly ContractCase<TrackerSubject>[] = [
  {
    title: 'a key is seen from when it is recorded until it expires',
    async run({ open, advance }) {
      const tracker = open(30);
      assert.equal(await isSeen(tracker, 'k'), false);
      assert.equal(await isSeen(tracker, 'k'), false);
      await (await tracker.claim(ANN, 'k')).record(60);
      await advance(59);
      assert.equal(await isSeen(tracker, 'k'), true);
      await advance(1);
      assert.equal(await isSeen(tracker, 'k'), false);
    },
  },
  {
    title: '`has` tells what is recorded, and does not wait for a claim',
    async run({ open, advance }) {
      const tracker = open(30);
      const first = await tracker.claim(ANN, 'k');
      assert.equal(await tracker.has(ANN, 'k'), false);
      await first.record(60);
      const second = await tracker.claim(ANN, 'k');
      const answers = [tracker.has(ANN, 'k'), tracker.has(ANN, 'other'), tracker.has({ name: 'bob' }, 'k')];
      assert.deepEqual(await Promise.all(answers), [true, false, false]);
      await second.release();
      await advance(60);
      assert.equal(await tracker.has(ANN, 'k'), false);
    },
  },
  {
    title: 'recording again replaces the period',
    async run({ open, advance }) {
      const tracker = open(30);
      for (const seconds of [10, 100]) await (await tracker.claim(ANN, 'k')).record(seconds);
      await advance(50);
      assert.equal(await isSeen(tracker, 'k'), true);
      await (await tracker.claim(ANN, 'k')).record(0);
      assert.equal(await isSeen(tracker, 'k'), false);
    },
  },
  {
    title: 'any text is a key of its own',
    async run({ open }) {
      const tracker = open(30);
      for (const key of ['', 'k', 'K', '../k', '__proto__', 'a\0\n', '\udc80', '\udc81', 'x'.repeat(100_000)]) {
        const claim = await tracker.claim(ANN, key);
        await claim.record(60);
        assert.deepEqual([claim.seen, await isSeen(tracker, key)], [false, true]);
      }
    },
  },
  {
    title: "entries belong to a user's id, or else to the name",
    async run({ open }) {
      const tracker = open(30);
      await (await tracker.claim({ name: 'ann', id: '1' }, 'k')).record(60);
      assert.equal(await isSeen(tracker, 'k', { name: 'renamed', id: '1' }), true);
      assert.equal(await isSeen(tracker, 'k', { name: 'ann', id: '2' }), false);
      assert.equal(await isSeen(tracker, 'k'), false);
    },
  },
  {
    title: 'of claims that race, exactly one finds the key new',
    async run({ open }) {
      const tracker = open(30);
      const race = async (): Promise<boolean> => {
        const claim = await tracker.claim(ANN, 'k');
        await (claim.seen ? claim.release() : claim.record(60));
        return claim.seen;
      };
      const verdicts = await Promise.all(Array.from({ length: 20 }, race));
      assert.equal(verdicts.filter((seen) => !seen).length, 1);
    },
  },
  {
    title: 'a claim that waits too long fails temporarily, and other keys stay free',
    async run({ open }) {
      const tracker = open(0.05);
      const held = await tracker.claim(ANN, 'k');
      assert.equal(await isSeen(tracker, 'other'), false);
      await assert.rejects(tracker.claim(ANN, 'k'), TemporaryError);
      await held.release();
      assert.equal(await isSeen(tracker, 'k'), false);
    },
  },
];
