import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { load } from 'sqlite-vec';
import { describe, expect, test } from 'vitest';
import { mask, open, top, vector, weight } from '../../src/index.js';
import { at, corpusOf, failure, range, scratch } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id: `d${id}`, vector: at(1 - id / 7), text: `it's row ${id}`, stars: id }));

describe('corpus.sql', () => {
  test('algebra() is a table anywhere in a SELECT, any number of times', async () => {
    const { corpus } = await corpusOf('sql', ROWS);
    const { rows } = await corpus.sql(`
      WITH near AS (SELECT * FROM ALGEBRA ( 'top(3, [1, 0])' ))
      SELECT near.id, far.rank, far.id, (SELECT count(*) FROM algebra('kw(it''s)') WHERE algebra.rank > 1) AS n
      FROM near LEFT JOIN algebra('top(4, [0, 1])') AS far USING (id)
      WHERE near.id NOT IN (SELECT id FROM algebra('top(1, [1, 0])') best) ORDER BY near.rank;`);
    expect(rows).toEqual([
      { id: 'd1', rank: null, 'id:1': null, n: 5 },
      { id: 'd2', rank: 4, 'id:1': 'd2', n: 5 },
    ]);
  });

  test('scores keep every bit, and large ids every digit', async () => {
    const { corpus } = await corpusOf(
      'sql',
      range(300).map((i) => ({
        id: 2n ** 60n + BigInt(i),
        vector: [Math.sin(i), Math.cos(i)],
        w: 7 ** (2.4 * i - 380),
      })),
    );
    const program = 'weight(w) ⊙ [1, 2]';
    expect((await corpus.sql('select * from algebra(?)', { values: [program] })).rows).toEqual(
      (await corpus.run(program)).rows,
    );
  });

  test('the same letters in a string, a name or a comment are left alone', async () => {
    const { corpus } = await corpusOf('sql', ROWS);
    const { rows } = await corpus.sql(
      `select 'algebra(''x'')' as "algebra('y')", 1 as [algebra(';')] -- algebra('z
      /* algebra(' */ from docs where id = ? and stars = ?`,
      { values: ['d1', 1] },
    );
    expect(rows).toEqual([{ "algebra('y')": "algebra('x')", "algebra(';')": 1 }]);
  });

  test('select * shows a column that another connection has just added', async () => {
    const { corpus, db } = await corpusOf('sql', ROWS);
    await corpus.sql('select * from docs');
    db.exec("alter table docs add fresh default 'yes'");
    expect((await corpus.sql('select * from docs')).rows[0].fresh).toBe('yes');
  });

  test('orient is a program too', async () => {
    const { corpus } = await corpusOf('sql', ROWS);
    const rows = await corpus.orient();
    expect((await corpus.sql("select * from algebra('orient')")).rows).toEqual(rows);
    expect((await corpus.run('orient')).rows).toEqual(rows);
  });

  test('on a connection that can write, it still cannot', async () => {
    const { db, contract } = await corpusOf('sql', ROWS);
    const [corpus, other, before] = [await open(db, contract), scratch()('other.db'), db.serialize()];
    const refused = [
      'delete from docs',
      'with x as (select 1) delete from docs returning id',
      'select 1; drop table docs',
      `attach '${other}' as other`,
      `vacuum into '${other}'`,
      'pragma user_version = 3',
      "select load_extension('x')",
      'select "load_extension" /**/ (1)',
      'begin',
      '',
      'select :name',
      "select 'open",
    ];
    for (const statement of refused) expect(await failure(corpus.sql(statement))).toMatchObject({ code: 'bad_sql' });
    await corpus.sql('select * from pragma_optimize(0x10002)').catch(() => undefined);
    expect(db.serialize().equals(before)).toBe(true);
    expect(db.prepare('delete from docs').run().changes).toBe(6);
  });

  test('an error in a program points into the statement', async () => {
    const { corpus } = await corpusOf('sql', ROWS);
    for (const wrong of ['nothing', '$absent']) {
      const statement = `select * from algebra('kw(it''s) ⊕ ${wrong}')`;
      const { span } = await failure(corpus.sql(statement));
      expect(statement.slice(span.start, span.end)).toBe(wrong);
    }
  });
});

describe('compile', () => {
  test.each(['kernel', 'sql'])(
    'a Kysely subquery is a mask or a weight on the %s backend, and is never cached',
    async (backend) => {
      const { db: database, contract } = await corpusOf('sql', ROWS);
      const [corpus, db] = [await open(database, contract), new Kysely({ dialect: new SqliteDialect({ database }) })];
      const scores = corpus.operands.E.mm(vector([1, 0]));
      const starred = (least) => mask(db.selectFrom('docs').select('id as doc').where('stars', '>=', least));
      const stars = weight(db.selectFrom('docs').select(['id', 'stars as weight']).where('stars', '<', 5));
      const found = async (program) => (await corpus.run(program, { backend })).rows.map(({ id }) => id);
      expect(await found(stars.times(starred(2).restrict(scores)))).toEqual(['d3', 'd4', 'd2', 'd5']);
      expect(await found(starred(5).restrict(scores))).toEqual(['d5']);
      const asJson = JSON.parse(JSON.stringify(starred(2).restrict(scores)));
      expect(await failure(corpus.run(asJson))).toMatchObject({
        message: 'A subquery can come only from the builder, never from JSON.',
      });
    },
  );

  test("the query joins to the app's tables on the app's own Kysely, with its values bound", async () => {
    const { db: database, contract } = await corpusOf('sql', ROWS);
    const [corpus, db] = [await open(database, contract), new Kysely({ dialect: new SqliteDialect({ database }) })];
    const { R, E } = corpus.operands;
    const { query } = await corpus.compile(top(2, R.text.ne("it's row 0").restrict(E.mm(vector([1, 0])))));
    expect(query.compile().sql).not.toContain('row 0');
    const joined = db
      .selectFrom(query.as('h'))
      .innerJoin('docs', 'docs.id', 'h.id')
      .select(['h.rank', 'docs.stars'])
      .orderBy('h.rank');
    expect(await joined.execute()).toEqual([
      { rank: 1, stars: 1 },
      { rank: 2, stars: 2 },
    ]);
  });

  test('with exact: false it needs only the stock extension', async () => {
    const { corpus, path } = await corpusOf('sql', ROWS);
    const { sql, parameters } = (
      await corpus.compile('top(2, [1, 0] - 0.5 * [0, 1])', { exact: false })
    ).query.compile();
    const stock = new Database(path, { readonly: true });
    load(stock);
    const { rows } = await corpus.run('top(2, [1, 0] - 0.5 * [0, 1])');
    expect(stock.prepare(sql).all(parameters)).toEqual(
      rows.map((row) => ({ ...row, score: expect.closeTo(row.score, 6) })),
    );
    stock.close();
  });
});
