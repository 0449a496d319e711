// Loaded into the server by stalls.ts. On SIGUSR2 it prints the most CPU time that one turn of the event loop has taken
// since the last time. Unlike a wait, that does not depend on what else the machine is doing.
import { existsSync, readFileSync } from 'node:fs';

const OWN_THREAD = '/proc/thread-self/schedstat';
const cpuMs = existsSync(OWN_THREAD)
  ? () => parseInt(readFileSync(OWN_THREAD, 'latin1')) / 1e6
  : () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

let [last, longest] = [cpuMs(), 0];
setInterval(() => {
  const now = cpuMs();
  longest = Math.max(longest, now - last);
  last = now;
}, 1).unref();

process.on('SIGUSR2', () => {
  console.log(longest);
  longest = 0;
});
