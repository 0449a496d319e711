import type { Subcommand } from './command.ts';
import { filter } from './commands/filter.ts';
import { managesieve } from './commands/managesieve.ts';
import { queue } from './commands/queue.ts';
import { scripts } from './commands/scripts.ts';
import { serve } from './commands/serve.ts';
import { svtest } from './commands/svtest.ts';
import { test } from './commands/test.ts';

/** In the order of `tamis --help`. */
export const subcommands: readonly Subcommand[] = [serve, test, filter, svtest, managesieve, scripts, queue];
