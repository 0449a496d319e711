import { SMTPServer } from 'smtp-server';
import { createEngine, Message } from 'tamis';
import { Maildirs } from 'tamis/host';

const MAX_SIZE = 25 * 1024 * 1024;

const refusal = (responseCode, text) => Object.assign(new Error(text), { responseCode });

/** `homes` maps each lower-case address to a folder, which holds `filter.sieve` and gets a `Maildir`. */
export async function createMailServer(homes) {
  const engine = await createEngine({ settings: { sieve: '~/filter.sieve', lda_mailbox_autocreate: true } });
  const maildirs = new Maildirs({ separator: '/' });

  async function deliver(stream, { mailFrom, rcptTo: [{ address: to }] }) {
    const chunks = [];
    for await (const chunk of stream) if (!stream.sizeExceeded) chunks.push(chunk);
    if (stream.sizeExceeded) return refusal(552, 'The message is too large');
    const name = to.toLowerCase();
    const user = { name, home: homes.get(name) };

    const outcome = await engine.deliver({
      kind: 'delivery',
      user,
      envelope: { from: mailFrom.address, to },
      message: Message.from(Buffer.concat(chunks)),
      mailStore: maildirs.open(`${user.home}/Maildir`),
      canRefuse: true,
    });
    if (outcome.status === 'deferred') return refusal(451, 'Try again later');
    if (outcome.status === 'refused') return refusal(550, outcome.reason.replace(/[^ -~]+/g, ' ').slice(0, 400));
    return null;
  }

  return new SMTPServer({
    size: MAX_SIZE,
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    onRcptTo({ address }, { envelope }, done) {
      if (!homes.has(address.toLowerCase())) return done(refusal(550, 'No such user'));
      // SMTP has one answer for a message, and each user's script has its own. The client sends the others again.
      done(envelope.rcptTo.length > 0 ? refusal(452, 'One recipient at a time') : null);
    },
    onData(stream, { envelope }, done) {
      deliver(stream, envelope).then(done, () => done(refusal(451, 'Try again later')));
    },
  }).on('close', () => engine.close());
}
