// Asks what tests and strings give in a script.
import { type RunOptions, runScript, type Sandbox, type SandboxOptions } from '../../host-adapters/testing/index.ts';

export type ProbeOptions = SandboxOptions & RunOptions & { message?: string; sandbox?: Sandbox };

export interface Probe {
  /** What the commands write with `debug_log`, one item per line. It rejects with the script's first error. */
  log(commands: string, options?: ProbeOptions): Promise<string[]>;
  /** Whether a test is true. */
  holds(test: string, options?: ProbeOptions): Promise<boolean>;
  /** The value of a string after a test that must be true. */
  after(test: string, text: string, options?: ProbeOptions): Promise<string | undefined>;
}

/** Scripts get these capabilities and `variables`. */
export function probe(capabilities: readonly string[], defaults: ProbeOptions = {}): Probe {
  const requires = `require ${JSON.stringify([...capabilities, 'variables', 'vnd.dovecot.debug'])};`;

  async function log(commands: string, given: ProbeOptions = {}): Promise<string[]> {
    const asked = { ...defaults.settings, ...given.settings } as Record<string, string>;
    const settings = { ...asked, sieve_extensions: `${asked.sieve_extensions ?? ''} +vnd.dovecot.debug` };
    const { message = 'Subject: test\n\n', sandbox, ...options } = { ...defaults, ...given, settings };
    const script = `${requires} ${commands}`;
    const { errors, outcome } = await (sandbox?.run(script, message, options) ?? runScript(script, message, options));
    if (errors[0]) throw new Error(errors[0]);
    if (outcome.status === 'deferred') throw new Error('deferred', { cause: outcome.error });
    return outcome.diagnostics.flatMap(({ message: line }) => /^DEBUG: (.*)/s.exec(line)?.[1] ?? []);
  }

  const after: Probe['after'] = async (test, text, options) =>
    (await log(`if ${test} { debug_log "${text}"; }`, options))[0];
  return { log, after, holds: async (test, options) => (await after(test, '', options)) !== undefined };
}
