// A stand-in for Haraka: it uses WildDuck as a library in the way of haraka-plugin-wildduck, with connections of its
// own and no config loader. It takes messages from its parent process, and answers with what `storeMessage` gave.
import { createRequire } from 'node:module';

process.env.DISABLE_WILD_CONFIG = 'true';
const load = createRequire(`${process.env.WILDDUCK_DIR}/`);
const [MessageHandler, UserHandler, FilterHandler] = ['message', 'user', 'filter'].map((name) =>
  load(`./lib/${name}-handler`),
);
const { mongo, senderDb, redisUrl } = JSON.parse(process.argv[2]);
const client = await load('mongodb').MongoClient.connect(mongo);
const database = client.db();
const redis = new (load('ioredis'))(redisUrl);
const db = { database, users: database, gridfs: database, senderDb: client.db(senderDb), redis };
const messageHandler = new MessageHandler({ ...db, attachments: { type: 'gridstore', bucket: 'attachments' } });
const userHandler = new UserHandler(db);
const sender = { zone: 'default', gfs: 'mail', collection: 'zone-queue' };
const filterHandler = new FilterHandler({ db, sender, messageHandler });
const fields = { address: 1, targets: 1, autoreply: 1, encryptMessages: 1, pubKey: 1, spamLevel: 1 };

process.on('message', async ({ text, recipients, meta, options }) => {
  const chunks = [Buffer.from(text.slice(0, 20)), Buffer.from(text.slice(20))];
  const answers = [];
  let shared = false;
  for (const recipient of recipients) {
    const user = await userHandler.asyncGet(recipient, fields);
    const { response, prepared } = await filterHandler.storeMessage(user, {
      ...shared,
      ...options,
      user,
      sender: 'sender@example.net',
      recipient,
      chunks,
      chunklen: Buffer.byteLength(text),
      meta: { source: 'MX', origin: '192.0.2.7', spamScore: false, spamAction: false, time: new Date(), ...meta },
    });
    shared ||= prepared;
    const { error, filterResults } = response;
    const verdict = !error ? 'stored' : error.code === 'DroppedByPolicy' ? 'dropped' : 'deferred';
    answers.push({ verdict, filterResults, sharesTree: !!prepared });
  }
  process.send(answers);
});
process.on('disconnect', () => process.exit());
process.send('ready');
