// Preloaded into every process of WildDuck under test.
import dns from 'node:dns';
import { createRequire } from 'node:module';
import { isIP } from 'node:net';

// imap-core and smtp-server look up the name of each client, and WildDuck has no setting against that.
const refusal = () => Object.assign(new Error('no DNS in tests'), { code: 'ENOTFOUND' });
const refuse = (...args) => void setImmediate(args.at(-1), refusal());
for (const name of Object.keys(dns).filter((key) => /^(resolve|reverse)/.test(key))) {
  dns[name] = dns.Resolver.prototype[name] = refuse;
  dns.promises[name] = dns.promises.Resolver.prototype[name] = () => Promise.reject(refusal());
}
const { lookup } = dns;
dns.lookup = (host, ...args) =>
  isIP(host) || process.env.MONGO_URL?.includes(host) ? lookup(host, ...args) : refuse(...args);

// WildDuck waits a minute before it runs its first task, such as the deletion of a user.
const consts = createRequire(`${process.env.WILDDUCK_DIR}/`)('./lib/consts');
Object.assign(consts, { TASK_STARTUP_INTERVAL: 100, TASK_IDLE_INTERVAL: Number(process.env.TASK_POLL_MS ?? 200) });
