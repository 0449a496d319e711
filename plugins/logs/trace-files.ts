import { writeFileSync } from 'node:fs';
import path from 'node:path';
import {
  clip,
  defineSetting,
  describeAction,
  errorCode,
  errorText,
  expandUserPath,
  formatDiagnostic,
  type Log,
  type Outcome,
  printable,
  type Settings,
  settingTypes,
  type SieveEvent,
  TRACE_LEVELS,
  type TraceEntry,
  type Tracing,
} from '../../core/index.ts';

const { boolean, oneOf, text } = settingTypes;

const traceDir = defineSetting({
  name: 'sieve_trace_dir',
  type: text,
  summary: 'The folder that gets a trace file for each message. Nothing is written unless it exists.',
});

const traceLevel = defineSetting({
  name: 'sieve_trace_level',
  type: oneOf(...TRACE_LEVELS),
  summary: 'How much a trace shows. Without it there are no traces.',
});

const traceDebug = defineSetting({
  name: 'sieve_trace_debug',
  type: boolean,
  default: 'no',
  summary: "Add each script's place and rights to a trace, and the time that each step began.",
});

const traceAddresses = defineSetting({
  name: 'sieve_trace_addresses',
  type: boolean,
  default: 'no',
  summary: 'Add the addresses of "tamis dump" to a trace.',
});

export const traceSettings = [traceDir, traceLevel, traceDebug, traceAddresses] as const;

const MAX_LINES = 20_000;

function heading({ kind, user, envelope, mailbox, message }: SieveEvent): string[] {
  return [
    `Sieve trace of ${kind === 'imap' ? 'an IMAP event' : kind === 'refilter' ? 'refiltering' : 'a delivery'}`,
    `  User:       ${user.name}`,
    `  Message-ID: ${message.header.first('message-id')?.value ?? 'none'}`,
    `  Mailbox:    ${mailbox ?? 'INBOX'}`,
    ...(envelope ? [`  Sender:     <${envelope.from}>`, `  Recipient:  <${envelope.to}>`] : []),
  ];
}

function conclusion({ status, committed, diagnostics }: Outcome): string[] {
  return [
    '',
    `## Result: ${status}`,
    ...diagnostics.map((diagnostic) => formatDiagnostic(diagnostic, { label: diagnostic.script.name, excerpt: false })),
    ...committed.map((action) => ` * ${describeAction(action).summary}`),
  ];
}

/** Writes a file for each message of the users for whom `sieve_trace_dir` and `sieve_trace_level` are set. */
export function traceFiles(log: Log): Tracing {
  let count = 0;
  return {
    levelFor: (settings) => (settings.get(traceDir) && settings.get(traceLevel)) || undefined,
    open(event: SieveEvent, settings: Settings) {
      const lines = heading(event);
      const [debug, addresses, start] = [settings.get(traceDebug), settings.get(traceAddresses), performance.now()];
      let current: TraceEntry['script'] | undefined;
      return {
        write({ script, line, address, text: step }) {
          if (lines.length > MAX_LINES) return;
          const details = debug ? ` (${script.place}, ${script.isGlobal ? 'global' : 'personal'})` : '';
          if (script !== current) lines.push('', `## Script "${script.name}"${details}`);
          current = script;
          const time = debug ? `${(performance.now() - start).toFixed(3).padStart(9)} ms ` : '';
          const where = addresses ? `${address.toString(16).padStart(8, '0')}: ` : '';
          lines.push(`${time}${where}${String(line).padStart(4)}: ${clip(step, 1000)}`);
          if (lines.length > MAX_LINES) lines.push('(the rest is left out)');
        },
        close(outcome) {
          const name = `${new Date().toISOString().replace(/[-:]|\..*/g, '')}.${process.pid}.${++count}.trace`;
          try {
            const file = path.join(expandUserPath(settings.get(traceDir) ?? '', event.user), name);
            writeFileSync(file, `${[...lines, ...conclusion(outcome)].map(printable).join('\n')}\n`, {
              mode: 0o600,
              flag: 'wx',
            });
          } catch (error) {
            if (errorCode(error) !== 'ENOENT')
              log.warn({ user: event.user.name, error: errorText(error) }, 'cannot write a trace');
          }
        },
      };
    },
  };
}
