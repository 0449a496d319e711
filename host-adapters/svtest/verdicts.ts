// `test` and `test_fail`.
import {
  type CommandDefinition,
  defineCommand,
  errorText,
  formatDiagnostic,
  type Jump,
  literal,
  string,
} from '../../core/index.ts';
import type { Bench } from './bench.ts';

const FAILED: Jump = { name: 'test_fail' };

export function verdictCommands(bench: Bench, ignoresWording: boolean): CommandDefinition[] {
  const test = defineCommand({
    name: 'test',
    positional: { name: literal() },
    block: true,
    compile({ name }, context) {
      const block = context.block();
      return async (run) => {
        bench.errors = [];
        bench.isAboutWording = false;
        let jump: Jump | void = undefined;
        try {
          jump = await block(run);
        } catch (error) {
          bench.failure ??= errorText(error);
        }
        bench.results.push({ name, failure: bench.failure });
        bench.failure = undefined;
        return jump === FAILED ? undefined : jump;
      };
    },
  });

  const fail = defineCommand({
    name: 'test_fail',
    positional: { reason: string() },
    compile:
      ({ reason }) =>
      (run) => {
        const isExcused = ignoresWording && bench.isAboutWording;
        bench.isAboutWording = false;
        if (isExcused) return;
        bench.failure ??= [reason(run), ...bench.errors.map((error) => formatDiagnostic(error))].join('\n');
        return FAILED;
      },
  });

  return [test, fail];
}
