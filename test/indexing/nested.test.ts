/** Lists and objects as columns, and paths into them in the options. */
import { expect, test } from 'vitest';
import { failure } from '../support/corpora.js';
import { indexFile, indexFiles, jsonLines } from '../support/index-files.js';

const PAGES = jsonLines(
  {
    body: ['red\nfox', 'den'],
    tags: ['wild', 'red'],
    meta: { key: 'a', doc: 'x', page: '1', seen: 'March 3, 2020', v: [1, 0] },
  },
  {
    body: [{ role: 'user', content: 'blue jay' }],
    tags: [],
    meta: { key: 'b', doc: 'x', page: '2', seen: '2026-01-01', v: [0, 1] },
  },
);
const FIELDS = { id: 'meta.key', text: 'body' };

test('objects are json columns and arrays are lists, and a text that is a list gives its strings', async () => {
  const { types, column, notes } = await indexFile('a.jsonl', PAGES, FIELDS);
  expect(notes).toContain("types: { 'meta.page': 'number' }");
  expect(types()).toEqual({ id: 'text', text: 'text', tags: 'list', meta: 'json' });
  expect([column('id'), column('text'), column('tags')]).toEqual([
    ['a', 'b'],
    ['red\nfox\n\nden', 'blue jay'],
    ['["wild","red"]', '[]'],
  ]);
});

test('a path names the vector, a type and each role, and later runs convert it too', async () => {
  const roles = { time: 'meta.seen', group: 'meta.doc', position: 'meta.page' };
  const { index, column } = await indexFile('a.jsonl', PAGES, {
    ...FIELDS,
    ...roles,
    vector: 'meta.v',
    types: { 'meta.page': 'integer' },
  });
  await index.upsert([{ id: 'c', vector: [1, 1], meta: { page: '3', seen: '4 Jan 2026' } }]);
  expect(index.contract.operands.R).toMatchObject({ ...roles, types: { 'meta.page': 'integer', 'meta.seen': 'time' } });
  expect(column('meta').map((json) => JSON.parse(json))).toEqual([
    { key: 'a', doc: 'x', page: 1, seen: '2020-03-03' },
    { key: 'b', doc: 'x', page: 2, seen: '2026-01-01' },
    { page: 3, seen: '2026-01-04' },
  ]);
});

test.each([
  [{ text: ['bdoy', 'meta.doc'] }, 'Did you mean body?'],
  [{ text: 'meta.dco' }, 'Did you mean meta.doc?'],
  [{ id: 'meta.kye' }, 'Did you mean meta.key?'],
  [{ vector: 'meta.w' }, 'Did you mean meta.v?'],
  [{ time: 'meta.sene' }, 'Did you mean meta.seen?'],
  [{ types: { 'meta.pgae': 'integer' } }, 'Did you mean meta.page?'],
  [{ time: 'meta.doc' }, "types: { 'meta.doc': 'time' }"],
  [{ types: { 'meta.doc': 'integer' } }, "types: { 'meta.doc': 'text' }"],
])('%j is refused', async (options, hint) => {
  expect((await failure(indexFile('a.jsonl', PAGES, { ...FIELDS, ...options }))).hint).toContain(hint);
});

test('a text field that only some records have is accepted', async () => {
  const records = [
    { id: 1, text: 'a' },
    { id: 2, title: 'T', text: 'b' },
  ];
  const { column, index } = await indexFile('a.jsonl', jsonLines(...records), { text: ['title', 'text'] });
  await index.upsert([{ id: 3, text: 'c' }], { text: ['title', 'text'] });
  expect(column('text')).toEqual(['a', 'T\n\nb', 'c']);
});

test('cells may spell lists and objects in JSON or Python, or on request with separators', async () => {
  const csv = `id,py,meta,plain,pg\n1,"['a', ""it's""]","{'text': 'fox', 'ok': True, 'n': None}","a, b","{a,""b c""}"`;
  const { rows, types } = await indexFile('a.csv', csv, { text: 'meta.text', types: { plain: 'list', pg: 'list' } });
  expect(rows()).toEqual([
    {
      id: '1',
      text: 'fox',
      py: `["a","it's"]`,
      meta: '{"text":"fox","ok":true,"n":null}',
      plain: '["a","b"]',
      pg: '["a","b c"]',
    },
  ]);
  expect(types()).toMatchObject({ py: 'list', meta: 'json' });
});

test("NumPy's array of strings is a list", async () => {
  expect((await indexFile('a.csv', `id,text,tags\n1,t,"['a b' 'c'\n 'd']"`)).column('tags')).toEqual([
    '["a b","c","d"]',
  ]);
});

test('a text column stays text until a type is given, and its stored values are then converted', async () => {
  const { index, types, column } = await indexFiles();
  await index.upsert([{ id: 1, text: 't', tags: 'a, b', meta: 'plain' }]);
  const records = [{ id: 2, text: 't', tags: ['c'], meta: { n: 1 } }];
  expect((await index.upsert(records)).notes.join()).toContain("types: { tags: 'list' }");
  expect(types()).toMatchObject({ tags: 'text', meta: 'text' });
  await index.upsert(records, { types: { tags: 'list', meta: 'json' } });
  expect([types().tags, column('tags'), column('meta')]).toEqual([
    'list',
    ['["a","b"]', '["c"]'],
    ['"plain"', '{"n":1}'],
  ]);
  expect((await failure(index.upsert([{ id: 3, text: 't', tags: { a: 1 } }]))).hint).toContain(
    "types: { tags: 'json' }",
  );
});

test('a record that is nested too deeply, or that contains itself, is a bad row', async () => {
  const deep = `{"id": 1, "text": "t", "x": ${'['.repeat(5000)}${']'.repeat(5000)}}\n{"id": 2, "text": "t"}`;
  expect((await failure(indexFile('a.jsonl', deep))).message).toContain(
    'line 1: it is nested more than 100 levels deep',
  );
  const { index, report } = await indexFile('a.jsonl', deep, { skipBadRows: true });
  expect(report).toMatchObject({ added: 1, skipped: 1 });
  const loop = {};
  loop.self = loop;
  expect((await failure(index.upsert([{ id: 3, text: 't', loop }]))).message).toContain('nested more than 100');
});

test.each([
  [
    'LangChain',
    'a.jsonl',
    jsonLines({ id: null, page_content: 'fox', metadata: { page: 1 } }),
    { id: false, text: 'page_content' },
  ],
  ['LlamaIndex', 'a.jsonl', jsonLines({ id_: 'a', embedding: null, text: 'fox', metadata: { page: 1 } }), {}],
  [
    'Pinecone',
    'a.jsonl',
    jsonLines({ id: 'a', values: [1, 0], metadata: { text: 'fox', page: 1 } }),
    { text: 'metadata.text', vector: 'values' },
  ],
  ['Supabase', 'a.csv', 'id,content,metadata,embedding\n1,fox,"{""page"": 1}","[1,0]"', { text: 'content' }],
])('an export from %s, with the flags that the manual gives', async (_, name, content, options) => {
  const { search, types, column } = await indexFile(name, content, options);
  expect(await search('kw(fox)')).toHaveLength(1);
  expect([types().metadata, JSON.parse(column('metadata')[0]).page]).toEqual(['json', 1]);
});

test('programs filter an indexed file by path and by list element', async () => {
  const { search } = await indexFile(
    'a.jsonl',
    jsonLines(
      { id: 'a', text: 'red fox', tags: ['wild', 'red'], meta: { loc: { line: 3 }, owners: ['ann'] } },
      { id: 'b', text: 'blue jay', tags: ['wild'], meta: { loc: { line: 40 }, owners: ['ann', 'bob'] } },
      { id: 'c', text: 'red setter', tags: [], meta: { loc: { line: 'N/A' } } },
    ),
  );
  expect(await search('rows(meta.loc.line > 10)')).toEqual(['b']);
  expect(await search('rows(meta.owners == bob)')).toEqual(['b']);
  expect(await search('rows(tags != red)')).toEqual(['b', 'c']);
  expect(await search('tags == wild ▷ kw(red)')).toEqual(['a']);
});
