/** Writes are applied to what a corpus holds in memory if a change log accounts for them, and cause a reload if not. */
import { copyFileSync, readFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SqlSource } from '../../../compiler/sql/sql-source.js';
import { toSchema } from '../../../src/contract/read.js';
import { driverFor } from '../../../src/engines/sqlite/bindings/recognise.js';
import { SqliteMatrixReader } from '../../../src/engines/sqlite/matrix-reader.js';
import { open } from '../../../src/index.js';
import { track } from '../../../src/indexing/track.js';
import { scratch } from '../../support/corpora.js';
import { matrix, records, sqliteCorpus } from '../../support/sqlite.js';

const ROWS = `insert into docs(id, slug, n, v) values ('a', 'x', 1, '[1, 0]'), ('b', 'y', 2, '[1, 1]'), ('c', 'z', 3, '[0, 1]');
  create table unrelated(x);`;
const DOCS = `create table docs(id text primary key, slug text unique, n integer, v); ${ROWS}`;
const CONTRACT = { R: records('docs', ['slug', 'n']), E: matrix('docs') };
const PROGRAMS = ['[1, 0]', 'top(2, n >= 2 ▷ [1, 0])', 'top(1, weight(n) ⊙ [1, 0.5])'];

function spy(prototype, method) {
  const spied = vi.spyOn(prototype, method);
  onTestFinished(() => spied.mockRestore());
  return spied;
}

/** @param log `file` tracks the database and opens it by path. `own` reads on the connection that writes. */
async function start(log: string, tables = DOCS, contract: object = CONTRACT, programs = PROGRAMS) {
  const path = scratch()('corpus.db');
  const connect = () => {
    const connection = new Database(path);
    onTestFinished(() => void connection.close());
    load(connection);
    return connection.exec('pragma synchronous = off');
  };
  const database = connect().exec(tables);
  const retrack = () => track(driverFor(database), toSchema(contract));
  if (log === 'file') retrack();
  const corpus = await open(log === 'file' ? path : database, contract);
  onTestFinished(() => corpus.close());
  const loads = spy(SqliteMatrixReader.prototype, 'batches');

  /** Compares the corpus with a new one on the sql backend, and returns whether it had to load the matrix. */
  async function reloads() {
    loads.mockClear();
    const fresh = await open(database.inTransaction ? database : path, contract);
    const outcome = (each, program, backend) =>
      each.run(program, { backend }).then(
        ({ rows, warnings }) => ({ rows, warnings }),
        (error) => error.code ?? Promise.reject(error),
      );
    for (const program of programs)
      expect(await outcome(corpus, program, 'kernel'), program).toEqual(await outcome(fresh, program, 'sql'));
    await fresh.close();
    return loads.mock.calls.length > 0;
  }
  await reloads();
  // The first write on the app's connection is what starts its log.
  database.exec('insert into unrelated values (0)');
  await reloads();
  return { path, database, connect, corpus, retrack, reloads };
}

describe.each(['file', 'own'])('with the %s log', (log) => {
  test('these writes keep the index', async () => {
    const { database, reloads } = await start(log);
    for (const write of [
      'insert into unrelated values (1)',
      "insert into docs values ('d', 'w', 9, '[2, 1]')",
      "update docs set n = 7 where id = 'a'",
      "update docs set v = null where id = 'd'",
      "update docs set id = 'e' where id = 'a'",
      "replace into docs values ('b', 'y', 5, '[-1, 0]')",
      "replace into docs values ('f', 'z', 5, '[3, 1]')",
      "update or replace docs set slug = 'y' where id = 'f'",
      "replace into docs(rowid, id, n, v) values (1, 'g', 2, '[1, 3]')",
      "update or replace docs set rowid = 1 where id = 'f'",
      "insert into docs values ('f', 'q', 1, '[1, 0]') on conflict(id) do update set n = 0",
      "begin; insert into docs values ('j', 'j', 4, '[1, 0]'); rollback",
    ]) {
      database.exec(write);
      expect(await reloads(), write).toBe(false);
    }
  });

  test('a bad vector or weight is refused from its write until its repair', async () => {
    const { database, corpus, reloads } = await start(log);
    for (const [spoil, repair] of [
      ["v = '[1, 0, 0]'", "v = '[1, 2]'"],
      ["n = 'many'", 'n = 4'],
    ]) {
      database.exec(`update docs set ${spoil} where id = 'b'`);
      await expect(corpus.run(PROGRAMS[2], { backend: 'kernel' })).rejects.toThrow('"b"');
      database.exec("update docs set n = n + 1 where id = 'a'");
      await reloads();
      database.exec(`update docs set ${repair} where id = 'b'`);
      expect(await reloads()).toBe(false);
    }
  });

  test('a key that ignores case is replaced by its other spelling', async () => {
    const { database, reloads } = await start(log, DOCS.replace('primary key', 'primary key collate nocase'));
    for (const write of [
      "replace into docs values ('A', 'w', 5, '[1, 4]')",
      "update docs set id = 'B' where id = 'b'",
    ]) {
      database.exec(write);
      expect(await reloads(), write).toBe(false);
    }
  });

  test.each([
    ['VACUUM', "delete from docs where id = 'a'; vacuum"],
    ['a new column', "alter table docs add column more; delete from docs where id = 'a'"],
    ['a table that was made again', `drop table docs; drop table unrelated; ${DOCS.replace("'[1, 0]'", "'[-1, 0]'")}`],
    [
      'more writes than the log keeps',
      `delete from docs where id = 'a';
       with recursive n(i) as (select 1 union all select i + 1 from n where i < 5000) insert into docs(id) select i from n;
       delete from docs where v is null`,
    ],
    [
      'more rows than the index has room for',
      "with recursive n(i) as (select 1 union all select i + 1 from n where i < 300) insert into docs select i, i, i, '[1, 2]' from n",
    ],
  ])('the index is loaded again after %s', async (_, write) => {
    const { database, reloads } = await start(log);
    database.exec(write);
    expect(await reloads()).toBe(true);
  });

  test.each([
    ['an index on an expression', 'create unique index lowered on docs(lower(slug))', "('d', 'X', 1, '[0, 1]')"],
    ['a partial index', 'create unique index some on docs(n) where n < 3', "('d', 'w', 1, '[0, 1]')"],
  ])('a row that REPLACE deletes through %s is gone', async (_, index, row) => {
    const { database, reloads } = await start(log, DOCS + index);
    database.exec(`replace into docs values ${row}`);
    expect(await reloads()).toBe(true);
  });

  test('a newer trigger that keeps those of the log from firing does not hide a write', async () => {
    const { database, reloads } = await start(log);
    database.exec(
      `create ${log === 'own' ? 'temp' : ''} trigger quiet after delete on docs begin select raise(ignore); end`,
    );
    await reloads();
    database.exec("delete from docs where id = 'a'");
    expect(await reloads()).toBe(true);
  });

  test.each([
    ['a view', 'create view vectors as select id, v from docs where n < 3', 'update docs set n = 4 - n'],
    [
      'a vec0 table',
      'create virtual table vectors using vec0(id text primary key, v float[2]); insert into vectors select id, v from docs',
      "update vectors set v = '[-1, 0]' where id = 'a'",
    ],
  ])('%s is loaded again after a write', async (_, vectors, write) => {
    const { database, reloads } = await start(log, DOCS + vectors, { ...CONTRACT, E: matrix('vectors') });
    database.exec(write);
    expect(await reloads()).toBe(true);
  });

  test('a row may enter and leave a selector, a link and a view that serves as a mask', async () => {
    const tables = `${DOCS} create table tags(doc text, tag text); insert into tags values ('a', 'red');
      create view odd as select id from docs where n % 2 = 1`;
    const contract = {
      ...CONTRACT,
      E: matrix('docs', { selector: { n: 1 } }),
      tags: { kind: 'link', relation: 'tags', key: 'doc', columns: ['tag'] },
      odd: { kind: 'mask', relation: 'odd', key: 'id' },
    };
    const programs = ['[1, 0]', 'tags == "red" ▷ [1, 0]', 'odd ▷ [1, 0]'];
    const { database, corpus, reloads } = await start(log, tables, contract, programs);
    expect((await corpus.run(programs[1])).rows).toMatchObject([{ id: 'a' }]);
    for (const write of [
      "update docs set n = 1 where id = 'b'",
      "update tags set doc = 'b'",
      "update docs set n = 2 where id = 'a'",
    ]) {
      database.exec(write);
      expect(await reloads(), write).toBe(false);
    }
  });

  test('after a write, the checks of stored data read only the changed rows', async () => {
    const { database, corpus } = await start(log);
    const checks = spy(SqlSource.prototype, 'findInvalidValue');
    database.exec("update docs set n = 5 where id = 'b'");
    await corpus.run(PROGRAMS[2]);
    database.exec('insert into unrelated values (1)');
    await corpus.run(PROGRAMS[2]);
    expect(checks.mock.calls.map(([, filter]) => filter)).toEqual([{ kind: 'ids', ids: ['b'] }]);
  });

  const WAITING = ['sum(rerank(judge, [1, 0]), [0, 1])', 'sum(top(2, [0, 1]), rerank(judge, rows()))'];
  test.each(WAITING)('a run that waits for a reranker does not mix two versions of the index: %s', async (program) => {
    const { path, database } = await start(log);
    let writes = 1;
    const judge = async (pool) => {
      if (writes-- > 0) database.exec("delete from docs where id = 'a'");
      await corpus.run('[1, 0]', { backend: 'kernel' });
      return pool.map(() => 10);
    };
    const corpus = await open(log === 'file' ? path : database, CONTRACT, { rerankers: { judge } });
    onTestFinished(() => corpus.close());
    const { rows } = await corpus.run(program, { backend: 'kernel' });
    expect(rows.map(({ id }) => id)).toEqual(['c', 'b']);
  });
});

describe('the log in the file', () => {
  test('stays bounded', async () => {
    const { database } = await start('file');
    database.exec(
      'with recursive n(i) as (select 1 union all select i + 1 from n where i < 30000) insert into docs(id) select i from n',
    );
    expect(database.prepare('select count(*) from algebra_changes').pluck().get()).toBeLessThanOrEqual(8256);
  });

  test('is not trusted over a time when a trigger was missing', async () => {
    const { database, retrack, reloads } = await start('file');
    const drop = 'drop trigger "algebra_changes after delete ""docs"".""id"""';
    database.exec(`${drop}; delete from docs where id = 'a'`);
    retrack();
    expect(await reloads()).toBe(true);
    database.exec(drop);
    await reloads();
    database.exec("delete from docs where id = 'b'");
    expect(await reloads()).toBe(true);
  });

  test('shows a backup that was restored and then written up to the same position', async () => {
    const { path, database, connect, reloads } = await start('file');
    copyFileSync(path, `${path}.backup`);
    database.exec("delete from docs where id = 'a'");
    expect(await reloads()).toBe(false);
    copyFileSync(`${path}.backup`, path);
    connect().exec("delete from docs where id = 'b'");
    expect(await reloads()).toBe(true);
  });
});

describe("the log of the app's connection", () => {
  test('is not in the file, and goes when the corpus is closed', async () => {
    const { path, database, corpus } = await start('own');
    const temporary = database.prepare('select count(*) from temp.sqlite_schema').pluck();
    expect(temporary.get()).toBeGreaterThan(0);
    expect(readFileSync(path).includes('algebra')).toBe(false);
    await corpus.close();
    expect(temporary.get()).toBe(0);
  });

  test("is not trusted after another connection's write", async () => {
    const { connect, reloads } = await start('own');
    connect().exec("delete from docs where id = 'a'");
    expect(await reloads()).toBe(true);
  });

  test('follows a transaction, and sees its rollback though another write takes the same position', async () => {
    const { database, reloads } = await start('own');
    database.exec("begin; savepoint s; delete from docs where id = 'a'");
    expect(await reloads()).toBe(false);
    database.exec("rollback to s; delete from docs where id = 'b'");
    expect(await reloads()).toBe(true);
    database.exec('rollback');
    expect(await reloads()).toBe(true);
  });

  test('does not keep the app from dropping a column', async () => {
    const tables = `${DOCS} alter table docs add column code; create unique index codes on docs(code)`;
    const { database, reloads } = await start('own', tables);
    database.exec('drop index codes; alter table docs drop column code');
    expect(await reloads()).toBe(true);
  });

  test('is done without under query_only', async () => {
    const { database, ids } = await sqliteCorpus('kernel', DOCS, CONTRACT);
    await ids('[1, 0]');
    database.exec("delete from docs where id = 'b'; pragma query_only = on");
    expect(await ids('[1, 0]')).toEqual(['a', 'c']);
  });
});
