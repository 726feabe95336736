/** Rows on SQLite that change with no write that a counter would show. snapshots.test.ts has the ordinary writes. */
import { copyFileSync, renameSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.js';
import { scratch } from '../../support/corpora.js';
import { matrix, records, sqliteCorpus } from '../../support/sqlite.js';

const DOCS = `create table docs(id integer primary key, owner text, stars real, v);
  insert into docs values (1, 'ann', 1, '[1, 0]'), (2, 'bob', 4, '[0, 1]');`;

describe.each(['kernel', 'sql', 'auto'])('%s', (backend) => {
  /** `user` is what the app's functions and virtual tables return. */
  async function corpusFor(tables: string, contract) {
    const session = { user: 'ann' };
    const setUp = (database) => {
      const users = {
        columns: ['name'],
        rows: function* () {
          yield [session.user];
        },
      };
      database.function('current_user_id', () => session.user);
      database.function('claims_to_be_pure', { deterministic: true }, (_) => session.user);
      database.aggregate('last_user', { step: () => session.user });
      database.table('current_users', users).table('user_module', () => users);
      database.exec(DOCS + tables);
    };
    return { session, ...(await sqliteCorpus(backend, setUp, contract)) };
  }

  async function expectEachUserSees(session, read, expected = { ann: [1], bob: [2] }) {
    // Enough runs for the backend auto to load a matrix.
    for (const user of ['ann', 'ann', 'ann', 'bob', 'bob', 'bob', 'ann']) {
      session.user = user;
      expect(await read(), user).toEqual(expected[user]);
    }
  }

  test.each([
    'create view mine as select * from docs where owner = current_user_id()',
    'create view base as select * from docs where owner = CURRENT_USER_ID(); create view mine as select * from base',
    'create view mine as select * from docs where owner = claims_to_be_pure(id)',
    'create view mine as select * from docs where owner = (select last_user() from docs)',
    'create view mine as select * from docs where owner in (select name from current_users)',
    'create virtual table who using user_module; create view mine as select docs.* from docs join who on name = owner',
  ])('each user gets their own rows of: %s', async (view) => {
    const asMatrix = await corpusFor(view, { E: matrix('mine') });
    await expectEachUserSees(asMatrix.session, () => asMatrix.ids('[1, 1]'));
    const { session, ids } = await corpusFor(view, {
      E: matrix('docs'),
      m: { kind: 'mask', relation: 'mine', key: 'id' },
    });
    await expectEachUserSees(session, () => ids('m ▷ [1, 1]'));
    await expectEachUserSees(session, () => ids('[1, 1]', 'm'));
  });

  test.each([
    'top(1, w ⊙ [1, 1])',
    'threshold(0.5, w ⊙ [1, 1])',
    'stars > 0 ▷ [1, 1]',
    'top(1, when(stars > 0, 2, 1) ⊙ [1, 1])',
    'top(1, q)',
    'top(1, centroid(stars > 0))',
  ])("%s reads each user's own rows", async (program) => {
    const mine = { relation: 'mine', key: 'id' };
    const { session, ids } = await corpusFor(
      "create view mine as select *, 'only' as name from docs where owner = current_user_id()",
      {
        R: records('mine', ['stars']),
        E: matrix('docs'),
        w: { kind: 'weight', ...mine, columns: 'stars', normalize: 'max' },
        q: { kind: 'query', ...mine, key: 'name', columns: 'v', value: 'only' },
      },
    );
    await expectEachUserSees(session, () => ids(program));
  });

  test("a generated column that calls the app's function is read again", async () => {
    const { session, ids } = await corpusFor('alter table docs add column is_mine as (owner = claims_to_be_pure(id))', {
      R: records('docs', ['is_mine']),
      E: matrix('docs'),
    });
    await expectEachUserSees(session, () => ids('is_mine == 1 ▷ [1, 1]'));
  });

  test.each(["unixepoch('subsec')", "(julianday('now') - 2440587.5) * 86400"])(
    'a view that reads %s follows the clock',
    async (clock) => {
      const expires = Date.now() + 500;
      const view = `create view live as select * from docs where id = 1 or ${clock} < ${expires / 1000}`;
      const { ids } = await corpusFor(view, { E: matrix('live') });
      for (let i = 0; i < 3; i++) await ids('[1, 0]');
      await sleep(expires + 5 - Date.now());
      expect(await ids('[1, 0]')).toEqual([1]);
    },
  );

  test.each(['another file', 'the same path', 'memory'])(
    'a schema that is attached again, from %s, is read again',
    async (from) => {
      const here = scratch();
      const rows = (id: number) => `docs as select ${id} as id, '[1, 0]' as v`;
      for (const id of [1, 2]) new Database(here(`${id}.db`)).exec(`create table ${rows(id)}`).close();
      const attach = (id: number, path = here(`${id}.db`)) =>
        from === 'memory' ? `attach ':memory:' as t; create table t.${rows(id)}` : `attach '${path}' as t`;
      const { ids, database } = await sqliteCorpus(backend, attach(1), { E: matrix('t.docs') });
      if (from === 'the same path') renameSync(here('2.db'), here('1.db'));
      for (let i = 0; i < 3; i++) expect(await ids('[1, 0]')).toEqual([1]);
      database.exec(`detach t; ${from === 'the same path' ? attach(1) : attach(2)}`);
      expect(await ids('[1, 0]')).toEqual([2]);
    },
  );

  test.each([
    ["owner like 'ANN'", (database) => database.pragma('case_sensitive_like = on'), []],
    ["owner = lower('ANN')", (database) => database.function('lower', (_) => 'bob'), [2]],
  ])('a view where %s is read again once its function is redefined', async (filter, redefine, expected) => {
    const tables = `${DOCS} create view shown as select * from docs where ${filter}`;
    const { ids, database } = await sqliteCorpus(backend, tables, { E: matrix('shown') });
    for (let i = 0; i < 3; i++) expect(await ids('[1, 0]')).toEqual([1]);
    redefine(database);
    expect(await ids('[1, 0]')).toEqual(expected);
  });

  test('a database that is copied over the open file is read, though its version counters are the same', async () => {
    const here = scratch();
    for (const [id, columns] of [
      [1, 'id, v'],
      [2, 'v, id'],
    ]) {
      new Database(here(`${id}.db`))
        .exec(`create table docs(${columns}); insert into docs(id, v) values (${id}, '[1, 0]')`)
        .close();
    }
    // Otherwise the copy could fall within the same tick of the file system's clock.
    utimesSync(here('1.db'), 0, 0);
    const corpus = await open(here('1.db'), { E: matrix('docs') });
    onTestFinished(() => corpus.close());
    for (let i = 0; i < 3; i++) expect((await corpus.run('[1, 0]', { backend })).rows).toMatchObject([{ id: 1 }]);
    copyFileSync(here('2.db'), here('1.db'));
    expect(await corpus.run('[1, 0]', { backend })).toMatchObject({ rows: [{ id: 2 }], warnings: [] });
  });

  test("a rollback of the app's transaction during a rerank leaves none of its rows in the result", async () => {
    const judge = async (pool) => {
      if (database.inTransaction) database.exec('rollback');
      return pool.map(({ id }) => id);
    };
    const contract = { R: records('docs', ['owner', 'stars']), E: matrix('docs') };
    const { ids, database } = await sqliteCorpus(backend, DOCS, contract, { rerankers: { judge } });
    database.exec("begin; insert into docs values (3, 'cy', 9, '[1, 1]')");
    expect(await ids('weight(stars) ⊙ rerank(judge, [1, 1])')).toEqual([2, 1]);
  });
});

test.each([
  ['select * from docs', 'kernel'],
  ["select id, v from docs where lower(owner) like '%' and id in (select value from json_each('[1, 2]'))", 'kernel'],
  ['select id, max(v) as v from stored group by id', 'kernel'],
  ['select * from docs where random() is not null', 'sql'],
])('the view "%s" ends up on the backend %s', async (view, backend) => {
  const tables = `${DOCS} create virtual table stored using vec0(id integer primary key, v float[2]);
    insert into stored select id, v from docs; create view shown as ${view};
    create view fresh as select id from docs where date('now') > '2000'`;
  const contract = { E: matrix('shown'), m: { kind: 'mask', relation: 'fresh', key: 'id' } };
  const { run } = await sqliteCorpus('auto', tables, contract);
  await run('m ▷ [1, 0]');
  expect((await run('m ▷ [1, 0]')).stats.backend).toBe(backend);
});
