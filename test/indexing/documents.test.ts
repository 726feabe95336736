/** Markdown, front matter, and folders of documents or code. */
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { chunksOf } from '../../src/indexing/read/chunks.js';
import { failure, range } from '../support/corpora.js';
import { indexFile, indexFiles } from '../support/index-files.js';

const chunks = (text: string, size = 1200) => [...chunksOf(text, true, size)];

test.each([
  ['underlined headings', 'Soil\n====\n\nLoam.\n\nWet\nseason\n---\nRain.', ['Soil', 'Wet season']],
  ['closing marks', '# Soil ##\nLoam.\n## C#\nSharp.', ['Soil', 'C#']],
  ['a fence on the line of a bullet', '# A\n- ```sh\n  # no\n  ```\n\n# B\nb', ['A', 'B']],
  ['a fence inside a longer one', '# A\n````\n```\n# no\n```\n````\n# B\nb', ['A', 'B']],
  ['a fence that an opening one does not close', '# A\n```\n```js\n# no\n```\n# B\nb', ['A', 'B']],
  ['a fence that ends with its list item', '# A\n- x\n  ```\n  code\n\n# B\nb', ['A', 'B']],
  ['a thematic break, a tag and a quotation', '# A\na\n\n---\n#tag\n> # no\n', ['A']],
  ['preformatted HTML', '# A\n<pre>\n\n# no\n</pre>', ['A']],
  ['a comment in a heading', '# A <!-- omit in toc -->\na', ['A']],
])('headings: %s', (_, text, headings) => {
  expect(chunks(text).map(({ heading }) => heading)).toEqual(headings);
});

test('comments are left out, except in code', () => {
  const text =
    '# A\n\n<!--\n# Draft\n\nold\n-->\n\nKept<!-- gone --> `<!-- span -->`\n\n> x <!-- a\n> b --> y\n\n```\n<!-- code -->\n```';
  expect(chunks(text)).toEqual([
    { heading: 'A', text: '# A\n\nKept `<!-- span -->`\n\n> x\n y\n\n```\n<!-- code -->\n```' },
  ]);
  expect(chunks('<!-- never closed\n\nwords')[0].text).toContain('words');
});

test.each([60, 61, 100, 333])('each chunk of a long table has its header and whole rows, at size %i', (size) => {
  const [header, rows] = ['| name | count |\n| --- | ---: |', range(40).map((i) => `| plant ${i} | ${i * i} |`)];
  const texts = chunks(`# T\n${header}\n${rows.join('\n')}`, size).map(({ text }) => text);
  expect(texts.filter((text) => text.length > size || !text.replace('# T\n\n', '').startsWith(header))).toEqual([]);
  expect(texts.flatMap((text) => text.split(`${header}\n`)[1].split('\n'))).toEqual(rows);
});

test('a table row that is longer than a chunk loses no word', () => {
  const words = range(60).map((i) => `w${i}`);
  const texts = chunks(`| a |\n| - |\n| ${words.join(' ')} |`, 40).map(({ text }) => text);
  expect(texts.join(' ').match(/w\d+/g)).toEqual(words);
});

test.each([
  '---\n# generated\ntitle: Roses\ndate: 2019-05-06\ntags:\n  - red\n  - thorny\ndraft: false\nid: 7\n---\n',
  '\ufeff---  \r\ntitle: "Roses"\r\ndate: May 6, 2019\r\ntags: [red, thorny]\r\ndraft: false\r\nid: 7\r\n...\r\n',
  '+++\ntitle = "Roses"\ndate = 2019-05-06\ntags = ["red", "thorny"]\ndraft = false\nid = 7\n+++\n',
])('front matter gives columns and the time, and no text: %j', async (head) => {
  const { rows, types } = await indexFile('a.md', `${head}\nPrune in March.`);
  expect(rows()).toEqual([
    {
      ...{ id: 'a.md#0', text: 'Prune in March.', heading: null, group: 'a.md', position: 0, time: '2019-05-06' },
      ...{ title: 'Roses', date: '2019-05-06', tags: '["red","thorny"]', draft: 0, source_id: 7 },
    },
  ]);
  expect(types()).toMatchObject({ tags: 'list', draft: 'boolean' });
});

test('front matter that is uneven or invalid is noted, and stops nothing', async () => {
  const page = (head: string) => `---\n${head}\n---\nBody.`;
  const { add, column } = await indexFiles({
    'd/a.md': page('order: 1\ntags: solo\nzip: 01234\nversion: 1.10'),
    'd/b.md': page('order: 2\ntags: [x, y]'),
    'd/c.md': page('order: last'),
    'd/d.md': page('title: One: two'),
    'd/e.md': '---\ntitle: Empty\n---\n',
  });
  const notes = (await add('d')).notes.join('\n');
  expect(['order', 'tags', 'zip', 'version'].map((name) => column(name).slice(0, 2))).toEqual([
    ['1', '2'],
    ['["solo"]', '["x","y"]'],
    ['01234', null],
    ['1.10', null],
  ]);
  expect(column('text')[3]).toContain('One: two');
  for (const said of ['order is stored as text', 'd.md: its front matter is not valid YAML', 'e.md has only'])
    expect(notes).toContain(said);
});

test('an ambiguous date in front matter is refused until dateOrder is set', async () => {
  const { add, column } = await indexFiles({ 'a.md': '---\ndate: 03/04/2020\n---\nBody.' });
  expect((await failure(add('a.md'))).hint).toContain("dateOrder: 'dmy'");
  await add('a.md', { dateOrder: 'dmy' });
  expect(column('time')).toEqual(['2020-04-03']);
});

test('a text that starts with a thematic break keeps its words', async () => {
  expect((await indexFile('a.md', '---\nA slide\n\n---\nAnother')).column('text').join()).toMatch(/A slide.*Another/s);
});

test('chunks that were cut in another way are replaced, and none is left over', async () => {
  const text = '---\ntitle: T\n---\n\n# A\n\nText.\n';
  const { add, write, rows } = await indexFiles({ 'd/a.md': text.replaceAll('---', '***') });
  expect(await add('d')).toMatchObject({ added: 2 });
  write({ 'd/a.md': text });
  expect(await add('d')).toMatchObject({ added: 0, updated: 1, deleted: 1, embedded: 0 });
  expect(rows()).toMatchObject([{ id: 'd/a.md#0', text: '# A\n\nText.', title: 'T' }]);
});

const REPOSITORY = {
  'r/.git/HEAD': '',
  'r/.gitignore': 'build/\n*.gen.ts\n/src/top.ts\n',
  'r/README.md': '# Read me',
  'r/src/.gitignore': '!keep.gen.ts\n',
  'r/src/logo.png': Buffer.from([0x89, 0x50, 0, 0, 1]),
  ...Object.fromEntries(
    [
      'a.ts',
      'a.test.ts',
      'top.ts',
      'x.gen.ts',
      'keep.gen.ts',
      'build/b.ts',
      'lib/top.ts',
      'lib/c.py',
      'node_modules/d.ts',
    ].map((name) => [`r/src/${name}`, '# not a heading\nconst x = 1;']),
  ),
};

test.each([
  ['r', undefined, ['README.md']],
  ['r', ['*.{ts,py}', '!*.test.ts'], ['a.ts', 'keep.gen.ts', 'lib/c.py', 'lib/top.ts']],
  ['r', 'src/lib/**', ['lib/c.py', 'lib/top.ts']],
  ['r/src', undefined, ['a.test.ts', 'a.ts', 'keep.gen.ts', 'lib/c.py', 'lib/top.ts']],
  ['r/src', '**/*', ['a.test.ts', 'a.ts', 'keep.gen.ts', 'lib/c.py', 'lib/top.ts']],
  ['r/src/build', '*.ts', ['build/b.ts']],
])('the folder %s with the glob %j', async (folder, glob, expected) => {
  const { add, column } = await indexFiles(REPOSITORY);
  await add(folder, { glob });
  expect(column('group').map((path) => path.replace(/^r\/(?:src\/)?/, ''))).toEqual(expected);
  expect(column('heading').filter((heading) => heading?.includes('not'))).toEqual([]);
});

test("a glob mirrors its own files, and leaves another glob's chunks", async () => {
  const { add, at, write, column } = await indexFiles(REPOSITORY);
  await add('r');
  await add('r', { glob: ['top.ts', '*.py', 'a.ts'] });
  rmSync(at('r/src/a.ts'));
  write({ 'r/src/lib/.gitignore': '*.py' });
  expect(await add('r', { glob: ['top.ts', '*.py', 'a.ts'] })).toMatchObject({ deleted: 2 });
  expect(column('group')).toEqual(['r/README.md', 'r/src/lib/top.ts']);
  expect((await failure(add('r', { glob: '*.go' }))).message).toContain('no file in this directory matches *.go');
});

test('an option that applies to no input is noted', async () => {
  const { notes } = await indexFile('a.md', 'Words.', { text: 'body', glob: '*.md', quotes: true });
  expect(notes.match(/option \S+ had no effect/g)).toEqual(['option text had no effect', 'option glob had no effect']);
});
