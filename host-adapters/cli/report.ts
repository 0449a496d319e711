// The reports of sieve-test and sieve-filter.
import { describeAction, type Message, type Outcome, type PlannedAction, printable } from '../../core/index.ts';

const SYSTEM_FLAGS = ['\\flagged', '\\answered', '\\deleted', '\\seen', '\\draft'];

function flagsText(flags: readonly string[]): string {
  const system = SYSTEM_FLAGS.filter((name) => flags.some((flag) => flag.toLowerCase() === name));
  return [...system, ...flags.filter((flag) => !flag.startsWith('\\'))].join(' ');
}

function actionText(action: PlannedAction): string {
  const { summary, options = [], flags = [], details = [] } = describeAction(action);
  let text = ` * ${printable(summary)}\n`;
  for (const line of details) text += `${printable(line.replaceAll('\t', ' '))}\n`;
  for (const option of options) text += `        + ${printable(option)}\n`;
  if (action.kind.cancelsKeep && !action.cancelsKeep) text += '        + preserve implicit keep\n';
  return flags.length > 0 ? `${text}        + add IMAP flags: ${printable(flagsText(flags))}\n` : text;
}

export function planReport({ actions, implicitKeep }: Pick<Outcome, 'actions' | 'implicitKeep'>): string {
  const performed = actions.map(actionText).join('') || '  (none)\n';
  const kept = implicitKeep ? actionText(implicitKeep) : '  (none)\n';
  return `\nPerformed actions:\n\n${performed}\nImplicit keep:\n\n${kept}\n`;
}

export function messageHeading({ header }: Message, size: number): string {
  const field = (name: string, width: number): string => {
    const value = header.first(name)?.value ?? 'none';
    return printable(value.length > width ? `${value.slice(0, width - 3)}...` : value);
  };
  return (
    `>> Filtering message:\n\n  ID:      ${field('message-id', 80)}\n  Date:    ${field('date', 80)}\n` +
    `  Size:    ${size} bytes\n  Subject: ${field('subject', 40)}\n`
  );
}
