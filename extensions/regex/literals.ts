import type { Expression } from './syntax.ts';

const ANYTHING = [''];

/** A set is as good as its shortest literal. */
function better(a: readonly string[], b: readonly string[]): readonly string[] {
  const worth = (literals: readonly string[]): number =>
    literals.reduce((least, { length }) => Math.min(least, length), Infinity);
  return worth(b) > worth(a) ? b : a;
}

/** Literals of which every match contains one. The empty string among them means that nothing is known. */
export function requiredLiterals(expression: Expression): readonly string[] {
  switch (expression.kind) {
    case 'octet':
      return [String.fromCharCode(expression.octet)];
    case 'group':
      return requiredLiterals(expression.inner);
    case 'repeat':
      return expression.min > 0 ? requiredLiterals(expression.inner) : ANYTHING;
    case 'choice':
      return expression.items.flatMap(requiredLiterals);
    case 'sequence': {
      let best: readonly string[] = ANYTHING;
      let run = '';
      for (const item of expression.items) {
        run = item.kind === 'octet' ? run + String.fromCharCode(item.octet) : '';
        best = better(best, run ? [run] : requiredLiterals(item));
      }
      return best;
    }
    default:
      return ANYTHING;
  }
}
