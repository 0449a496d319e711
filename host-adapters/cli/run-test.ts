import { Message } from '../../core/index.ts';
import { MemoryMailStore } from '../../plugins/memory-mail-store.ts';
import { envelopeFromHeader } from '../delivery/header-envelope.ts';
import { EXIT, type SiteFlags } from './command.ts';
import { readInput } from './input-files.ts';
import { Output } from './output.ts';
import { planReport } from './report.ts';
import { compileFile, openWorkbench, printDiagnostics } from './workbench.ts';

export async function runTest(scriptFile: string, messageFile: string, flags: SiteFlags): Promise<number> {
  const bench = await openWorkbench(flags);
  const { engine, user } = bench;
  const script = await compileFile(bench, scriptFile);
  const message = Message.from(readInput(messageFile));
  const envelope = envelopeFromHeader(message);
  const event = { kind: 'delivery', user, message, envelope, mailStore: new MemoryMailStore(), dryRun: true } as const;
  const outcome = await engine.filter(event, { scripts: [script] });
  await engine.close();
  printDiagnostics(outcome.diagnostics);
  if (outcome.status === 'deferred') throw outcome.error;
  if (outcome.hasFailed) return EXIT.failure;
  const output = new Output();
  output.write(planReport(outcome));
  output.flush();
  return EXIT.ok;
}
