import { asciiLowerCase } from '../../core/index.ts';

export const DELETED = '\\Deleted';

/** Flags to set and to clear. */
export interface FlagChange {
  readonly add: readonly string[];
  readonly remove: readonly string[];
}

function without(flags: readonly string[], others: readonly string[]): string[] {
  const keys = new Set(others.map(asciiLowerCase));
  return flags.filter((flag) => !keys.has(asciiLowerCase(flag)));
}

/** What turns one set of flags into another. Case makes no difference. */
export function flagDifference(before: readonly string[], after: readonly string[]): FlagChange {
  return { add: without(after, before), remove: without(before, after) };
}
