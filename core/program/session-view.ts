import type { PlannedAction } from '../actions/action.ts';
import type { SieveEvent } from '../event.ts';
import type { User } from '../ports/accounts.ts';
import type { MailStore } from '../ports/mail-store.ts';
import type { Setting } from '../settings/declaration.ts';
import type { Services } from '../token.ts';
import type { MessageContext } from './run.ts';
import type { SessionState } from './session-state.ts';

/** The session, as seen from one place in a script. */
export abstract class SessionView implements Omit<MessageContext, 'track'> {
  readonly session: SessionState;

  constructor(session: SessionState) {
    this.session = session;
  }

  abstract get origin(): PlannedAction['origin'];

  get event(): SieveEvent {
    return this.session.event;
  }

  get user(): User {
    return this.session.event.user;
  }

  get mailStore(): MailStore {
    return this.session.mailStore;
  }

  get services(): Services {
    return this.session.services;
  }

  get now(): number {
    return this.session.now;
  }

  setting<T>(setting: Setting<T>): T {
    return this.session.settings.get(setting);
  }

  warn(message: string): void {
    this.session.note('warning', message, this.origin);
  }

  log(message: string): void {
    this.session.note('info', message, this.origin);
  }
}
