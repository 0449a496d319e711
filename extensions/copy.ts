// RFC 3894.
import { ACTION, defineExtension, defineTags, flag } from '../core/index.ts';

export const copy = defineExtension({
  name: 'copy',
  specification: 'RFC 3894',
  tags: [
    defineTags({
      point: ACTION,
      on: ['fileinto', 'redirect', 'pipe'],
      tags: { copy: flag() },
      compile: () => (action) => ({ ...action, cancelsKeep: false }),
    }),
  ],
});
