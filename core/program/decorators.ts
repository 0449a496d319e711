// Wrappers that the compiler puts around commands and tests when a script needs them.
import { andThen } from '../awaitable.ts';
import { ScriptError } from '../errors.ts';
import type { SieveEvent } from '../event.ts';
import type { Extension } from '../language/definitions.ts';
import type { Command, Run, Test } from './run.ts';
import type { ScriptRun } from './script-run.ts';
import { defineState } from './state.ts';

export function failing(message: string): () => never {
  return () => {
    throw new ScriptError(message);
  };
}

export function checkApplies(extension: Extension, event: SieveEvent): void {
  const reason = extension.refuses?.(event);
  if (reason) throw new ScriptError(`"${extension.name}" cannot be used here: ${reason}`);
}

export function refusable<T extends Command | Test>(compiled: T, extension: Extension): T {
  return ((run: Run) => {
    checkApplies(extension, run.event);
    return compiled(run);
  }) as T;
}

const ACTIVATED = defineState('file', () => new Set<Extension>());

export function activation(extensions: readonly Extension[]): (run: Run) => void {
  return (run) => {
    for (const extension of extensions) run.state(ACTIVATED).add(extension);
  };
}

export function onceActivated<T extends Command | Test>(compiled: T, extension: Extension): T {
  return ((run: Run) => {
    if (run.state(ACTIVATED).has(extension)) return compiled(run);
    throw new ScriptError(`"${extension.name}" is not required, and no test has turned it on in this run`);
  }) as T;
}

export function tracedCommand(command: Command, text: string): Command {
  return (run) => {
    (run as ScriptRun).trace('commands', text);
    return command(run);
  };
}

export function tracedTest(test: Test, offset: number, text: string): Test {
  return (publicRun) => {
    const run = publicRun as ScriptRun;
    run.offset = offset;
    run.trace('tests', text);
    return andThen(test(run), (result) => {
      run.offset = offset;
      run.trace('tests', `=> ${result}`);
      return result;
    });
  };
}
