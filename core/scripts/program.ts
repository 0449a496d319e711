import { Compiler, type CompilerOptions, type Link } from '../language/compiler.ts';
import type { Extension } from '../language/definitions.ts';
import { type Finding, Findings, SourceText } from '../language/diagnostics.ts';
import { parse } from '../language/parser.ts';
import { decodeOctets } from '../octets.ts';
import type { Command } from '../program/run.ts';
import type { Setting } from '../settings/declaration.ts';
import { withoutByteOrderMark } from '../text.ts';

/** A script's text, compiled. It knows neither the script's name nor its owner, so that it can be shared. */
export interface Program {
  /** Equal for equal texts. */
  readonly digest: string;
  readonly source: SourceText;
  readonly main: Command;
  readonly findings: readonly Finding[];
  readonly links: readonly Link[];
  /** The required extensions that some events do not allow, each with the place of its `require`. */
  readonly conditional: readonly (readonly [Extension, number])[];
  readonly settingsRead: readonly (readonly [Setting, string | undefined])[];
}

export function compileProgram(content: Buffer, digest: string, options: CompilerOptions): Program {
  const source = new SourceText(decodeOctets(withoutByteOrderMark(content)));
  const findings = new Findings();
  const compiler = new Compiler(options, findings);
  const main = compiler.script(parse(source.text, findings));
  return {
    digest,
    source,
    main,
    findings: findings.list.sort((a, b) => (a.offset ?? 0) - (b.offset ?? 0)),
    links: compiler.links,
    conditional: [...compiler.required].filter(([extension]) => extension.refuses),
    settingsRead: [...compiler.settingsRead],
  };
}

/** Stands for a script that is refused before it is read. */
export function refusedProgram(message: string): Program {
  const findings = [{ severity: 'error', message } as const];
  return {
    digest: '',
    source: new SourceText(''),
    main: () => {},
    findings,
    links: [],
    conditional: [],
    settingsRead: [],
  };
}
