import { describeAction, type Engine, errorText, formatDiagnostic, LOG, type PlannedAction } from '../../core/index.ts';

const clip = (text: string | undefined): string | undefined => text?.slice(0, 300);

function summarize(action: PlannedAction): string {
  const { summary, flags = [] } = describeAction(action);
  const origin = action.origin ? `${action.origin.script.name}:${action.origin.line}` : 'implicit keep';
  return `${origin}: ${clip(summary)}${flags.length > 0 ? ` [${clip(flags.join(' '))}]` : ''}`;
}

/** Writes one line to the server's log for each message. */
export function logOutcomes({ events, services }: Engine): void {
  const log = services.get(LOG);
  events.on('finished', ({ event, outcome }) => {
    if (event.dryRun) return;
    const { status, hasFailed, committed, diagnostics, error } = outcome;
    // A user's own warnings and debug output are for the user's log.
    const notes = diagnostics.filter(({ severity, script }) => severity === 'error' || script.isGlobal);
    const fields = {
      event: event.kind,
      user: event.user.name,
      messageId: clip(event.message.header.first('message-id')?.value),
      from: event.kind === 'delivery' ? clip(event.envelope?.from) : undefined,
      mailbox: event.kind === 'delivery' ? undefined : event.mailbox,
      status,
      actions: committed.map(summarize),
      notes: notes.length > 0 ? notes.map((note) => formatDiagnostic(note, { excerpt: false })) : undefined,
      error: status === 'deferred' ? errorText(error) : undefined,
    };
    if (status === 'deferred') log.error(fields, 'message deferred');
    else if (hasFailed) log.warn(fields, 'script failed; message kept');
    else log.info(fields, 'message filtered');
  });
}
