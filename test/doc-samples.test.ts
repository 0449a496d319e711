// `npm run test:package` builds and runs the examples; this ties the manual's samples to them.
import { readFileSync } from 'node:fs';
import test from 'ava';

const read = (name: string): string => readFileSync(new URL(`../${name}`, import.meta.url), 'utf8');
const squeezed = (code: string): string => code.replace(/\s+/g, '');

for (const page of ['README.md', 'docs/extensions.md', 'docs/embedding.md', 'docs/server.md']) {
  test(`each code sample in ${page} is part of the file that it names`, (t) => {
    const samples = [...read(page).matchAll(/(?:<!-- (\S+) -->\n\n)?```(\w*)\n(.*?)```/gs)].filter(
      ([, file, language]) => file || /^[jt]s$/.test(language),
    );
    t.not(samples.length, 0);
    for (const [, file, , code] of samples) t.true(!!file && squeezed(read(file)).includes(squeezed(code)), code);
  });
}
