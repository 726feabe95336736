/** libsql, and Kysely on SQLite. test/package/runtimes.test.ts has node:sqlite and bun:sqlite, which need other runtimes. */
import { existsSync } from 'node:fs';
import Database from 'better-sqlite3';
import { CamelCasePlugin, DummyDriver, Kysely, SqliteDialect } from 'kysely';
import Libsql from 'libsql';
import AsyncLibsql from 'libsql/promise';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as library from '../../../src/index.js';
import { failure, scratch } from '../../support/corpora.js';
import { transcriptOf } from '../../support/driver-scenario.js';
import { DOCS, PLAIN } from '../../support/sqlite.js';

const { open } = library;
const kyselyOn = (database, plugins = []) => new Kysely({ dialect: new SqliteDialect({ database }), plugins });
const ids = async (corpus, program = '[1, 0]', options = {}) =>
  (await corpus.run(program, options)).rows.map(({ id }) => id);

async function opened(source, options = {}) {
  const corpus = await open(source, PLAIN, options);
  onTestFinished(() => corpus.close());
  return corpus;
}

function docs(Binding) {
  const database = new Binding(':memory:');
  database.exec(DOCS);
  return database;
}

test('libsql, and a Kysely on it, give what better-sqlite3 gives', async () => {
  const expected = await transcriptOf(library, { connect: (path) => new Database(path) }, scratch()());
  expect(expected.filter((line) => line.includes('"rank":1')).length).toBeGreaterThan(200);
  const connect = (path) => new Libsql(path);
  expect(await transcriptOf(library, { connect, source: (each) => kyselyOn(each) }, scratch()())).toEqual(expected);
});

describe('libsql, which cannot define functions', () => {
  test('explain shows the statement that reads the vectors', async () => {
    const { sql } = await (await opened(docs(Libsql))).explain('top(1, n == 2 |> [1, 0])', { backend: 'sql' });
    expect(sql).toEqual([expect.stringMatching(/^select .*"v" as "vector" from "docs" .*"n" collate binary = \?/)]);
    expect(sql[0]).not.toContain('algebra_');
  });

  test('a compiled query holds exact rows, or with exact: false scores them when it runs', async () => {
    const database = docs(Libsql);
    const corpus = await opened(database);
    const exact = await corpus.compile('top(1, [1, 0])');
    const stock = await corpus.compile('top(1, [1, 0])', { exact: false });
    database.exec('delete from docs where id = 1');
    expect(await exact.query.execute()).toEqual([{ id: 1, score: 1, rank: 1 }]);
    expect(await stock.query.execute()).toEqual([{ id: 2, score: expect.closeTo(Math.SQRT1_2), rank: 1 }]);
  });

  test('a search does not undo a write whose rows the app is still reading', async () => {
    const database = docs(Libsql);
    const corpus = await opened(database);
    const insert = "insert into docs(v) select '[-1, 0]' from generate_series(1, 300) returning id";
    let seen = 0;
    for (const _ of database.prepare(insert).iterate()) if (seen++ === 0) expect(await ids(corpus)).toHaveLength(303);
    expect([seen, (await ids(corpus)).length]).toEqual([300, 303]);
  });

  test('corpus.sql cannot use its functions for files', async () => {
    const [corpus, path] = [await opened(docs(Libsql)), scratch()('written')];
    for (const call of ['writefile', '"WriteFile" ', 'writefile/**/'])
      expect((await failure(corpus.sql(`select ${call}(?, 'x')`, { values: [path] }))).message).toMatch(
        /beyond the database/,
      );
    expect((await failure(corpus.sql('select * from fsdir(?)', { values: [path] }))).code).toBe('bad_sql');
    expect(existsSync(path)).toBe(false);
    expect((await corpus.sql("select 'fs.readFile' as name")).rows).toEqual([{ name: 'fs.readFile' }]);
  });

  test('its asynchronous API and a closed connection are refused', async () => {
    expect((await failure(open(new AsyncLibsql(':memory:'), PLAIN))).message).toContain('libsql/promise');
    const database = docs(Libsql);
    database.close();
    expect((await failure(open(database, PLAIN))).message).toBe('This libsql connection is closed.');
  });
});

describe('a Kysely on SQLite', () => {
  test('is searched through its own connection, and the binding is left as it was', async () => {
    const { prepare } = Database.prototype;
    const db = new Kysely({
      dialect: new SqliteDialect({ database: async () => docs(Database) }),
      log: () => undefined,
    });
    const corpus = await opened(db);
    expect(Database.prototype.prepare).toBe(prepare);
    await db.deleteFrom('docs').where('id', '=', 1).execute();
    expect(await ids(corpus)).toEqual([2, 3]);
  });

  test("a search and a compiled query wait for another caller's transaction, unless they are aborted", async () => {
    const db = kyselyOn(docs(Database));
    const corpus = await opened(db);
    const { query } = await corpus.compile('top(1, [1, 0])');
    const transaction = await db.startTransaction().execute();
    await transaction.deleteFrom('docs').execute();
    const waiting = Promise.all([ids(corpus), query.execute()]);
    expect((await failure(corpus.run('[1, 0]', { signal: AbortSignal.timeout(20) }))).name).toBe('TimeoutError');
    await transaction.rollback().execute();
    expect(await waiting).toEqual([[1, 2, 3], [{ id: 1, score: 1, rank: 1 }]]);
  });

  test('a corpus on a transaction sees its writes', async () => {
    await kyselyOn(docs(Database))
      .transaction()
      .execute(async (transaction) => {
        await transaction.deleteFrom('docs').where('id', '=', 2).execute();
        expect(await ids(await opened(transaction))).toEqual([1, 3]);
      });
  });

  test('a reranker can query it', async () => {
    const db = kyselyOn(docs(Database));
    const byId = async (pool) =>
      (await db.selectFrom('docs').select('id').limit(pool.length).execute()).map(({ id }) => id);
    expect(await ids(await opened(db, { rerankers: { byId } }), 'rerank(byId, top(3, [1, 0]))')).toEqual([3, 2, 1]);
  });

  test('a plugin that changes which rows are read is refused', async () => {
    const db = kyselyOn(docs(Database), [new CamelCasePlugin()]);
    expect(await ids(await opened(db))).toEqual([1, 2, 3]);
    const where = db.selectFrom('docs').where('tenant', '=', 'a').toOperationNode().where;
    const oneTenant = {
      transformQuery: ({ node }) => ({ ...node, where }),
      transformResult: async ({ result }) => result,
    };
    expect((await failure(ids(await opened(db.withPlugin(oneTenant))))).message).toContain(
      'which a search cannot follow',
    );
    expect((await failure(ids(await opened(db.withSchema('other'))))).message).toContain('cannot follow withSchema');
  });

  test('one with no connection in this thread is refused', async () => {
    const dialect = Object.assign(new SqliteDialect({}), { createDriver: () => new DummyDriver() });
    expect(await failure(open(new Kysely({ dialect }), PLAIN))).toMatchObject({
      code: 'bad_option',
      hint: 'If it is on SQLite, pass the connection that it wraps, or the path of the file.',
    });
  });
});
