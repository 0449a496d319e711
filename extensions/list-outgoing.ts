import { enotify } from './enotify/index.ts';
import { fcc } from './fcc.ts';
import { ereject, reject } from './reject/index.ts';
import { vacation, vacationSeconds } from './vacation/index.ts';

export const outgoing = [enotify, ereject, fcc, reject, vacation, vacationSeconds] as const;
