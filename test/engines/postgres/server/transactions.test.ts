/** Searches inside a transaction of the app's. */
import { sql } from 'kysely';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../../../src/index.js';
import { failure, range } from '../../../support/corpora.js';
import { CONTRACT, connect, DOCS, execute, idsOf, newDatabase } from '../../../support/postgres-server.js';

/** It reads the database both before and after its reranker. */
const RERANKED = 'top(1, E @ centroid(rerank(judge, top(1, [1, 0]))))';
const log = (db, n: number) => execute(db, `insert into log values (${n})`);
const logged = async (db) => (await execute(db, 'select n from log order by n')).map(({ n }) => n);
const settings = (db) => execute(db, 'select name, setting from pg_settings order by name');
const evenly = (pool) => pool.map(() => 1);

/** Each way in which an app can run some work in a transaction and commit it. */
const TRANSACTIONS = {
  'transaction()': (db, work) => db.transaction().execute(work),
  'startTransaction()': async (db, work) => {
    const trx = await db.startTransaction().execute();
    await work(trx).finally(() => trx.commit().execute());
  },
  'a hand-written BEGIN': (db, work) =>
    db.connection().execute(async (connection) => {
      await execute(connection, 'begin');
      await work(connection).finally(() => execute(connection, 'commit'));
    }),
};

const eachKind = test.each(Object.entries(TRANSACTIONS));

eachKind('in %s, every write that is concurrent with a search is stored', async (_, inTransaction) => {
  const { db } = await newDatabase();
  await inTransaction(db, async (trx) => {
    const [corpus, other] = [await open(trx, CONTRACT), await open(trx.withSchema('public'), CONTRACT)];
    const before = await settings(trx);
    const writeInTurn = async () => {
      for (const n of range(20)) await log(trx, n);
    };
    const [first, second, selected, compiled, oriented, failed] = await Promise.all([
      corpus.run('top(1, w ⊙ (E @ q))', { select: ['text'] }),
      other.run('top(1, [0, 1])'),
      other.sql("select id::int from algebra('top(1, [0, 1])')"),
      corpus.compile('top(1, [1, 0])').then(({ query }) => query.execute()),
      corpus.orient(),
      failure(corpus.sql('select 1 / 0')),
      writeInTurn(),
    ]);
    expect([first, second, selected, { rows: compiled }].map(idsOf)).toEqual([[1], [2], [2], [1]]);
    expect(oriented).toContainEqual(expect.objectContaining({ token: 'E', status: 'ok' }));
    expect(failed.code).toBe('bad_sql');
    expect(await settings(trx)).toEqual(before);
  });
  expect(await logged(db)).toEqual(range(20));
});

eachKind('in %s, a reranker can read and write the transaction', async (_, inTransaction) => {
  const { db } = await newDatabase();
  await inTransaction(db, async (trx) => {
    const judge = async (pool) => {
      await log(trx, 7);
      return evenly(pool);
    };
    const corpus = await open(trx, CONTRACT, { rerankers: { judge } });
    expect((await corpus.run(RERANKED, { select: ['text'] })).rows.map(({ text }) => text)).toEqual(['one']);
  });
  expect(await logged(db)).toEqual([7]);
});

eachKind('in %s, an abort or a close in the middle of a statement loses nothing', async (_, inTransaction) => {
  for (const how of ['abort', 'close']) {
    const { db, name } = await newDatabase();
    // The statement waits for a lock until the run has been stopped, and then fails.
    const blocker = await db.startTransaction().execute();
    await execute(blocker, 'select pg_advisory_xact_lock(1)');
    await inTransaction(db, async (trx) => {
      await log(trx, 1);
      const corpus = await open(trx, CONTRACT);
      const controller = new AbortController();
      const statement = 'select 1 / length(pg_advisory_xact_lock(1)::text)';
      const failed = failure(corpus.sql(statement, { signal: controller.signal }));
      const waiting = `select 1 from pg_stat_activity where datname = '${name}' and wait_event = 'advisory'`;
      await expect.poll(() => execute(db, waiting), { timeout: 30_000 }).toHaveLength(1);
      const stopped = how === 'abort' ? controller.abort(new Error('enough')) : corpus.close();
      void blocker.commit().execute();
      if (how === 'abort') expect((await failed).message).toBe('enough');
      else await stopped;
    });
    expect(await logged(db)).toEqual([1]);
  }
});

test('a search does not commit a hand-written BEGIN, and sees its rows', async () => {
  const { db } = await newDatabase();
  await db.connection().execute(async (connection) => {
    const corpus = await open(connection, CONTRACT);
    expect(idsOf(await corpus.run('top(1, E @ q)'))).toEqual([1]);
    await execute(connection, 'begin');
    await execute(connection, "insert into docs values (0, 'new', 4, '{1, 0}')");
    expect((await corpus.run('top(2, w ⊙ [1, 0])')).rows.map(({ score }) => score)).toEqual([1, 0.25]);
    await execute(connection, 'rollback');
    expect((await corpus.run('top(1, w ⊙ [1, 0])')).rows).toEqual([{ id: 1, score: 1, rank: 1 }]);
  });
});

test("a run on the app's pool causes no error in the app's log", async () => {
  const errors = [];
  const db = connect((await newDatabase()).url, { log: ({ error }) => void (error && errors.push(error)) });
  expect(idsOf(await (await open(db, CONTRACT)).run('top(1, [1, 0])'))).toEqual([1]);
  expect(errors).toEqual([]);
});

test("the app's savepoints keep their meaning, even one with the name of ours", async () => {
  const { db } = await newDatabase();
  const trx = await db.startTransaction().execute();
  const corpus = await open(trx, CONTRACT);
  const app = async () => {
    await log(trx, 1);
    const saved = await trx.savepoint('algebra').execute();
    await log(trx, 2);
    await failure(execute(trx, 'select 1 / 0'));
    expect(await failure(corpus.run('[1, 0]'))).toMatchObject({
      code: 'database',
      message: expect.stringContaining('An earlier statement failed'),
    });
    // The search has not repaired the transaction behind the app's back.
    expect((await failure(log(trx, 9))).code).toBe('25P02');
    await saved.rollbackToSavepoint('algebra').execute();
    await log(trx, 3);
  };
  await Promise.all([corpus.run('[1, 0]'), app()]);
  await trx.commit().execute();
  expect(await logged(db)).toEqual([1, 3]);
  expect((await failure(corpus.run('[1, 0]'))).code).toBe('closed');
});

test('an abort ends the wait for the connection or for a reranker', async () => {
  const { db } = await newDatabase();
  const blocker = await db.startTransaction().execute();
  await execute(blocker, 'select pg_advisory_xact_lock(1)');
  await db.transaction().execute(async (trx) => {
    const [queued, reranking] = [new AbortController(), new AbortController()];
    const judge = () => new Promise(() => reranking.abort(new Error('too slow')));
    const corpus = await open(trx, CONTRACT, { rerankers: { judge } });
    const blocked = execute(trx, 'select pg_advisory_xact_lock(1)');
    const failed = failure(corpus.run('[1, 0]', { signal: queued.signal }));
    queued.abort(new Error('no turn'));
    expect((await failed).message).toBe('no turn');
    await Promise.all([blocker.commit().execute(), blocked]);
    expect((await failure(corpus.run(RERANKED, { signal: reranking.signal }))).message).toBe('too slow');
    await log(trx, 1);
  });
  expect(await logged(db)).toEqual([1]);
});

test('a run that outlives its transaction leaves the next user of the connection alone', async () => {
  const { db, url } = await newDatabase();
  for (const statements of range(8)) {
    let [seen, endTransaction] = [0, undefined];
    const watched = connect(url, {
      log: () => void (endTransaction && seen++ === statements && endTransaction()),
    });
    let run: Promise<unknown>;
    await watched.transaction().execute(async (trx) => {
      const corpus = await open(trx, CONTRACT);
      await new Promise((resolve) => {
        endTransaction = resolve;
        run = corpus.run('top(1, w ⊙ (E @ q))', { select: ['text'] }).catch(({ code }) => code);
      });
    });
    await watched.transaction().execute(async (trx) => {
      await log(trx, statements);
      expect(await run).toBe('closed');
      await log(trx, statements);
    });
  }
  expect(await logged(db)).toEqual(range(8).flatMap((n) => [n, n]));
});

test.each([
  ['an update', [], "update docs set text = 'new', v = '{-1, 0}' where id = 1"],
  ['a second update', ['update docs set w = 2'], "update docs set text = 'new', v = '{-1, 0}' where id = 1"],
  [
    'a rollback to a savepoint',
    [
      "update docs set text = 'new', v = '{-1, 0}' where id = 1",
      'savepoint mine',
      "update docs set text = 'one', v = '{1, 0}' where id = 1",
    ],
    'rollback to savepoint mine',
  ],
])('after %s in the middle of a run, the result is of one state', async (_, before, during) => {
  const { db } = await newDatabase();
  const transaction = db.transaction().setIsolationLevel('repeatable read');
  await transaction.execute(async (trx) => {
    for (const statement of before) await execute(trx, statement);
    const judge = vi.fn(async (pool) => evenly(pool));
    judge.mockImplementationOnce((pool) => execute(trx, during).then(() => evenly(pool)));
    const corpus = await open(trx, CONTRACT, { rerankers: { judge } });
    const result = await corpus.run(RERANKED, { select: ['text'] });
    expect(result).toMatchObject({ rows: [{ id: 2, text: 'two' }], warnings: [] });
  });
});

test('a run fails with busy only if its rows change during every attempt', async () => {
  const { db } = await newDatabase();
  for (const [level, writer, expected] of [
    ['repeatable read', 'own', 'busy'],
    ['read committed', 'other', 'busy'],
    ['repeatable read', 'other', [1]],
  ]) {
    const transaction = db.transaction().setIsolationLevel(level);
    await transaction.execute(async (trx) => {
      const judge = async (pool) => {
        await sql`update docs set text = text || '!', v[2] = v[2] + 0.01`.execute(writer === 'own' ? trx : db);
        return evenly(pool);
      };
      const corpus = await open(trx, CONTRACT, { rerankers: { judge } });
      expect(await corpus.run(RERANKED, { select: ['text'] }).then(idsOf, ({ code }) => code)).toEqual(expected);
    });
  }
});

/** Opens a corpus on a transaction at read committed. `afterStatement` is awaited after each of its statements. */
async function openAtReadCommitted(url: string, afterStatement: () => Promise<unknown>) {
  const db = connect(url, { log: afterStatement });
  const trx = await db.startTransaction().execute();
  onTestFinished(() => trx.rollback().execute());
  return open(trx, { ...CONTRACT, R: { ...CONTRACT.R, fts: 'english' } });
}

test('at read committed, the result is of one state whenever another transaction commits', async () => {
  const { db, url } = await newDatabase();
  let remainingStatements = -1;
  const corpus = await openAtReadCommitted(url, async () => {
    if (remainingStatements-- === 0) await execute(db, "update docs set text = 'new', v = '{-1, 0}' where id = 1");
  });
  const texts = new Set();
  for (let delay = 0; remainingStatements < 0; delay++) {
    await execute(db, "update docs set text = 'one', v = '{1, 0}' where id = 1");
    remainingStatements = delay;
    texts.add((await corpus.run('top(1, [1, 0])', { select: ['text'] })).rows[0].text);
  }
  expect(texts).toEqual(new Set(['two', 'one']));
});

test.each([
  ['another table', 'insert into log values (1)'],
  ['a column that the run does not read', 'update docs set w = w + 1'],
  ['the searched table', "insert into docs select max(id) + 1, 'other words', 1, '{-1, 0}' from docs"],
])('at read committed, a run succeeds although %s changes after every statement', async (_, write) => {
  const { db, url } = await newDatabase();
  const corpus = await openAtReadCommitted(url, () => execute(db, write));
  for (const program of ['top(1, [1, 0])', 'top(1, kw(one))', 'top(1, kw(one) ⊕ top(2, [1, 0]))']) {
    const result = await corpus.run(program, { select: ['text'] });
    expect(result).toMatchObject({ rows: [{ id: 1, text: 'one' }], warnings: [] });
  }
});

test('a custom setting that changes during a run restarts it', async () => {
  const { db } = await newDatabase(`${DOCS};
    create view visible as select * from docs where id = current_setting('app.tenant')::int`);
  const contract = { R: { ...CONTRACT.R, relation: 'visible' }, E: { ...CONTRACT.E, relation: 'visible' } };
  await db.transaction().execute(async (trx) => {
    await execute(trx, "set local app.tenant = '1'");
    const judge = (pool) => execute(trx, "set local app.tenant = '2'").then(() => evenly(pool));
    const corpus = await open(trx, contract, { rerankers: { judge } });
    expect((await corpus.run(RERANKED, { select: ['text'] })).rows).toMatchObject([{ id: 2, text: 'two' }]);
  });
});

test("a setting that corpus.sql changes does not reach the app's transaction", async () => {
  const { db } = await newDatabase();
  await db.transaction().execute(async (trx) => {
    await execute(trx, "set local app.tenant = 'ann'");
    await (await open(trx, CONTRACT)).sql("select set_config('app.tenant', 'bob', false)");
    expect(await execute(trx, "select current_setting('app.tenant') as tenant")).toEqual([{ tenant: 'ann' }]);
  });
});
