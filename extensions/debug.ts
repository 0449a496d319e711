// spec-bosch-sieve-debug.
import { defineCommand, defineExtension, string } from '../core/index.ts';

const debugLog = defineCommand({
  name: 'debug_log',
  positional: { message: string() },
  compile:
    ({ message }) =>
    (run) =>
      run.log(`DEBUG: ${message(run)}`),
});

export const debug = defineExtension({ name: 'vnd.dovecot.debug', specification: 'Pigeonhole', commands: [debugLog] });
