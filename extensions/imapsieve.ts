// RFC 6785 §4, and the two items that Pigeonhole adds. The host supplies the values with the event.
import { type Binding, defineExtension, provide, type SieveEvent } from '../core/index.ts';
import { ENVIRONMENT_ITEMS } from './environment.ts';

function items(...names: string[]): Binding {
  return provide(ENVIRONMENT_ITEMS, (name, { event }) =>
    names.includes(name) ? (event.environment?.[name] ?? '') : undefined,
  );
}

function refuses(event: SieveEvent): string | undefined {
  return event.kind === 'imap' ? undefined : 'it is only for scripts that run on IMAP events';
}

export const imapsieve = defineExtension({
  name: 'imapsieve',
  specification: 'RFC 6785',
  provides: [items('imap.user', 'imap.email', 'imap.cause', 'imap.mailbox', 'imap.changedflags')],
  refuses,
});

export const dovecotImapsieve = defineExtension({
  name: 'vnd.dovecot.imapsieve',
  specification: 'Pigeonhole',
  implies: ['imapsieve'],
  provides: [items('vnd.dovecot.mailbox-from', 'vnd.dovecot.mailbox-to')],
  refuses,
});
