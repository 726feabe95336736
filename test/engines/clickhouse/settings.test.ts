import { sql } from 'kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sessionOf } from '../../../src/api/corpus.js';
import { open } from '../../../src/index.js';
import { READER } from '../../support/cluster.js';
import { IS_CURRENT, idsOf, matrixOn, oneNode, twoNodes } from '../../support/cluster-engine.js';
import { failure } from '../../support/corpora.js';

/** The best match for [1, 0] is the last row, so a scan that ends early misses it. */
const FILL = 'select toInt64(number) as id, [toFloat32(number), 20000] as v from system.numbers limit 20000';
const TABLE = '(id Int64, v Array(Float32)) engine = MergeTree order by id';

test('a statement runs with every overflow mode that the server has set to throw', async () => {
  const server = await oneNode();
  await server.execute(`create table modes ${TABLE}`);
  const modes = "from system.settings where name like '%overflow_mode%' order by name";
  const all = await server.select(`select name ${modes}`);
  expect(all.length).toBeGreaterThanOrEqual(9);
  const contract = { E: matrixOn('modes') };
  if (IS_CURRENT) await server.execute(`set ${all.map(({ name }) => `${name} = 'break'`)}`);
  const corpus = await (IS_CURRENT ? server.open(contract) : (await twoNodes()).open(contract, 'cutting'));
  const { rows } = await corpus.sql(`select name, value ${modes}`);
  expect(rows).toEqual(all.map(({ name }) => ({ name, value: 'throw' })));
});

describe.runIf(IS_CURRENT)('on a current server', () => {
  async function under(profile: Record<string, string | number>) {
    const server = await oneNode();
    await server.execute(`create or replace table many ${TABLE}`, `insert into many ${FILL}`);
    onTestFinished(() => server.execute(`set ${Object.keys(profile).map((name) => `${name} = default`)}`));
    await server.execute(`set ${Object.entries(profile).map(([name, value]) => `${name} = '${value}'`)}`);
    return server.open({ E: matrixOn('many') });
  }

  test('a limit on the rows that a leaf reads is an error', async () => {
    const corpus = await under({ max_rows_to_read_leaf: 5000, read_overflow_mode_leaf: 'break' });
    expect((await failure(corpus.run('top(1, [1, 0])'))).message).toContain('max_rows_to_read_leaf');
  });

  test.each([
    { limit: 1 },
    { offset: 1 },
    { use_query_cache: 1, offset: 2 },
    { additional_result_filter: 'rowNumberInAllBlocks() = 0' },
    { output_format_float_precision: 2, output_format_always_write_decimal_point_in_float_and_decimal: 1 },
    { output_format_json_quote_64bit_floats: 1, aggregate_functions_null_for_empty: 1 },
  ])('%j changes no result', async (profile) => {
    const { rows } = await (await under(profile)).run('top(2, [1, 0])');
    const cosine = (x: number) => Math.fround(x / Math.hypot(x, 20000));
    expect(rows).toEqual([19999, 19998].map((id, i) => ({ id, score: cosine(id), rank: i + 1 })));
  });
});

describe.runIf(!IS_CURRENT)('over HTTP', () => {
  async function withTable() {
    const server = await twoNodes();
    await server.onBoth(
      `create table if not exists part (id Int64, v Array(Float32))
        engine = MergeTree order by intHash32(id) sample by intHash32(id)`,
      'truncate table part',
    );
    await server.on(0, `create table if not exists whole as part engine = Distributed(pair, ${server.database}, part)`);
    await server.on(0, 'insert into part values (-1, [0, 1])');
    await server.on(1, `insert into part ${FILL}`);
    return server;
  }
  const contract = { E: matrixOn('whole') };

  test('a profile that cuts groups, sets or distinct rows gives an error', async () => {
    const corpus = await (await withTable()).open(
      { ...contract, m: { kind: 'mask', relation: 'whole', key: 'id' } },
      'cutting',
    );
    expect(await idsOf(corpus, 'top(1, [1, 0])')).toEqual([19999]);
    for (const statement of ['select distinct id from whole', 'select id from whole group by id'])
      expect((await failure(corpus.sql(statement))).message).toMatch(/limit/i);
  });

  test("a limit in the profile of a shard's user is an error too", async () => {
    const server = await withTable();
    await server.on(0, `create table cut as part engine = Distributed(cutting, ${server.database}, part)`);
    const corpus = await server.open({ E: { ...matrixOn('cut'), dimensions: 2 } });
    expect((await failure(corpus.run('top(1, [1, 0])'))).message).toMatch(/Limit for rows to read exceeded/);
  });

  test('a profile that leaves shards unmerged, or reads one share of the rows, changes no result', async () => {
    const server = await withTable();
    const [plain, unusual] = [await server.open(contract), await server.open(contract, 'unusual')];
    expect(await idsOf(unusual, 'top(9, [1, 0])')).toEqual(await idsOf(plain, 'top(9, [1, 0])'));
    expect(await unusual.orient()).toEqual(await plain.orient());
  });

  test.each(['default', 'readonly2'])('the user %s can select with sql, and cannot write', async (user) => {
    const server = await withTable();
    const corpus = await server.open(contract, user);
    expect((await corpus.sql("select id from algebra('top(1, [1, 0])')")).rows).toEqual([{ id: 19999 }]);
    const level = await corpus.sql("select value from system.settings where name = 'readonly'");
    expect(level.rows).toEqual([{ value: user === 'default' ? '1' : '2' }]);
    // This passes by the check of the statement's first word, to show that the server itself refuses.
    const { engine } = sessionOf(corpus).connection;
    const write = engine.transact(({ snapshot }) =>
      snapshot.readOnly(sql`insert into part select * from part`, Infinity),
    );
    expect(await failure(write)).toMatchObject({ code: 'bad_sql' });
    expect(await server.on(0, 'select count() from part')).toBe('1\n');
  });

  test('a user with readonly = 1 is refused, with the fix', async () => {
    expect(await failure((await withTable()).open(contract, 'readonly1'))).toMatchObject({
      code: 'cannot_open',
      hint: expect.stringContaining('readonly = 2'),
    });
  });

  test('a URL may give the user, the password, the database and settings as options', async () => {
    const { url, database } = await withTable();
    const options = {
      user: READER.name,
      password: READER.password,
      database,
      secure: 'false',
      max_threads: '3',
      readonly: '1',
    };
    const corpus = await open(`clickhouse://${new URL(url).host}?${new URLSearchParams(options)}`, contract);
    onTestFinished(() => corpus.close());
    expect(await idsOf(corpus, 'top(1, [1, 0])')).toEqual([19999]);
    const { rows } = await corpus.sql(
      "select user, (select value from system.settings where name = 'max_threads') as threads from system.processes where query like '%as threads%'",
    );
    expect(rows).toEqual([{ user: READER.name, threads: '3' }]);
  });

  test.each([
    ['?sslmode=s3cret', 'The option sslmode of the ClickHouse URL is not supported'],
    ['?read_overflow_mode=break', "can only be 'throw'"],
    ['?readonly=0', "can only be '1' or '2'"],
    ['?secure=s3cret', 'must be true or false'],
    ['?user=other', 'contradicts another part'],
    ['?database=other', 'contradicts another part'],
    ['?max_threads=1&max_threads=2', 'is given twice'],
    ['?s3cret@rest', 'malformed'],
    ['#s3cret', 'malformed'],
    ['_missing', 'could not be reached'],
  ])('a URL that ends in %s is refused', async (options, message) => {
    const error = await failure((await twoNodes()).open(contract, 'default', options));
    expect(error).toMatchObject({ code: 'cannot_open', message: expect.stringContaining(message) });
    expect(error.message).not.toContain('s3cret');
  });

  test('an error that quotes the word password, or an unknown database, is an error of the statement', async () => {
    const corpus = await (await withTable()).open(contract);
    for (const statement of ['select password from part', 'select 1 from nowhere.part'])
      expect((await failure(corpus.sql(statement))).code).toBe('bad_sql');
  });
});
