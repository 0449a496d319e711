import { definePlugin } from '../../core/index.ts';
import { dovecotImapsieve, imapsieve } from '../../extensions/imapsieve.ts';

/** The plugins that `sieve_plugins` can name without installing anything. Each is loaded only when it is named. */
export const builtInPlugins = {
  sieve_imapsieve: async () =>
    definePlugin({ name: 'sieve_imapsieve', apiVersion: 1, extensions: [imapsieve, dovecotImapsieve] }),
};
