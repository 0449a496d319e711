// RFC 5228 §4.1.
import {
  defineAction,
  defineExtension,
  MAILBOX_OPTIONS,
  mailboxName,
  STORE_OPTIONS,
  storeAction,
  string,
} from '../core/index.ts';

export const fileinto = defineExtension({
  name: 'fileinto',
  specification: 'RFC 5228',
  commands: [
    defineAction({
      name: 'fileinto',
      accepts: { find: MAILBOX_OPTIONS, options: STORE_OPTIONS },
      positional: { mailbox: string(mailboxName) },
      compile:
        ({ find, options, mailbox }) =>
        (run) =>
          storeAction.create(options(find({ mailbox: mailbox(run) }, run), run)),
    }),
  ],
});
