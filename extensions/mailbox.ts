// RFC 5490 §3.
import {
  defineExtension,
  defineTags,
  defineTest,
  findMailbox,
  flag,
  MAILBOX_OPTIONS,
  stringList,
} from '../core/index.ts';

const mailboxExists = defineTest({
  name: 'mailboxexists',
  positional: { names: stringList() },
  compile:
    ({ names }) =>
    async (run) => {
      for (const name of names(run)) if (!(await findMailbox(run.mailStore, name))) return false;
      return true;
    },
});

const create = defineTags({
  point: MAILBOX_OPTIONS,
  tags: { create: flag() },
  compile: () => (destination) => ({ ...destination, create: true }),
});

export const mailbox = defineExtension({
  name: 'mailbox',
  specification: 'RFC 5490',
  tests: [mailboxExists],
  tags: [create],
});
