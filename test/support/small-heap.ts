// Delivers each case that its standard input lists, and prints what became of it. The tests give it a small heap.
import { text } from 'node:stream/consumers';
import { createSandbox } from '../../host-adapters/testing/index.ts';
import { formatDiagnostic, Message } from '../../index.ts';
import { HOSTILE_SETTINGS, type HostileCase, hostileCases } from './hostile-mail.ts';

const names: string[] = JSON.parse(await text(process.stdin));
const { engine, mailStore } = await createSandbox({ settings: HOSTILE_SETTINGS });
const user = { name: 'alice@example.org' };

async function deliver({ name, script, message }: HostileCase): Promise<void> {
  const content = message(25 * 2 ** 20);
  const source = { name, place: name, content: Buffer.from(script) };
  const scripts = [await engine.scriptsOf(user).compile(source, { isGlobal: false })];
  const outcome = await engine.filter(
    { kind: 'delivery', user, mailStore, message: Message.from(content) },
    { scripts },
  );
  const isWhole = !!(await mailStore.contents().at(-1)?.message.bytes())?.equals(content);
  const notes = outcome.diagnostics.map((each) => formatDiagnostic(each, { excerpt: false }));
  console.log(JSON.stringify({ name, status: outcome.status, isWhole, notes }));
}

for (const each of hostileCases().filter(({ name }) => names.includes(name))) await deliver(each);
