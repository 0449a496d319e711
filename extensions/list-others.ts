import { debug } from './debug.ts';
import { include } from './include/index.ts';
import { subaddress } from './subaddress.ts';

export const others = [debug, include, subaddress] as const;
