import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { ConfigError, readConfigFile, settingsFor } from '../../../core/index.ts';

/** Property: any config file gives settings, or a `ConfigError` with a line. It is written into the empty `folder`. */
export function configSoup(folder: string) {
  const file = `${folder}/main.conf`;
  const words = ['a', '$a', '$ENV:', '<', ' ', '"', "'", '\\', '#', '{', '}', '[', ']', '*', ',', '-', '“', '\0'];
  const starts = ['', 'a = ', 'plugin {', 'protocol ', '}', '!include ', '!include_try '];
  const line = fc.tuple(fc.constantFrom(...starts), fc.string({ unit: fc.constantFrom(...words), maxLength: 6 }));
  const text = fc.array(line, { maxLength: 6 }).map((lines) => lines.map((parts) => parts.join('')).join('\n'));
  return fc.property(fc.oneof(text, fc.uint8Array()), (input) => {
    writeFileSync(file, input);
    try {
      return [...settingsFor(readConfigFile(file), 'a').entries.values()].every(
        ({ value }) => typeof value === 'string',
      );
    } catch (error) {
      return error instanceof ConfigError && /main\.conf:\d+: /.test(error.message);
    }
  });
}
