import type { Subcommand } from './command.ts';
import { compile, dump } from './commands/compile.ts';
import { config } from './commands/config.ts';
import { deliver } from './commands/deliver.ts';
import { diff } from './commands/diff.ts';
import { filter } from './commands/filter.ts';
import { managesieve } from './commands/managesieve.ts';
import { queue } from './commands/queue.ts';
import { scripts } from './commands/scripts.ts';
import { serve } from './commands/serve.ts';
import { svtest } from './commands/svtest.ts';
import { test } from './commands/test.ts';
import { undo } from './commands/undo.ts';

/** In the order of `tamis --help`. */
export const subcommands: readonly Subcommand[] = [
  serve,
  deliver,
  config,
  test,
  compile,
  dump,
  filter,
  undo,
  diff,
  svtest,
  managesieve,
  scripts,
  queue,
];
