// `npm run test:package` builds and runs the examples; this ties the manual's samples to them.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { manualLinks } from './support/manual-links.ts';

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

/** The headings of a page, as GitHub names them in links. */
function anchorsOf(file: string): string[] {
  return [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('each link in the manual leads to a file, and to the heading that it names', (t) => {
  const links = manualLinks(path.resolve(import.meta.dirname, '..'));
  t.true(links.some(({ anchor }) => anchor));
  t.deepEqual(
    links.filter(({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))),
    [],
  );
});
