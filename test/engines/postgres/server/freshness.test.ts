/** Ways in which what a statement sees can change while the server's snapshot text does not. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, test } from 'vitest';
import { open } from '../../../../src/index.js';
import {
  CONTRACT,
  connect,
  DOCS,
  execute,
  idsOf,
  kyselyOn,
  newDatabase,
  SERVER,
  urlOf,
} from '../../../support/postgres-server.js';

const CHANGE = "update docs set v = '{-1, 0}' where id = 1; update docs set w = 4 where id = 2";
const PROGRAM = 'w ⊙ (E @ q)';

/** The best score rests on two things that can be cached: the declared query, and the greatest weight. */
const best = async (corpus) => (await corpus.run(PROGRAM)).rows[0].score;
const [BEFORE, AFTER] = [1, 0.25];

async function replayed(primary) {
  const [{ lsn }] = await execute(primary, 'select pg_current_wal_lsn() as lsn');
  const standby = connect(urlOf('postgres', SERVER.standby));
  const caughtUp = () => execute(standby, `select pg_last_wal_replay_lsn() >= '${lsn}' as done`);
  await expect.poll(caughtUp, { timeout: 30_000 }).toEqual([{ done: true }]);
}

/** A writer whose commit does not show in a standby's snapshot text, since it lies between an older and a younger one. */
async function hiddenWriter(db, work) {
  const older = await db.startTransaction().execute();
  const writer = await db.startTransaction().execute();
  await execute(older, 'insert into log values (1)');
  await execute(writer, CHANGE);
  await execute(db, 'insert into log values (2)');
  await replayed(db);
  const commit = async () => {
    await writer.commit().execute();
    await replayed(db);
  };
  await work(commit).finally(() => older.rollback().execute());
}

test('a hot standby gives fresh rows while an older transaction is open on the primary', async () => {
  const { db, name } = await newDatabase();
  await hiddenWriter(db, async (commit) => {
    const corpus = await open(connect(urlOf(name, SERVER.standby)), CONTRACT);
    const before = await best(corpus);
    await commit();
    expect([before, await best(corpus)]).toEqual([BEFORE, AFTER]);
  });
});

test("on a hot standby, a commit during a run in the app's transaction restarts the run", async () => {
  const { db, name } = await newDatabase();
  await hiddenWriter(db, (commit) =>
    connect(urlOf(name, SERVER.standby))
      .transaction()
      .execute(async (trx) => {
        let committing: Promise<void>;
        const judge = async (pool) => {
          committing ??= commit();
          await committing;
          return pool.map(() => 1);
        };
        const corpus = await open(trx, CONTRACT, { rerankers: { judge } });
        const program = 'E @ centroid(rerank(judge, top(1, [1, 0])))';
        const during = await corpus.run(program);
        expect(during.rows).toEqual((await corpus.run(program)).rows);
      }),
  );
});

test('a pool that reaches two databases keeps them apart', async () => {
  const databases = [await newDatabase(), await newDatabase(`${DOCS}; ${CHANGE}`)];
  const pools = databases.map(({ url }) => new pg.Pool({ connectionString: url }));
  let current = 0;
  const db = kyselyOn({
    connect: () => pools[current].connect(),
    end: () => Promise.all(pools.map((pool) => pool.end())),
  });
  const corpus = await open(db, CONTRACT);
  expect(await best(corpus)).toBe(BEFORE);
  current = 1;
  expect(await best(corpus)).toBe(AFTER);
});

test.each([
  ['partition', 'partition by range (id)', 'create foreign table part partition of docs default'],
  ['child table', '', 'create foreign table part() inherits (docs)'],
])('a %s that is a foreign table is read again in each run', async (_, partitioning, child) => {
  const file = join(SERVER.folder, `${_.replace(' ', '-')}.csv`);
  const store = (weight: number) => writeFileSync(file, `1,one,1,"{1,0}"\n2,two,${weight},"{0,1}"\n`);
  const { db } = await newDatabase(`create extension file_fdw; create server files foreign data wrapper file_fdw;
    create table docs(id int, text text, w float8, v real[]) ${partitioning};
    ${child} server files options (filename '${file}', format 'csv')`);
  const corpus = await open(db, CONTRACT);
  store(1);
  expect(await best(corpus)).toBe(BEFORE);
  store(4);
  expect(await best(corpus)).toBe(AFTER);
});

test('a materialised view is fresh after its refresh', async () => {
  const { db } = await newDatabase(
    `${DOCS}; alter table docs rename to base; create materialized view docs as table base`,
  );
  const corpus = await open(db, CONTRACT);
  await execute(db, CHANGE.replaceAll('docs', 'base'));
  expect(await best(corpus)).toBe(BEFORE);
  await execute(db, 'refresh materialized view docs');
  expect(await best(corpus)).toBe(AFTER);
});

test("a change of the session's default for keyword search is followed", async () => {
  const { db } = await newDatabase(
    `${DOCS}; alter table docs add words tsvector; update docs set words = 'run' where id = 1`,
  );
  await db.connection().execute(async (connection) => {
    const corpus = await open(connection, { ...CONTRACT, R: { ...CONTRACT.R, fts: 'words' } });
    const found = [];
    for (const configuration of ['simple', 'english']) {
      await execute(connection, `set default_text_search_config = ${configuration}`);
      found.push(idsOf(await corpus.run('kw(running)')));
    }
    expect(found).toEqual([[], [1]]);
  });
});

const RELOAD = "insert into docs values (1, 'new', 1, '{1, 0}'), (3, 'new', 1, '{0, 1}')";

test.each([
  ['truncated', `truncate docs; ${RELOAD}`],
  ['dropped', `drop table docs; create table docs(id int, text text, w float8, v real[]); ${RELOAD}`],
  ['renamed', `alter table docs rename to old; create table docs(like old); ${RELOAD}`],
])('a run that waits while its table is %s and filled again gives the new rows', async (_, statements) => {
  for (const program of ['[1, 0]', 'E @ q']) {
    const { db, name } = await newDatabase();
    const corpus = await open(db, CONTRACT);
    const loader = await db.startTransaction().execute();
    await execute(loader, statements);
    const running = corpus.run(program);
    const waiting = `select 1 from pg_stat_activity where datname = '${name}' and wait_event = 'relation'`;
    await expect.poll(() => execute(db, waiting), { timeout: 30_000 }).toHaveLength(1);
    await loader.commit().execute();
    expect(idsOf(await running)).toEqual([1, 3]);
  }
});

test('the catalog is read without JIT compilation, and the rest of the run has the setting as it was', async () => {
  const { url } = await newDatabase();
  const plans = [];
  const pool = new pg.Pool({ connectionString: url, max: 1 });
  pool.on('connect', (client) => client.on('notice', ({ message }) => plans.push(message)));
  const db = kyselyOn(pool);
  await execute(
    db,
    "load 'auto_explain'; set auto_explain.log_min_duration = 0; set auto_explain.log_level = notice; set jit = on",
  );
  const { rows } = await (await open(db, CONTRACT)).sql("select current_setting('jit') as jit");
  expect(rows).toEqual([{ jit: 'on' }]);
  expect(plans.filter((plan) => plan.includes('pg_ts_config'))).toEqual([expect.not.stringContaining('JIT:')]);
});

test('a bad weight is found though its transaction began before the weights were last checked', async () => {
  const { db } = await newDatabase();
  const writer = await db.startTransaction().execute();
  await execute(writer, "update docs set w = 'NaN' where id = 2");
  await execute(db, 'insert into log values (1)');
  const corpus = await open(db, CONTRACT);
  expect(await best(corpus)).toBe(BEFORE);
  await writer.commit().execute();
  await expect(corpus.run(PROGRAM)).rejects.toThrow('which is not a finite number');
});

test('a role that may read only some columns, and so not xmin, can search', async () => {
  const { db, name } = await newDatabase();
  const role = `columns_${name}`;
  await execute(db, `create role ${role}`);
  await execute(db, `grant select on all tables in schema public to ${role}`);
  await execute(db, `revoke select on docs from ${role}; grant select (id, text, v, w) on docs to ${role}`);
  const corpus = await open(
    kyselyOn(new pg.Pool({ connectionString: urlOf(name), options: `-c role=${role}` })),
    CONTRACT,
  );
  expect(await best(corpus)).toBe(BEFORE);
  await execute(db, CHANGE);
  expect(await best(corpus)).toBe(AFTER);
});
