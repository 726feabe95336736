/** `kw` on the posting lists that this process holds gives the rows and the very scores that FTS5 gives. */
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { SqlSource } from '../../compiler/sql/sql-source.js';
import { kw, open, print } from '../../src/index.js';
import { IS_FULL_PASS, runs, withSizes } from '../settings.js';

afterEach(() => vi.restoreAllMocks());

/** The selector leaves some rows of the index without a record. The statistics still count those. */
const R = {
  kind: 'relation',
  relation: 'docs',
  key: 'id',
  columns: ['title', 'body', 'mine', 'stars'],
  selector: { shown: 1 },
  fts: 'words',
};

const BY_ROWID = 'words(rowid, title, body) select rowid, title, body from docs';
const BY_KEY = 'words(id, title, body) select id, title, body from docs order by id desc';
const REBUILT = "words(words) values ('rebuild')";

function database(docs, definition: string, fill: string) {
  const db = new Database(':memory:');
  db.exec('create table docs(id text primary key, n integer unique, title, body, mine, stars, shown)');
  const insert = db.prepare('insert into docs values (?, ?, ?, ?, ?, ?, ?)');
  for (const [n, { title, body, mine, stars, shown }] of docs.entries())
    insert.run(`d${n}`, 2n ** 60n - BigInt(n), title, body, Number(mine), stars, Number(shown > 0));
  return db.exec(`create virtual table words using fts5(${definition}); insert into ${fill}`);
}

const word = fc.constantFrom(...'cat cats catalog dog red fox e-mail mail e Cat café big ox 猫'.split(' '));
const text = (maxLength: number) => fc.array(word, { maxLength, size: 'max' }).map((words) => words.join(' '));
const docs = fc.array(
  fc.record({
    title: fc.option(text(3)),
    body: fc.oneof({ weight: 12, arbitrary: text(7) }, { weight: 1, arbitrary: text(300) }),
    mine: fc.boolean(),
    stars: fc.option(fc.integer({ min: -2, max: 5 })),
    shown: fc.nat(7),
  }),
  { minLength: 15, maxLength: 50, size: 'max' },
);
const item = fc.oneof(
  { weight: 3, arbitrary: word },
  word.map((one) => `${one.slice(0, 3)}*`),
  fc.tuple(word, word).map(([a, b]) => `${a} OR ${b}`),
  fc.tuple(word, word).map(([a, b]) => `"${a} ${b}"`),
  word.map((one) => `-${one}`),
);
const keywords = fc
  .record({
    text: fc.array(item, { minLength: 1, maxLength: 4 }).map((items) => items.join(' ')),
    mode: fc.constantFrom('any', 'any', 'all', 'phrase', 'prefix', 'web', 'web'),
    fields: fc.constantFrom(undefined, undefined, ['title'], ['body', 'title'], { body: 0.1, title: 3.7 }),
  })
  .map(({ text, ...options }) => print(kw(text, options)));
const SHAPES = [
  (a) => a,
  (a) => `top(3, ${a})`,
  (a) => `top(4, stars > 1 ▷ ${a})`,
  (a) => `top(5, weight(stars) ⊙ ${a})`,
  (a) => `threshold(0.5, minmax(${a}))`,
  (a, b) => `max(${a}, ${b})`,
  (a, b) => `top(2, sum(minmax(${a}), 0.3 * minmax(${b})))`,
  (a, b) => `support(${b}) ▷ ${a}`,
];
const SCOPES = [
  (corpus) => corpus,
  (corpus) => corpus.within('mine == 1', {}, { statistics: 'shared' }),
  (corpus) => corpus.within('mine == 1'),
  (corpus) => corpus.within('mine == 1', {}, { statistics: 'own' }).within('stars >= 0', {}, { statistics: 'shared' }),
];
const search = fc.record({
  program: fc.tuple(fc.constantFrom(...SHAPES), keywords, keywords).map(([shape, a, b]) => shape(a, b)),
  scope: fc.nat(SCOPES.length - 1),
});
const searches = fc.array(search, { minLength: 25, maxLength: 25 });
/** The smaller budget holds two or three lists, so they are dropped and read again. */
const postingBytes = fc.constantFrom(2 ** 20, 2000);

test.each([
  ['title, body', BY_ROWID],
  ['title, body, tokenize = porter', BY_ROWID],
  ['id unindexed, title, body, prefix = 3', BY_KEY],
  ['title, body, content = docs, content_rowid = n', REBUILT],
  ['id unindexed, title, body, content = docs', REBUILT],
  ["title, body, content = '', contentless_delete = 1", `${BY_ROWID}; delete from words where rowid % 5 = 0`],
  ["id unindexed, title, body, content = '', contentless_unindexed = 1", BY_KEY],
  ['title, body, tokenize = trigram', BY_ROWID],
])('held posting lists give the scores of fts5(%s)', async (definition, fill) => {
  const scansInSql = vi.spyOn(SqlSource.prototype, 'scan');
  let found = 0;
  const agree = async (all, programs) => {
    const db = database(all, definition, fill);
    const corpus = await open(db, { R });
    for (const { program, scope } of programs) {
      const scoped = SCOPES[scope](corpus);
      const expected = (await scoped.run(program, { backend: 'sql' })).rows;
      expect(scansInSql).toHaveBeenCalled();
      scansInSql.mockClear();
      expect((await scoped.run(program, { backend: 'kernel' })).rows, program).toEqual(expected);
      expect(scansInSql, program).not.toHaveBeenCalled();
      found += expected.length;
    }
    await corpus.close();
    db.close();
  };
  await fc.assert(
    fc.property(docs, searches, postingBytes, (all, programs, bytes) =>
      withSizes({ postingBytes: bytes }, () => agree(all, programs)),
    ),
    runs(4),
  );
  if (IS_FULL_PASS) expect(found).toBeGreaterThan(50);
});
