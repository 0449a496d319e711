// A plugin that the test installs with a copy of the package of its own.
import * as tamis from 'tamis';

const command = (name, act) => tamis.defineCommand({ name, compile: () => act });
const raise = (error) => () => {
  throw error;
};

const subject = tamis.defineTest({
  name: 'subject',
  positional: { keys: tamis.keyList() },
  compile: (args) => (run) => args.keys.test(run, [run.message.header.first('subject').text]),
});
const remember = tamis.defineCommand({
  name: 'remember',
  accepts: { modify: tamis.MODIFIERS },
  positional: { variable: tamis.literal(tamis.writableVariable), value: tamis.string() },
  compile: (args) => (run) => args.variable.set(run, args.modify(args.value(run))),
});
const archive = tamis.defineAction({
  name: 'archive',
  compile: () => () => tamis.storeAction.create({ mailbox: 'Archive' }),
});

export const { Message } = tamis;

export default tamis.definePlugin({
  name: 'second',
  apiVersion: 1,
  extensions: [
    {
      name: 'second',
      tests: [subject],
      commands: [
        remember,
        archive,
        command('refuse', raise(new tamis.ScriptError('not today'))),
        command('outage', raise(new tamis.TemporaryError('down'))),
        command('rewrite', (run) => void (run.message = tamis.Message.from('Subject: new\n\nrewritten\n'))),
      ],
      provides: [tamis.provide(tamis.ENVIRONMENT_ITEMS, (name) => (name === 'vnd.copy' ? 'second' : undefined))],
    },
  ],
});
