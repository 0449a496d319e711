// Turns an expression into the steps of an automaton (Thompson, 1968).
import { octetRange, type OctetSet, toTable } from './octet-sets.ts';
import type { Anchor, Expression } from './syntax.ts';

/** No script can name a later group. */
export const MAX_GROUP = 32;

export type Step =
  | { readonly kind: 'match' }
  | { readonly kind: 'read'; readonly table: readonly number[]; readonly next: number }
  | { readonly kind: 'check'; readonly at: Anchor; readonly next: number }
  /** Notes the position: where group n starts in slot 2n, and where it ends in the one after. */
  | { readonly kind: 'mark'; readonly slot: number; readonly next: number }
  /** Goes both ways. What the first captures is preferred. */
  | { readonly kind: 'fork'; readonly next: number; readonly other: number };

/** About how many steps an expression takes, once its counts are written out. */
export function sizeOf(expression: Expression): number {
  if ('items' in expression) return expression.items.reduce((sum, item) => sum + sizeOf(item), 1);
  if (expression.kind === 'group') return 1 + sizeOf(expression.inner);
  if (expression.kind !== 'repeat') return 1;
  const { inner, min, max } = expression;
  return 1 + Math.max(1, Number.isFinite(max) ? max : min) * sizeOf(inner);
}

export function compileSteps(whole: Expression): { steps: readonly Step[]; first: number } {
  const steps: Step[] = [{ kind: 'match' }];
  const tables = new Map<OctetSet, readonly number[]>();
  const add = (step: Step): number => steps.push(step) - 1;

  function read(set: OctetSet, next: number): number {
    const table = tables.get(set) ?? toTable(set);
    tables.set(set, table);
    return add({ kind: 'read', table, next });
  }

  function repeat(inner: Expression, min: number, max: number, next: number): number {
    let [first, copies] = [next, min];
    if (max === Infinity) {
      // A stand-in: the body and the fork after it each need to know where the other is.
      const loop = add({ kind: 'match' });
      const body = compile(inner, loop);
      steps[loop] = { kind: 'fork', next: body, other: next };
      first = min === 0 ? add({ kind: 'fork', next: body, other: next }) : body;
      copies--;
    } else {
      for (let count = min; count < max; count++) {
        first = add({ kind: 'fork', next: compile(inner, first), other: next });
      }
    }
    for (; copies > 0; copies--) first = compile(inner, first);
    return first;
  }

  /** Works from the end to the start, so that each step knows the next. Gives the first. */
  function compile(expression: Expression, next: number): number {
    switch (expression.kind) {
      case 'octet':
        return read(octetRange(expression.octet, expression.octet), next);
      case 'set':
        return read(expression.members, next);
      case 'assertion':
        return add({ kind: 'check', at: expression.at, next });
      case 'sequence':
        return expression.items.reduceRight((following, item) => compile(item, following), next);
      case 'choice':
        return expression.items
          .map((item) => compile(item, next))
          .reduceRight((other, first) => add({ kind: 'fork', next: first, other }));
      case 'repeat':
        return repeat(expression.inner, expression.min, expression.max, next);
      case 'group': {
        const { inner, number } = expression;
        if (number > MAX_GROUP) return compile(inner, next);
        const end = add({ kind: 'mark', slot: 2 * number + 1, next });
        return add({ kind: 'mark', slot: 2 * number, next: compile(inner, end) });
      }
    }
  }

  return { steps, first: compile({ kind: 'group', number: 0, inner: whole }, 0) };
}
