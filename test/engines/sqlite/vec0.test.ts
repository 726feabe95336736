import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { describe, expect, test } from 'vitest';
import { open } from '../../../src/index.js';
import { bytes, failure, fan } from '../../support/corpora.js';
import { DOCS, matrix, PLAIN, records, sqliteCorpus } from '../../support/sqlite.js';

describe.each(['kernel', 'sql'] as const)('%s', (backend) => {
  test.each(['vectors', 'shown'])('any number of masks meet a vec0 table, named as %s', async (name) => {
    const { ids } = await sqliteCorpus(
      backend,
      `${DOCS} create virtual table vectors using vec0(id integer primary key, v float[2]);
       insert into vectors select id, v from docs; create view shown as select * from vectors`,
      { ...PLAIN, E: matrix(name) },
    );
    expect(await ids('top(2, tenant == a & n >= 2 ▷ [1, 0])')).toEqual([2]);
    expect(await ids('(tenant == a & n >= 2) | ids(3) ▷ [1, 0]')).toEqual([2, 3]);
    expect(await ids('rescore(centroid(2), top(2, [1, 0]))', 'tenant == a')).toEqual([2, 1]);
  });

  test.each(['vectors', 'shown'])('text ids stay text while the matrix %s is empty', async (name) => {
    const { ids } = await sqliteCorpus(
      backend,
      `create table docs(id text primary key, text); insert into docs values ('007', 'fox');
       create virtual table words using fts5(text, content = docs); insert into words(words) values ('rebuild');
       create virtual table vectors using vec0(id text primary key, v float[2]); create view shown as select * from vectors`,
      { R: records('docs', ['text'], { fts: 'words' }), E: matrix(name) },
    );
    expect(await ids('kw(fox)')).toEqual(['007']);
  });

  test("the columns of a vec0 table compare as an ordinary table's do", async () => {
    const tables = `create virtual table docs using vec0(id integer primary key, v float[2], is_public boolean, n integer, f float, code text);
      insert into docs values (1, '[1, 0]', 1, 1, 1.5, '7'), (2, '[0, 1]', 0, 2, 2.5, '8')`;
    for (const types of [{}, { is_public: 'boolean' }, { is_public: 'number' }]) {
      const R = records('docs', ['is_public', 'n', 'f', 'code'], { types: { ...types, f: 'number' } });
      const { ids } = await sqliteCorpus(backend, tables, { R, E: matrix('docs') });
      for (const test of [
        'is_public == true',
        'is_public != false',
        'is_public in [true]',
        'n == "1"',
        'n in ["1"]',
        'f < "2"',
        'code == 7',
        'code in [7]',
      ])
        expect(await ids(`${test} ▷ [1, 0]`), test).toEqual([1]);
      expect(await failure(ids('f == true ▷ [1, 0]'))).toMatchObject({
        code: 'bad_argument',
        hint: 'Compare it with a number.',
      });
    }
  });

  test('JavaScript integers match the keys of a vec0 table', async () => {
    const db = new Database(':memory:');
    load(db);
    db.exec('create virtual table v using vec0(embedding float[2])');
    for (const { id, vector } of fan(200))
      db.prepare('insert into v(rowid, embedding) values (?, ?)').run(BigInt(id), bytes(vector));
    const table = { relation: 'v', key: 'rowid', columns: 'embedding' };
    const corpus = await open(
      db,
      { E: { kind: 'matrix', ...table }, q: { kind: 'query', ...table, value: 0 } },
      { kernel: { memoryBudget: 0 } },
    );
    const found = async (program) => (await corpus.run(program, { backend })).rows.map(({ id }) => id);
    expect(await found('top(2, ids(7, 3, 9) ▷ q)')).toEqual([3, 7]);
    expect(await found('top(1, centroid(150))')).toEqual([150]);
  });
});
