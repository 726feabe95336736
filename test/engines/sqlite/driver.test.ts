/** The SQLite driver's interface, and connections that cannot load sqlite-vec. */
import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { expect, onTestFinished, test } from 'vitest';
import { driverFor } from '../../../src/engines/sqlite/bindings/recognise.js';
import { open } from '../../../src/index.js';
import { failure, scratch } from '../../support/corpora.js';
import { DOCS, matrix, PLAIN } from '../../support/sqlite.js';

function connection() {
  const database = new Database(':memory:').exec(DOCS);
  onTestFinished(() => void database.close());
  return database;
}

/** A connection always gets the same driver, so `open` meets the one that refuses. */
function connectionWithoutExtensions(database = connection()) {
  driverFor(database).loadExtension = () => {
    throw new Error('extensions are forbidden');
  };
  return database;
}

test('without sqlite-vec, every row is scored, and only stock functions and vec0 tables are refused', async () => {
  const path = scratch()('vec.db');
  const writer = new Database(path).exec(DOCS);
  load(writer);
  writer.exec('create virtual table pictures using vec0(id integer primary key, v float[2])').close();
  const database = connectionWithoutExtensions(new Database(path));
  const corpus = await open(database, { ...PLAIN, P: matrix('pictures') });
  const best = [{ id: 3, score: 1, rank: 1 }];
  expect(await corpus.run('top(1, E @ [0, 1])', { backend: 'sql' })).toMatchObject({
    rows: best,
    stats: { settled: 3 },
  });
  expect(await (await corpus.compile('top(1, E @ [0, 1])')).query.execute()).toEqual(best);
  const cause = 'but sqlite-vec could not be loaded: extensions are forbidden';
  expect((await failure(corpus.compile('E @ [0, 1]', { exact: false }))).message).toContain(cause);
  expect((await failure(corpus.run('P @ [0, 1]'))).message).toContain(`pictures needs sqlite-vec, ${cause}`);
  await corpus.close();
  database.close();
});

test('an extensionPath that cannot be loaded is an error, which leaves the connection open', async () => {
  const database = connectionWithoutExtensions();
  expect(await failure(open(database, PLAIN, { extensionPath: 'vec0' }))).toMatchObject({
    code: 'cannot_open',
    message: 'sqlite-vec could not be loaded: extensions are forbidden',
  });
  expect(database.open).toBe(true);
});

test('a connection that already has sqlite-vec need not load it', async () => {
  const database = connectionWithoutExtensions();
  load(database);
  const corpus = await open(database, PLAIN);
  const { query } = await corpus.compile('top(1, [0, 1])', { exact: false });
  expect(await query.execute()).toEqual([{ id: 3, score: 1, rank: 1 }]);
  await corpus.close();
});

test('corpora that share a connection each count the rows that they settle', async () => {
  const database = connection();
  for (const corpus of [await open(database, PLAIN), await open(database, PLAIN)]) {
    expect((await corpus.run('[1, 0]', { backend: 'sql' })).stats.settled).toBe(3);
    await corpus.close();
  }
});

test('integers keep every digit, and rows as arrays keep columns of one name', () => {
  const driver = driverFor(connection());
  expect(driver.prepare('select ? + 1 as n').get([2n ** 60n])).toEqual({ n: 2n ** 60n + 1n });
  const twice = driver.prepare('select 1 as a, 2 as a', 'arrays');
  expect([twice.columnNames(), twice.all()]).toEqual([['a', 'a'], [[1n, 2n]]]);
});

test('each kind of failure is told apart', () => {
  const driver = driverFor(connection());
  function kindOf(call: () => unknown) {
    try {
      call();
    } catch (error) {
      return driver.classify(error);
    }
    throw new Error('Expected an error');
  }
  expect(kindOf(() => driver.exec('insert into docs(id) values (1)'))).toBe('SQLITE_CONSTRAINT_PRIMARYKEY');
  expect(kindOf(() => driver.prepare('select ?').get([true]))).toBe('unbindable_value');
  expect(kindOf(() => driver.prepare('select ?').get())).toBe('misuse');
  expect(
    kindOf(() => {
      for (const _ of driver.prepare('select id from docs').iterate()) driver.prepare('begin').run();
    }),
  ).toBe('iteration_in_progress');
  expect(driver.classify(new Error('from the app'))).toBeUndefined();
});
