// What holds for any input to the ManageSieve server.
import assert from 'node:assert/strict';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { type Accounts, provide, type ScriptStorage, STORAGE_TYPE } from '../../core/index.ts';
import { createManageSieveServer } from '../../host-adapters/managesieve/index.ts';
import { createEngine } from '../../host-adapters/setup/create-engine.ts';
import { base64, plain } from './managesieve-client.ts';

/** A stand-in for a user's folder. */
function memoryScripts(): ScriptStorage {
  const scripts = new Map<string, Buffer>();
  let active: string | undefined;
  const get = async (name = '') => (scripts.has(name) ? { name, place: name, content: scripts.get(name)! } : undefined);
  return {
    get,
    getActive: () => get(active),
    getSequence: async () => [],
    writer: {
      list: async () => [...scripts].map(([name, { length }]) => ({ name, size: length, active: name === active })),
      put: async (name, content) => void scripts.set(name, content),
      setActive: async (name) => ((active = name), 'OK'),
      async rename(from, to) {
        scripts.set(to, scripts.get(from)!).delete(from);
        if (active === from) active = to;
        return 'OK';
      },
      delete: async (name) => (name === active ? 'ACTIVE' : scripts.delete(name) ? 'OK' : 'NONEXISTENT'),
    },
  };
}

// Generated text has an octet to a character.
const octets = fc.string({ unit: 'binary-ascii', maxLength: 12 });
const noise = fc.oneof(
  octets,
  fc.uint8Array({ maxLength: 12 }).map((bytes) => Buffer.from(bytes).toString('latin1')),
  fc.constantFrom('"', '\\', '{', '{3+}', '{0}', '{900+}', '{99999999999}', '\r', '\n', '\r\n', ' ', '"*"', '4'),
  fc.integer({ min: 180, max: 260 }).map((length) => 'x'.repeat(length)),
);
const asString = (texts: fc.Arbitrary<string>): fc.Arbitrary<string> =>
  fc
    .tuple(texts, fc.constantFrom('+', '', 'quoted'))
    .map(([text, form]) =>
      form === 'quoted' ? `"${text.replace(/["\\]/g, '\\$&')}"` : `{${text.length}${form}}\r\n${text}`,
    );
const mostly = <T>(usual: fc.Arbitrary<T>, odd: fc.Arbitrary<T>): fc.Arbitrary<T> =>
  fc.oneof({ arbitrary: usual, weight: 5 }, odd);
const name = asString(mostly(fc.constantFrom('a', 'b', '\xc3\xa9', '', '__proto__'), noise));
const script = asString(mostly(fc.constantFrom('keep;', 'stop;\r\nLOGOUT\r\n', '#\xff\n', ' '.repeat(301)), noise));
const words = (...parts: (string | fc.Arbitrary<string>)[]): fc.Arbitrary<string> =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(' '));
const login = fc.constantFrom(
  plain('u', 'p'),
  `AUTHENTICATE "PLAIN"\r\n{8+}\r\n${base64('\0u\0p')}`,
  `AUTHENTICATE "LOGIN"\r\n"${base64('u')}"\r\n"${base64('p')}"`,
);
const command = fc.oneof(
  login,
  fc.constantFrom('LISTSCRIPTS', 'CAPABILITY', 'STARTTLS', 'UNAUTHENTICATE', 'LOGOUT', plain('u', 'wrong')),
  words(fc.constantFrom('GETSCRIPT', 'SETACTIVE', 'DELETESCRIPT', 'NOOP', 'AUTHENTICATE "LOGIN"'), name),
  words('PUTSCRIPT', name, script),
  words('PUTSCRIPT', name, script),
  words('CHECKSCRIPT', script),
  words('RENAMESCRIPT', name, name),
  words('HAVESPACE', name, fc.nat(400).map(String)),
);
const damaged = fc
  .tuple(command, fc.nat(60), noise)
  .map(([text, at, extra]) => text.slice(0, at) + extra + text.slice(at));
const input = fc
  .tuple(mostly(login, noise), fc.array(mostly(command, fc.oneof(damaged, noise)), { maxLength: 20, size: 'max' }))
  .map(([first, rest]) => Buffer.from([first, ...rest, ''].join('\r\n'), 'latin1'));

/** Fails unless the output is whole lines in the grammar of RFC 5804 §4. */
function checkGrammar(output: string): void {
  const withoutLiterals = output.split('');
  const announcement = /\{(\d+)\}\r\n/g;
  for (let match; (match = announcement.exec(output));) {
    announcement.lastIndex += Number(match[1]);
    withoutLiterals.fill('', match.index, announcement.lastIndex)[match.index] = '""';
  }
  const lines = withoutLiterals.join('').split('\r\n');
  assert.equal(lines.pop(), '');
  for (const line of lines) {
    const shape = line.replace(/"(?:[^\0\r\n"\\]|\\["\\])*"/g, '$');
    assert.match(shape, /^(\$( \$| ACTIVE)?|(OK|NO|BYE)( \(([A-Z/-]+|TAG \$)\))? \$)$/);
  }
}

/** Any input gets well-formed replies and then a close, and they are the same however it is split into packets. */
export async function manageSieveProperty(): Promise<fc.IAsyncPropertyWithHooks<[Buffer, number[]]>> {
  let storage = memoryScripts();
  const engine = await createEngine({
    settings: {
      sieve: 'memory:own',
      sieve_max_script_size: 300,
      sieve_quota_max_scripts: 2,
      managesieve_max_line_length: 250,
      managesieve_protocol_log: true,
      auth_failure_delay: 0,
    },
    services: [provide(STORAGE_TYPE, { name: 'memory', open: () => storage })],
  });
  const accounts: Accounts = {
    find: async () => undefined,
    authenticate: async ({ name, password }) => (password === 'p' ? { user: { name } } : undefined),
  };

  async function repliesTo(bytes: Buffer, sizes: number[]): Promise<string> {
    storage = memoryScripts();
    const [output, logged, errors]: [Buffer[], unknown[], object[]] = [[], [], []];
    const note = (fields: object): void => void logged.push(...Object.values(fields));
    const log = { debug: note, info: note, warn: note, error: (fields: object) => void errors.push(fields) };
    const stream = new Duplex({ read() {}, write: (chunk, _, done) => (output.push(chunk), done()) });
    const server = createManageSieveServer({ host: () => ({ engine, accounts }), log });
    const served = server.accept(stream, { remoteAddress: '127.0.0.1' });
    for (let [at, index] = [0, 0]; at < bytes.length; await nextTurn()) {
      stream.push(bytes.subarray(at, (at += sizes[index++ % sizes.length])));
    }
    stream.push(null);
    await served;
    assert.deepEqual(errors, []);
    assert.ok(stream.writableEnded);
    assert.doesNotMatch(logged.join(' '), /\p{Cc}/u);
    return Buffer.concat(output).toString('latin1');
  }

  const packetSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  return fc.asyncProperty(input, packetSizes, async (bytes, sizes) => {
    const whole = await repliesTo(bytes, [bytes.length]);
    checkGrammar(whole);
    assert.equal(await repliesTo(bytes, sizes), whole);
  });
}
