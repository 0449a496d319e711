import assert from 'node:assert/strict';
import { type OutgoingMail, ScriptError, type Submission, toLf } from '../../../core/index.ts';
import type { ContractCase } from './contract.ts';

/** A transport whose far end refuses `refused@example.org` for good, and `deferred@example.org` for now. */
export interface OutgoingMailSubject {
  readonly transport: OutgoingMail;
  /** What has reached the far end. */
  received(): Promise<readonly Pick<Submission, 'from' | 'to' | 'content'>[]>;
}

/** A small message from ann to bob, with some fields changed. */
export function submission(changes: Partial<Submission> = {}): Submission {
  const content = Buffer.from('Subject: hello\n\ntext\n');
  return {
    user: { name: 'ann' },
    reason: 'redirect',
    from: 'ann@example.org',
    to: ['bob@example.org'],
    content,
    ...changes,
  };
}

/** What every `OutgoingMail` does. */
export const outgoingMailContract: readonly ContractCase<OutgoingMailSubject>[] = [
  {
    title: 'the envelope and the bytes arrive, whatever the line ends',
    async run({ transport, received }) {
      const text = `Subject: caf\xe9\r\n\r\n.\n..\r\n.dot\n${'x'.repeat(5000)}\nFrom \xff\n`;
      const sent = submission({ to: ['bob@example.org', '-oQ@example.org'], content: Buffer.from(text, 'latin1') });
      await transport.send(sent);
      assert.deepEqual(
        (await received()).map(({ from, to, content }) => [from, to, toLf(content)]),
        [[sent.from, sent.to, toLf(sent.content)]],
      );
    },
  },
  {
    title: 'the null sender stays null',
    async run({ transport, received }) {
      await transport.send(submission({ from: '' }));
      assert.equal((await received())[0]?.from, '');
    },
  },
  {
    title: 'a refusal is a ScriptError, and a deferral is not',
    async run({ transport, received }) {
      await assert.rejects(transport.send(submission({ to: ['refused@example.org'] })), ScriptError);
      const deferred = transport.send(submission({ to: ['deferred@example.org'] }));
      await assert.rejects(deferred, (error) => !(error instanceof ScriptError));
      assert.deepEqual(await received(), []);
    },
  },
  {
    title: 'an address cannot add a command, a parameter or a recipient',
    async run({ transport, received }) {
      for (const address of [
        'a@example.org\r\nDATA',
        'a@example.org> RET=FULL',
        'a@example.org,b@example.org',
        'a\0',
      ]) {
        await assert.rejects(transport.send(submission({ to: [address] })), ScriptError);
        await assert.rejects(transport.send(submission({ from: address })), ScriptError);
      }
      assert.deepEqual(await received(), []);
    },
  },
];
