import test from 'ava';
import { definePlugin, Message, type MimePart, provide, TemporaryError } from '../../core/index.ts';
import { CONVERTER, type Converter } from '../../extensions/convert/index.ts';
import { type RunResult, runScript } from '../../host-adapters/testing/index.ts';

const HEADER = 'From: Ann <ann@example.net>\nSubject: hello\nX-Id: 0\nMIME-Version: 1.0\n';
const PROGRAM = `Content-Type: application/x-exe; name*=utf-8''%C3%A9vil.exe\nX-Id: 4\n\nMZ`;
const MESSAGE = `${HEADER}Content-Type: multipart/mixed; boundary=out

--out
Content-Type: multipart/alternative; boundary=in
X-Id: 1

--in
Content-Type: text/plain; charset=iso-8859-1
Content-From: bob@example.net
X-Id: 2

d\udce9j\udce0 vu
--in
Content-Type: text/html
X-Id: 3

<p>One
  <b>two</b>s</p><ul><li>a&amp;b<li>c</ul>
--in--
--out
${PROGRAM}
--out--
`;

const REQUIRE = `require ["mime", "foreverypart", "extracttext", "replace", "enclose", "convert", "variables",
  "fileinto", "copy", "editheader", "relational", "body"];`;
const NOTE_ID = 'if header :mime :matches "x-id" "*" { set "seen" "${seen}${1}"; }';
const IS_PROGRAM = 'header :mime :param "name" :matches "content-type" "*.exe"';

function run(script: string, message = MESSAGE, converters: Converter[] = [], dryRun = false): Promise<RunResult> {
  const services = converters.map((converter) => provide(CONVERTER, converter));
  return runScript(`${REQUIRE} ${script}`, message, {
    settings: { sieve_extensions: '+editheader' },
    plugins: [definePlugin({ name: 'converters', apiVersion: 1, services })],
    now: new Date('2024-05-06T12:00:00Z'),
    dryRun,
  });
}

/** What the script leaves in the variable `seen`, or its errors. */
async function seen(script: string, message = MESSAGE): Promise<string> {
  const { actions, errors } = await run(`${script} fileinto "[\${seen}]";`, message, [], true);
  return errors.join() || (/\[(.*)\]/s.exec(actions.join())?.[1] ?? '');
}

const holds = async (condition: string): Promise<boolean> =>
  (await seen(`if ${condition} { set "seen" "y"; }`)) === 'y';
const stored = async (...args: Parameters<typeof run>): Promise<string> => (await run(...args)).stored[0]?.text ?? '';
const tree = async (text: string): Promise<MimePart> => Message.from(text).mime();

test('replace, enclose and convert are on unless the administrator turns them off', async (t) => {
  for (const name of ['replace', 'enclose', 'convert']) {
    t.deepEqual((await runScript(`require "${name}";`, MESSAGE)).errors, []);
    const { errors } = await runScript(`require "${name}";`, MESSAGE, { settings: { sieve_extensions: `-${name}` } });
    t.regex(errors.join(), new RegExp(name));
  }
});

test('a loop goes depth first, and an inner loop only below the current part', async (t) => {
  t.is(await seen(`foreverypart { ${NOTE_ID} }`), '01234');
  t.is(await seen(`foreverypart { set "seen" "\${seen}|"; foreverypart { ${NOTE_ID} } }`), '|1234|23|||');
});

test('break leaves the closest loop, or the closest of that name', async (t) => {
  t.is(await seen(`foreverypart { foreverypart { ${NOTE_ID} break; } }`), '12');
  t.is(await seen(`foreverypart :name "a" { foreverypart { ${NOTE_ID} break :name "a"; } } ${NOTE_ID}`), '10');
  t.is(await seen(`foreverypart :name "a" { foreverypart :name "a" { ${NOTE_ID} break :name "a"; } }`), '12');
});

test('an included script is inside the loop, and its loops count towards the limit', async (t) => {
  const script = 'require ["foreverypart", "include"]; foreverypart { include "inner"; }';
  const including = (inner: string, message: string): Promise<RunResult> =>
    runScript(script, message, { dryRun: true, scripts: { inner: `require ["foreverypart", "mime"]; ${inner}` } });
  t.deepEqual((await including(`if ${IS_PROGRAM} { discard; }`, MESSAGE)).actions, ['discard']);
  const deep = 'Content-Type: message/rfc822\n\n'.repeat(6);
  t.regex((await including(`${'foreverypart {'.repeat(4)}${'}'.repeat(4)}`, deep)).errors.join(), /more than 4 deep/);
});

test('misplaced commands and tags are refused', async (t) => {
  t.regex(await seen('break;'), /not inside/);
  t.regex(await seen('foreverypart { break :name "a"; }'), /named "a"/);
  t.regex(await seen('if exists "x" { extracttext "a"; }'), /must be inside/);
  t.regex(await seen('if exists :anychild "a" {}'), /needs ":mime"/);
  t.regex(await seen(`${'foreverypart {'.repeat(5)}${'}'.repeat(5)}`), /more than 4 deep/);
  t.regex(await seen('replace :mime :subject "a" "";'), /cannot be used together/);
  t.regex(await seen('replace :from "a@b, nobody" "";'), /not a valid mail address/);
  t.regex(await seen('replace :mime "no header";'), /needs header fields/);
});

test('replace reads :from like vacation, with commas inside nested comments', async (t) => {
  t.regex(
    await stored('replace :from "a@example.org (x (y), z), b@example.org" "";'),
    /^From: .*<a@example.org>,\s+<b@example.org>$/m,
  );
});

test(':mime reads the top header, and :anychild those of all parts', async (t) => {
  t.false(await holds('header :mime :subtype "content-type" "html"'));
  t.true(await holds('header :mime :anychild :subtype "content-type" "html"'));
  t.true(await holds('header :mime :anychild :param "NAME" "content-type" "évil.exe"'));
  t.true(await holds('header :mime :anychild :param ["boundary", "none"] :count "eq" "content-type" "2"'));
  t.true(await holds('header :mime :type "subject" ""'));
  t.true(await holds('address :mime :anychild :localpart "content-from" "bob"'));
  t.false(await holds('exists :mime "content-from"'));
});

test('without :mime, a test in a loop reads the top header', async (t) => {
  t.is(await seen(`foreverypart { ${NOTE_ID.replace(':mime', '')} }`), '00000');
});

test('a loop goes on after header edits, and sees them', async (t) => {
  t.is(await seen(`foreverypart { addheader "X-Id" "9"; ${NOTE_ID} }`), '91234');
});

test('extracttext counts characters, and gives nothing for an unknown charset', async (t) => {
  const script = 'foreverypart { extracttext :upperfirst :first 4 "t"; set "seen" "${seen}${t},"; }';
  t.is(await seen(script, MESSAGE.replace('One\n', 'One')), ',,Déjà,One ,MZ,');
  t.is(await seen(script, 'Content-Type: text/plain; charset=x-none\n\ntext'), ',');
});

test('replacing a part changes no other byte', async (t) => {
  const note = 'X-Id: 4\nContent-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 7bit\n\nremoved';
  for (const ending of ['\n', '\r\n']) {
    const text = await stored(
      `foreverypart { if ${IS_PROGRAM} { replace "removed"; } }`,
      MESSAGE.replaceAll('\n', ending),
    );
    t.is(text, MESSAGE.replace(PROGRAM, note).replaceAll('\n', ending));
  }
});

test('a loop does not go into a part that it has replaced, and a later loop does', async (t) => {
  const entity = 'Content-Type: multipart/mixed; boundary=new\n\n--new\nX-Id: 7\n\n--new--';
  const replacing = `foreverypart { ${NOTE_ID} if header :mime "x-id" "1" { replace :mime "${entity}"; } }`;
  t.is(await seen(`${replacing} foreverypart { ${NOTE_ID} }`), '0140174');
});

test('a replacement cannot add parts or fields around it', async (t) => {
  const replacing = (text: string): string => `foreverypart { if ${IS_PROGRAM} { replace ${text}; } }`;
  t.is((await tree(await stored(replacing('"a\n--out\n\nb"')))).children.length, 2);
  t.regex(await seen(replacing(':mime "\n--out\n\nb"')), /boundary "out"/);
  t.notRegex(await stored('replace :mime "Bcc: x\nContent-Type: text/html\n\nb";'), /Bcc/);
});

test('replacing the message keeps its other fields, and the old subject and author for good', async (t) => {
  const script = `replace :subject "né" :from "\\"B, b\\" <b@example.org>, c@example.org" "gone";
    deleteheader "Original-Subject"; deleteheader "Original-From";`;
  const root = await tree(await stored(script));
  t.deepEqual(
    root.header.fields.map(({ name, value }) => `${name}: ${value}`),
    [
      'Original-From: Ann <ann@example.net>',
      'Original-Subject: hello',
      'X-Id: 0',
      'MIME-Version: 1.0',
      'Subject: =?utf-8?B?bsOp?=',
      'From: "B, b" <b@example.org>, <c@example.org>',
      'Content-Type: text/plain; charset=utf-8',
      'Content-Transfer-Encoding: 7bit',
    ],
  );
  t.is(root.text(), 'gone\n');
});

test('enclose wraps the message octet for octet, and only the last one counts', async (t) => {
  const { header, children } = await tree(
    await stored('enclose :subject "a" "first"; enclose :headers "x-id" "last";'),
  );
  t.deepEqual(
    children.map(({ type }) => type),
    ['text/plain', 'message/rfc822'],
  );
  t.is(children[0]?.text(), 'last');
  t.deepEqual(children[1]?.body, await Message.from(MESSAGE).bytes());
  t.deepEqual(
    ['subject', 'x-id', 'from'].map((name) => header.first(name)?.text),
    ['hello', '0', '<user@example.org>'],
  );
  t.regex(header.first('date')?.text ?? '', /May 2024/);
});

test('tests see the wrapper, and redirect does not', async (t) => {
  const { sent } = await run('enclose :subject "new" "x"; if header "subject" "new" { redirect "c@example.net"; }');
  t.true(sent[0]?.text.endsWith(`\n${MESSAGE}`));
  t.notRegex(sent[0]?.text ?? '', /rfc822/);
});

test('a loop goes on inside the wrapper, and its edits last', async (t) => {
  const loop = `foreverypart { ${NOTE_ID} enclose "x"; if ${IS_PROGRAM} { replace "removed"; } }`;
  t.is(await seen(loop), '01234');
  const result = await run(`${loop} enclose "y"; redirect :copy "c@example.net";`);
  for (const copy of [result.stored[0], result.sent[0]]) t.regex(copy?.text ?? '', /\nremoved\n--out--/);
  t.is(result.stored[0]?.text.match(/rfc822/g)?.length, 1);
});

test('convert turns HTML into text, and later tests see it', async (t) => {
  const text = await stored(
    'if convert "text/HTML" "text/plain" "" { if body :content "text/html" :contains "" { discard; } }',
  );
  const converted =
    'X-Id: 3\nContent-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 7bit\n\nOne twos\n\n* a&b\n* c\n';
  t.is(text, MESSAGE.replace(/Content-Type: text\/html.*<\/ul>/s, converted));
});

test('convert is false only when a conversion fails', async (t) => {
  t.true(await holds('convert "image/tiff" "image/png" ""'));
  t.false(await holds('convert "text/html" "image/png" ""'));
  t.false(await holds('convert "text/html" "text/plain" "pix-x=1"'));
});

const PICTURES =
  'Content-Type: multipart/mixed; boundary=b\n\n--b\nContent-Type: image/a\n\n1\n--b\nContent-Type: image/a\n\n2\n--b--\n';
const pictures = (convert: Converter['convert']): Converter[] => [{ from: 'image/a', to: 'image/b', convert }];

test("in a loop, a plugin's converter gets only the current part, with the parameters", async (t) => {
  const script =
    'foreverypart { if header :mime :type "content-type" "image" { convert "image/a" "image/b" "Pix-X=3"; break; } }';
  const converters = pictures((part, parameters) => Buffer.from(`${part.text()}x${parameters.get('pix-x')}`));
  const { children } = await tree(await stored(script, PICTURES, converters));
  t.deepEqual(
    children.map((part) => `${part.type} ${part.text()}`),
    ['image/b 1x3', 'image/a 2'],
  );
});

test('one failed conversion takes back the others, and a temporary failure defers the message', async (t) => {
  const failing = (error: Error): Converter[] =>
    pictures((part) => (part.text() === '2' ? Promise.reject(error) : Buffer.from('new')));
  const script = 'convert "image/a" "image/b" "";';
  const result = await run(script, PICTURES, failing(new Error('damaged')));
  t.deepEqual([result.errors, result.stored[0]?.text], [[], PICTURES]);
  t.is((await run(script, PICTURES, failing(new TemporaryError('busy')))).outcome.status, 'deferred');
});
