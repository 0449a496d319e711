import test from 'ava';
import { referencePages } from '../scripts/reference.ts';

test('the tables of settings and capabilities are those of the declarations; if not, run "npm run docs"', async (t) => {
  for (const { file, actual, expected } of await referencePages()) t.is(actual, expected, file);
});
