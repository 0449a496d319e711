// What the tools that try a script out have in common.
import {
  type Diagnostic,
  type Engine,
  formatDiagnostic,
  provide,
  type Script,
  TRACKER,
  type User,
} from '../../core/index.ts';
import { memoryTracker } from '../../plugins/memory-tracker.ts';
import { Site } from '../setup/site.ts';
import { CommandFailure, type SiteFlags } from './command.ts';
import { readScript } from './input-files.ts';

export interface Workbench {
  readonly site: Site;
  readonly engine: Engine;
  readonly user: User;
}

export async function openWorkbench(flags: SiteFlags): Promise<Workbench> {
  const site = new Site(flags.config, flags.option);
  const engine = await site.engine('lda', { services: [provide(TRACKER, memoryTracker({ clock: Date }))] });
  return { site, engine, user: { name: process.env.USER ?? 'user', home: process.env.HOME } };
}

export function printDiagnostics(diagnostics: readonly Diagnostic[]): void {
  for (const diagnostic of diagnostics) process.stderr.write(`${formatDiagnostic(diagnostic)}\n`);
}

/** Compiles a file with an administrator's rights, as Pigeonhole's tools do, and prints what is wrong with it. */
export async function compileFile({ engine, user }: Workbench, file: string): Promise<Script> {
  const script = await engine.scriptsOf(user).compile(readScript(file), { isGlobal: true });
  printDiagnostics(script.diagnostics);
  if (!script.isValid) throw new CommandFailure(`${file} does not compile`);
  return script;
}
