import type { Command } from '../command.ts';
import { Refusal } from '../refusal.ts';
import { line, ok, string } from '../replies.ts';

export const capability: Command = {
  name: 'CAPABILITY',
  run: (client) => ok('Capability completed.', client.capabilities),
};

export const noop: Command = {
  name: 'NOOP',
  takes: ['tag'],
  optional: 1,
  run(_, tag?: Buffer) {
    if (!tag) return ok('Done.');
    return line('OK', '(TAG', Buffer.concat([string(tag), Buffer.from(')')]), string('Done.'));
  },
};

export const startTls: Command = {
  name: 'STARTTLS',
  when: 'before login',
  async run(client) {
    if (!client.mayStartTls) throw new Refusal('TLS is in use already, or is not set up.');
    await client.startTls(ok('Begin TLS negotiation now.'));
    return ok('TLS is in use.', client.capabilities);
  },
};

export const logout: Command = {
  name: 'LOGOUT',
  isLocal: true,
  isLast: true,
  run: () => ok('Logout completed.'),
};
