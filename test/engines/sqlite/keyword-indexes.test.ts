/** FTS5 tables in the forms that their options allow. */
import { describe, expect, test } from 'vitest';
import { algebraTool, kw } from '../../../src/index.js';
import { corpusOf, failure } from '../../support/corpora.js';
import { matrix, records, sqliteCorpus } from '../../support/sqlite.js';

// The rowids, the numbers n and the order of the ids all differ, so a wrong link finds another record.
const DOCS = `create table docs(id text primary key, n integer unique, text text, v);
  insert into docs(id, n, text) values ('c', 3, 'red fox'), ('a', 1, 'send an e-mail over tcp/ip'), ('b', 2, 'mail e universities');`;

function corpusWith(definition: string, fill: string, more = {}) {
  const tables = `${DOCS} create virtual table words using ${definition}; insert into ${fill}`;
  return sqliteCorpus('sql', tables, { R: records('docs', ['text'], { fts: 'words', ...more }), E: matrix('docs') });
}

const BY_KEY = 'words(id, text) select id, text from docs order by id';
const BY_ROWID = 'words(rowid, text) select rowid, text from docs';
const REBUILT = "words(words) values ('rebuild')";

test.each([
  ["fts5(id unindexed, text, content='', contentless_unindexed=1)", BY_KEY],
  ['FTS5("id" UNINDEXED, text, content="", contentless_delete=1, contentless_unindexed=\'1\')', BY_KEY],
  ["fts5(id unindexed, text /* content='' */ -- detail=none\n)", BY_KEY],
  ["fts5(text, content='')", BY_ROWID],
  ...['[n]', '`n`', '"n"', "'n'", 'N', 'n /* the number */'].map((name) => [
    `fts5(text, content=docs, content_rowid=${name})`,
    REBUILT,
  ]),
  ['fts5(text, content=[docs], content_r = n)', REBUILT],
])('%s leads to the record that has the word', async (definition, fill) => {
  const { run } = await corpusWith(definition, fill);
  expect(await run('kw(fox)')).toMatchObject({ rows: [{ id: 'c' }], warnings: [] });
});

const OTHER_ROWIDS = 'words(text) select text from docs order by id';

test.each([
  ["fts5(id unindexed, text, content='')", BY_KEY, 'contentless_unindexed=1'],
  ["fts5(text, content='')", OTHER_ROWIDS, 'rowids'],
  ["fts5(text, content='', columnsize=0)", 'words(rowid, text) select n, text from docs', 'rowids'],
  ["fts5(text, content='')", 'words(rowid, text) select rowid + 100, text from docs', 'rowids'],
  ["fts5(copy, content='')", 'words(rowid, copy) select rowid + 1, text from docs', 'rowids'],
  ['fts5(text, detail=none)', OTHER_ROWIDS, 'rowids'],
  ...['none', 'column', 'col'].flatMap((detail) => [
    [`fts5(text, content='', detail=${detail})`, BY_ROWID, 'detail=full'],
    [`fts5(text, tokenize=trigram, detail=${detail})`, BY_ROWID, 'detail=full'],
  ]),
])('%s filled by %s is refused', async (definition, fill, hint) => {
  const { run } = await corpusWith(definition, fill);
  expect(await failure(run('kw(fox)'))).toMatchObject({ code: 'inert', hint: expect.stringContaining(hint) });
});

test('"ftsKey": "rowid" joins by rowid where the key column cannot be read', async () => {
  const { ids } = await corpusWith("fts5(id unindexed, text, content='')", BY_ROWID, { ftsKey: 'rowid' });
  expect(await ids('kw(fox)')).toEqual(['c']);
});

test('a record that is not indexed yet is no mismatch of rowids', async () => {
  const { ids } = await corpusWith(
    "fts5(text, content='')",
    `${BY_ROWID}; insert into docs(id, text) values ('d', 'fox')`,
  );
  expect(await ids('kw(fox)')).toEqual(['c']);
});

describe.each(['kernel', 'sql'])('an indexed column that the contract does not list, on %s', (backend) => {
  const STAFF = `create table docs(id integer primary key, title, body, secret);
    insert into docs values (1, 'budget', 'plans', 'layoffs'), (2, 'lunch', 'menu', 'budget plans'), (3, 'a', 'b', 'c');`;
  const openStaff = (columns: string, listed = ['title', 'body']) =>
    sqliteCorpus(
      backend,
      `${STAFF} create virtual table words using fts5(${columns});
      insert into words(rowid, ${columns.split(', ').slice(0, 3)}) select * from docs`,
      { R: records('docs', listed, { fts: 'words' }) },
    );

  test.each([
    'title, body, secret, content=docs',
    "title, body, secret, content=''",
    'title, body, secret, detail=column',
    'title, body, only_in_index',
    'title, copy_of_body, copy_of_secret',
  ])('is not searched in fts5(%s)', async (columns) => {
    const { corpus, ids, run } = await openStaff(columns);
    const tenant = corpus.within('id != 3', {}, { statistics: 'own' });
    for (const [program, expected] of [
      ['kw(layoffs)', []],
      ['kw(layo, mode=prefix)', []],
      ['kw(budget)', [1]],
      ['kw(budget plans, mode=all)', [1]],
      ['kw(menu -budget, mode=web)', [2]],
      ['kw("+++" , mode=web)', []],
    ] as const) {
      expect(await ids(program), program).toEqual(expected);
      expect((await tenant.run(program, { backend })).rows, program).toMatchObject(expected.map((id) => ({ id })));
    }
    const hidden = columns.split(', ')[2];
    expect((await failure(run(`kw(layoffs, fields=[${hidden}])`))).code).toBe('unknown_column');
    expect(JSON.stringify(await corpus.orient())).not.toContain(hidden);
  });

  test.each([
    ['title, body, secret, detail=none', ['title', 'body']],
    ['title, body, secret', []],
  ])('is refused in fts5(%s) with the columns %j', async (columns, listed) => {
    const { run } = await openStaff(columns, listed);
    expect(await failure(run('kw(layoffs)'))).toMatchObject({
      code: 'inert',
      hint: expect.stringContaining('"columns"'),
    });
  });
});

test.each(['none', 'column', 'full'])('with detail=%s, tokenchars keep a word whole', async (detail) => {
  const tokenize = `"porter unicode61 tokenchars '-/""'"`;
  const { run, ids } = await corpusWith(`fts5(text, tokenize=${tokenize}, detail=${detail})`, BY_ROWID);
  expect(await run('kw(e-mail)')).toMatchObject({ rows: [{ id: 'a' }], warnings: [] });
  expect(await ids('kw(tcp/ip)')).toEqual(['a']);
  expect(await ids('kw(tcp)')).toEqual([]);
  // The stem of this word's stem is another stem.
  expect(await ids('kw(university)')).toEqual(['b']);
  expect(await ids(kw('x"OR"fox'))).toEqual([]);
});

describe.each(['kernel', 'sql'] as const)('%s', (backend) => {
  test.each(['column', 'none'])('an FTS5 table with detail=%s finds words with marks in them', async (detail) => {
    const { ids } = await sqliteCorpus(
      backend,
      `create table docs(id integer primary key, text); insert into docs values (1, 'an e-mail'), (2, 'red mail');
       create virtual table words using fts5(text, content = docs, detail = ${detail}); insert into words(words) values ('rebuild')`,
      { R: records('docs', ['text'], { fts: 'words' }) },
    );
    expect([await ids('kw(e-mail)'), await ids("kw(it's red)")]).toEqual([[1], [2]]);
    expect((await failure(ids('kw(red mail, mode=phrase)'))).code).toBe('inert');
  });

  test('a parameter gives the text of kw, and orient may come in a fence', async () => {
    const { corpus } = await sqliteCorpus(
      backend,
      "create table docs(id integer primary key, text); insert into docs values (1, 'q'); create virtual table words using fts5(text, content = docs); insert into words(words) values ('rebuild')",
      { R: records('docs', ['text'], { fts: 'words' }) },
    );
    expect((await corpus.run('kw($q)', { params: { q: 'hello' } })).rows).toEqual([]);
    expect((await corpus.run('kw($words)', { params: { words: 'q' } })).rows).toHaveLength(1);
    expect((await failure(corpus.run('kw($q)'))).message).toContain('$q has no value');
    expect((await algebraTool(corpus).execute({ program: '```\norient\n```' })).text).toContain('kw(');
  });

  test('with the trigram tokenizer it finds Chinese words in running text', async () => {
    const texts = (...all: string[]) => all.map((text, id) => ({ id, text, vector: [1, 0] }));
    const { ids } = await corpusOf(backend, texts('我们的搜索引擎很快', '别的文字'), { tokenizer: 'trigram' });
    expect(await ids(kw('搜索引擎'))).toEqual([0]);
  });
});

describe('fields', () => {
  const PAGES = `create table docs(id integer primary key, title, "the body", v);
    insert into docs(id, title, "the body") values (1, 'backup', 'how to save'), (2, 'saving', 'backup backup e-mail'),
      (3, 'a', 'b'), (4, 'a', 'b'), (5, 'a', 'b');`;
  const pages = (options = '') =>
    sqliteCorpus(
      'sql',
      `${PAGES} create virtual table words using fts5(id unindexed, title, "the body" ${options});
      insert into words select id, title, "the body" from docs`,
      { R: records('docs', ['title', 'the body'], { fts: 'words' }), E: matrix('docs') },
    );

  test('chooses the columns, and weights them as bm25 does', async () => {
    const { corpus, ids } = await pages();
    expect(await ids('kw(backup)')).toEqual([2, 1]);
    expect(await ids('kw(backup, fields=[TITLE])')).toEqual([1]);
    expect(await ids(kw('back', { mode: 'prefix', fields: ['the body'] }))).toEqual([2]);
    const { rows: expected } = await corpus.sql(
      "select id, -bm25(words, 0, 5, 1) as score from words where words match 'backup' order by 2 desc",
    );
    expect(expected.map(({ id }) => id)).toEqual([1, 2]);
    for (const program of [
      'kw("backup", fields=[title^5, `the body`])',
      'kw(backup, fields=["the body", title ^ 5], mode=web)',
      'kw(backup, mode=all, fields=[title^5, "the body"^1,])',
      JSON.parse(JSON.stringify(kw('backup', { fields: { title: 5, 'the body': 1 } }))),
    ])
      expect((await corpus.run(program)).rows).toMatchObject(expected);
    expect((await corpus.orient()).find(({ token }) => token === 'kw(text)').domain).toContain(
      'searches title, `the body`',
    );
  });

  test.each([
    ['[titel]', 'Did you mean title'],
    ['[id]', 'no column id to search'],
    ['["title} OR {x"]', 'no column'],
    ['[title, Title]', 'twice'],
    ['[title^0]', 'above 0'],
    ['[]', '1 or more'],
  ])('fields=%s is refused', async (fields, says) => {
    const { message, hint } = await failure((await pages()).ids(`kw("backup", fields=${fields})`));
    expect(`${message} ${hint}`).toContain(says);
  });

  test('an index with less detail does what it can', async () => {
    const [byColumn, bare] = [await pages(', detail=column'), await pages(', detail=none')];
    expect(await byColumn.ids('kw(backup, fields=[title])')).toEqual([1]);
    expect(await bare.ids('kw(e-ma* -save, mode=web)')).toEqual([2]);
    for (const program of ['kw(backup, fields=[title])', `kw('"how to"', mode=web)`])
      expect(await failure(bare.ids(program))).toMatchObject({ code: 'inert' });
  });
});
