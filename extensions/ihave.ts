// RFC 5463.
import {
  type CompileContext,
  constant,
  defineCommand,
  defineExtension,
  defineTest,
  type Extension,
  literalList,
  type Run,
  ScriptError,
  string,
  STRING_DECODER,
  STRING_EXPANDER,
} from '../core/index.ts';
import { constantText } from './variables/index.ts';

function changesStrings({ provides = [] }: Extension): boolean {
  return provides.some(({ token }) => token.id === STRING_DECODER.id || token.id === STRING_EXPANDER.id);
}

/** The extensions that come with the capabilities, if "ihave" may turn on all of them. */
function extensionsFor(names: readonly string[], context: CompileContext): Extension[] | undefined {
  const named = names.map((name) => context.available(name));
  if (!named.every((extension) => extension !== undefined)) return undefined;
  const implied = named.flatMap(({ implies = [] }) => implies.flatMap((name) => context.available(name) ?? []));
  const extensions = [...named, ...implied];
  return extensions.some(changesStrings) ? undefined : extensions;
}

const ihaveTest = defineTest({
  name: 'ihave',
  positional: { capabilities: literalList(constantText) },
  compile({ capabilities }, context) {
    const names = [...new Set(capabilities)];
    const extensions = extensionsFor(names, context);
    if (!extensions) {
      // As long as every capability is there, an unknown name is a mistake that its author should hear of now.
      context.deferUnknownNames();
      return constant(false);
    }
    const activations = names.map((name) => context.enable(name));
    const test = (run: Run): boolean => {
      if (extensions.some((extension) => extension.refuses?.(run.event))) return false;
      for (const activate of activations) activate(run);
      return true;
    };
    return Object.assign(test, { constant: extensions.some(({ refuses }) => refuses) ? undefined : true });
  },
});

const error = defineCommand({
  name: 'error',
  positional: { message: string() },
  compile:
    ({ message }) =>
    (run) => {
      throw new ScriptError(message(run));
    },
});

export const ihave = defineExtension({
  name: 'ihave',
  specification: 'RFC 5463',
  commands: [error],
  tests: [ihaveTest],
});
