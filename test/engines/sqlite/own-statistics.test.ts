/** `within(mask, params, { statistics: 'own' })` on each kind of FTS5 table. FTS5's own `bm25` is the reference. */
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { runs } from '../../../properties/settings.js';
import { kw, open } from '../../../src/index.js';
import { failure, range } from '../../support/corpora.js';

const OWN = { statistics: 'own' };
const R = { kind: 'relation', relation: 'docs', key: 'id', columns: ['title', 'body', 'mine'], fts: 'words' };

const BY_ROWID = 'words(rowid, title, body) select rowid, title, body from docs';
const BY_KEY = 'words(id, title, body) select id, title, body from docs order by id desc';
const REBUILT = "words(words) values ('rebuild')";

async function indexed(docs, definition = 'title, body', fill = BY_ROWID) {
  const db = new Database(':memory:');
  db.exec('create table docs(id text primary key, n integer unique, title, body, mine integer)');
  const insert = db.prepare('insert into docs values (?, ?, ?, ?, ?)');
  for (const { n, title = null, body, mine } of docs) insert.run(`d${n}`, 1000 - n, title, body, Number(mine));
  db.exec(`create virtual table words using fts5(${definition}); insert into ${fill}`);
  const corpus = await open(db, { R });
  onTestFinished(() => corpus.close().then(() => void db.close()));
  return { db, corpus, tenant: corpus.within('mine == 1', {}, OWN) };
}

const word = fc.constantFrom(...'cat cats catalog dog red fox e-mail mail e Cat café big ox'.split(' '));
const text = (maxLength: number) => fc.array(word, { maxLength, size: 'max' }).map((words) => words.join(' '));
// A row of 128 tokens or more has a length that takes two bytes.
const body = fc.oneof({ weight: 9, arbitrary: text(6) }, { weight: 1, arbitrary: text(300) });
const docs = fc
  .array(fc.record({ title: fc.option(text(2)), body, mine: fc.boolean() }), { minLength: 10, maxLength: 40 })
  .map((all) => all.map((doc, n) => ({ ...doc, n })));
const item = fc.oneof(
  word,
  word.map((one) => `${one.slice(0, 3)}*`),
  fc.tuple(word, word).map(([a, b]) => `${a} OR ${b}`),
  fc.tuple(word, word).map(([a, b]) => `"${a} ${b}"`),
  word.map((one) => `-${one}`),
);
const search = fc.record({
  text: fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.join(' ')),
  mode: fc.constantFrom('any', 'all', 'phrase', 'prefix', 'web', 'web'),
  fields: fc.constantFrom(undefined, undefined, ['title'], { body: 0.1, title: 3.7 }),
});

test.each([
  ['title, body, tokenize = porter', BY_ROWID],
  ['id unindexed, title, body, prefix = 3', BY_KEY],
  ['title, body, content = docs, content_rowid = n', REBUILT],
  ['id unindexed, title, body, content = docs', REBUILT],
  ["title, body, content = '', contentless_delete = 1", BY_ROWID],
  ["id unindexed, title, body, content = '', contentless_unindexed = 1", BY_KEY],
  ['title, body, detail = column', BY_ROWID],
  ['title, body, detail = none', BY_ROWID],
  ['title, body, tokenize = trigram', BY_ROWID],
])('on fts5(%s), the scores are those of a table of only these rows', async (definition, fill) => {
  let found = 0;
  await fc.assert(
    fc.property(docs, fc.array(search, { minLength: 12, maxLength: 12 }), async (all, searches) => {
      const { tenant } = await indexed(all, definition, fill);
      const own = all.filter(({ mine }) => mine);
      const { corpus: alone } = await indexed(own, definition, fill);
      for (const { text, ...options } of searches) {
        const outcome = (corpus) =>
          corpus.run(kw(text, options)).then(
            ({ rows }) => rows,
            ({ message }) => message,
          );
        const expected = await outcome(alone);
        expect(await outcome(tenant), JSON.stringify([text, options])).toEqual(expected);
        if (Array.isArray(expected)) found += expected.length;
      }
    }),
    runs(6),
  );
  expect(found).toBeGreaterThan(20);
});

const PETS = ['cat cat dog', 'cat', 'red fox', 'big ox', 'big dog', 'cat and a long secret'].map((body, n) => ({
  n,
  body,
  mine: n < 5,
}));

test('a word that occurs 100,000 times in a row is counted exactly', async () => {
  const all = [...PETS, { n: 9, body: 'fox '.repeat(100_000), mine: true }];
  const { corpus: alone } = await indexed(all.filter(({ mine }) => mine));
  expect((await (await indexed(all)).tenant.run('kw(fox)')).rows).toEqual((await alone.run('kw(fox)')).rows);
});

test('a query may have as many words as without it', async () => {
  const program = kw(`cat ${range(900).map((i) => `w${i}`)}`);
  expect((await (await indexed(PETS)).tenant.run(program)).rows).toHaveLength(2);
});

test("it sees the writes of the app's open transaction, which can still be rolled back", async () => {
  const { db, tenant } = await indexed(PETS);
  const before = (await tenant.run('kw(cat)')).rows;
  const { query } = await tenant.compile('kw(cat)');
  db.exec(`begin; insert into docs(rowid, id, mine) values (50, 'd50', 0);
    insert into words(rowid, body) values (50, 'cat ${'secret '.repeat(30)}')`);
  // A query that was compiled earlier cannot have FTS5 store its new totals, so it fails rather than miscount.
  expect(await failure(query.execute())).toMatchObject({ hint: expect.stringContaining('SAVEPOINT') });
  expect((await tenant.run('kw(cat)')).rows).toEqual(before);
  db.exec('rollback');
  expect(db.prepare('select count(*) from words').pluck().get()).toBe(PETS.length);
  expect((await tenant.run('kw(cat)')).rows).toEqual(before);
});

test('a table that keeps no lengths is refused, and orient says so', async () => {
  const { corpus, tenant } = await indexed(PETS, 'title, body, columnsize = 0');
  const refusal = { code: 'inert', message: expect.stringContaining('columnsize=0') };
  for (const call of [tenant.run('kw(cat)'), tenant.explain('kw(cat)'), tenant.compile('kw(cat)')])
    expect(await failure(call)).toMatchObject(refusal);
  expect((await tenant.orient()).find(({ token }) => token === 'kw(text)').status).toContain('columnsize=0');
  expect((await corpus.within('mine == 1', {}, { statistics: 'shared' }).run('kw(cat)')).rows).toHaveLength(2);
});

test('compile refuses exact: false, which promises SQL without the functions of open', async () => {
  const { tenant } = await indexed(PETS);
  expect(await failure(tenant.compile('kw(cat)', { exact: false }))).toMatchObject({ code: 'bad_option' });
});
