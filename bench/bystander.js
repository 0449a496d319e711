// bystander.js PORT: sends NOOPs to an LMTP server until its parent sends a message, and answers with the longest wait.
// It is a process of its own, because the one that makes the messages stops for its garbage longer than the server does.
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const socket = connect({ port: Number(process.argv[2]), host: '127.0.0.1', noDelay: true });
const replies = createInterface({ input: socket })[Symbol.asyncIterator]();
let [longest, isOver] = [0, false];
process.once('message', () => (isOver = true)).once('disconnect', () => process.exit());

await replies.next();
process.send('ready');
for (; !isOver; await sleep(1)) {
  const sent = performance.now();
  socket.write('NOOP\r\n');
  const { value } = await replies.next();
  if (!value?.startsWith('250')) throw new Error(`NOOP was answered with ${value}`);
  longest = Math.max(longest, performance.now() - sent);
}
process.send(longest, () => process.exit());
