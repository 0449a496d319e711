import { envelopeFromHeader } from '../delivery/header-envelope.ts';
import { maildirOpener } from '../setup/mail-location.ts';
import { EXIT, type SiteFlags } from './command.ts';
import { Output } from './output.ts';
import { messageHeading, planReport } from './report.ts';
import { compileFile, openWorkbench, printDiagnostics } from './workbench.ts';

export async function runFilter(scriptFile: string, mailbox: string, flags: SiteFlags): Promise<number> {
  const bench = await openWorkbench(flags);
  const { site, engine, user } = bench;
  const sequence = { scripts: [await compileFile(bench, scriptFile)] };
  const mailStore = maildirOpener(site.config)(user, engine.settingsOf(user));
  const output = new Output();
  let exitCode: number = EXIT.ok;
  for (const { message, flags } of mailStore.scan(mailbox)) {
    const envelope = envelopeFromHeader(message);
    const event = { kind: 'refilter', user, message, envelope, mailStore, mailbox, flags, dryRun: true } as const;
    output.write(messageHeading(message, await message.size()));
    const outcome = await engine.filter(event, sequence);
    printDiagnostics(outcome.diagnostics);
    if (outcome.status === 'deferred') throw outcome.error;
    if (outcome.hasFailed) exitCode = EXIT.failure;
    else output.write(planReport(outcome));
  }
  output.flush();
  await engine.close();
  return exitCode;
}
