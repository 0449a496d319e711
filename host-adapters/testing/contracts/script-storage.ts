import assert from 'node:assert/strict';
import type { ScriptStorage, ScriptWriter } from '../../../core/index.ts';
import type { ContractCase } from './contract.ts';

/** An empty location, and a way to fill it that also suits a storage without a writer. */
export interface ScriptStorageSubject {
  readonly storage: ScriptStorage;
  /** Stores a script and makes it the one that the location stands for. The name is always `main`. */
  seed(name: string, content: Buffer): Promise<void>;
}

const KEEP = Buffer.from('# Entwürfe\r\nkeep;\n');
const STOP = Buffer.from('stop;');

/** What every `ScriptStorage` does. */
export const scriptStorageContract: readonly ContractCase<ScriptStorageSubject>[] = [
  {
    title: 'an empty location has no script',
    async run({ storage }) {
      assert.equal(await storage.get('main'), undefined);
      assert.equal(await storage.getActive(), undefined);
      assert.deepEqual(await storage.getSequence(), []);
    },
  },
  {
    title: 'a script is read unchanged by name, as the active one and in a sequence',
    async run({ storage, seed }) {
      await seed('main', KEEP);
      const scripts = [await storage.get('main'), await storage.getActive(), ...(await storage.getSequence())];
      assert.deepEqual(
        scripts.map((script) => [script?.name, script?.content]),
        Array(3).fill(['main', KEEP]),
      );
    },
  },
  {
    title: 'a large script with bytes that are not UTF-8 is read unchanged',
    async run({ storage, seed }) {
      const content = Buffer.concat([Buffer.from('# \xe9\xff\t\x01n\\x41\r\n', 'latin1'), Buffer.alloc(300_000, KEEP)]);
      await seed('main', content);
      assert.ok((await storage.getActive())?.content.equals(content));
    },
  },
  {
    title: 'a changed script is seen by the next read',
    async run({ storage, seed }) {
      for (const content of [KEEP, STOP]) {
        await seed('main', content);
        assert.deepEqual((await storage.getActive())?.content, content);
      }
    },
  },
  {
    title: 'a name is only a name',
    async run({ storage, seed }) {
      await seed('main', KEEP);
      for (const name of ['', '*', 'ma%', './main', 'x/../main', 'main\0', "' OR ''='", '__proto__', 'x'.repeat(999)]) {
        assert.equal(await storage.get(name), undefined, name);
      }
    },
  },
];

function writerCase(
  title: string,
  run: (writer: ScriptWriter, storage: ScriptStorage) => Promise<void>,
): ContractCase<{ storage: ScriptStorage }> {
  return {
    title,
    async run({ storage }) {
      assert.ok(storage.writer);
      await run(storage.writer, storage);
    },
  };
}

async function listing(writer: ScriptWriter): Promise<string[]> {
  return (await writer.list()).map(({ name, size, active }) => `${name} ${size}${active ? ' active' : ''}`).sort();
}

/** What every `ScriptWriter` does, starting from an empty location. */
export const scriptWriterContract: readonly ContractCase<{ storage: ScriptStorage }>[] = [
  writerCase('put stores any bytes under any valid name, and activates nothing', async (writer, storage) => {
    const content = Buffer.from([0x23, 0xff, 0, 13, 10]);
    const names = ['..', '__proto__', 'a.b "c" $d', 'règles 日本'];
    for (const name of names) await writer.put(name, content);
    for (const name of names) assert.deepEqual((await storage.get(name))?.content, content);
    assert.deepEqual(
      await listing(writer),
      names.map((name) => `${name} 5`),
    );
    assert.notEqual((await storage.get('..'))?.place, (await storage.get('__proto__'))?.place);
    assert.equal(await storage.getActive(), undefined);
  }),
  writerCase('at most one script is active, and it stays so when replaced', async (writer, storage) => {
    assert.equal(await writer.setActive(undefined), 'OK');
    for (const name of ['a', 'b']) {
      await writer.put(name, STOP);
      assert.equal(await writer.setActive(name), 'OK');
    }
    assert.equal(await writer.setActive('c'), 'NONEXISTENT');
    await writer.put('b', Buffer.alloc(0));
    assert.deepEqual(await listing(writer), ['a 5', 'b 0 active']);
    assert.equal(await writer.setActive(undefined), 'OK');
    assert.equal(await storage.getActive(), undefined);
  }),
  writerCase('only an inactive script can be deleted', async (writer) => {
    assert.equal(await writer.delete('a'), 'NONEXISTENT');
    await writer.put('a', STOP);
    await writer.setActive('a');
    assert.equal(await writer.delete('a'), 'ACTIVE');
    await writer.setActive(undefined);
    assert.equal(await writer.delete('a'), 'OK');
    assert.deepEqual(await listing(writer), []);
  }),
  writerCase('rename overwrites nothing and keeps a script active', async (writer) => {
    await writer.put('a', STOP);
    await writer.put('b', Buffer.alloc(0));
    await writer.setActive('a');
    assert.equal(await writer.rename('x', 'y'), 'NONEXISTENT');
    assert.equal(await writer.rename('a', 'b'), 'ALREADYEXISTS');
    assert.equal(await writer.rename('a', 'c'), 'OK');
    assert.equal(await writer.rename('b', 'd'), 'OK');
    assert.deepEqual(await listing(writer), ['c 5 active', 'd 0']);
  }),
  writerCase('a script that is activated while it is deleted or renamed stays active', async (writer, storage) => {
    for (let round = 0; round < 10; round++) {
      await writer.put('a', KEEP);
      const rival = round % 2 ? writer.delete('a') : writer.rename('a', `b${round}`);
      const [activation] = await Promise.all([writer.setActive('a'), rival]);
      assert.equal(!!(await storage.getActive()), activation === 'OK');
      await writer.setActive(undefined);
    }
  }),
  writerCase('an upload during a rename is not lost', async (writer, storage) => {
    for (let round = 0; round < 10; round++) {
      await writer.put('a', KEEP);
      await writer.setActive('a');
      await Promise.all([writer.put('a', STOP), writer.rename('a', `b${round}`)]);
      const scripts = [await storage.get('a'), await storage.get(`b${round}`)];
      assert.ok(scripts.some((script) => script?.content.equals(STOP)));
    }
  }),
  writerCase('a delivery finds the active script while it is renamed and replaced', async (writer, storage) => {
    await writer.put('a', KEEP);
    await writer.setActive('a');
    let changing = true;
    const change = async (): Promise<void> => {
      for (let round = 0; round < 15; round++) {
        await writer.rename('a', 'b');
        await writer.put('b', KEEP);
        await writer.rename('b', 'a');
      }
    };
    const deliver = async (): Promise<void> => {
      while (changing) assert.deepEqual((await storage.getActive())?.content, KEEP);
    };
    await Promise.all([change().finally(() => (changing = false)), deliver(), deliver()]);
  }),
];
