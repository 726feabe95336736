import { describe, expect, onTestFinished, test } from 'vitest';
import { IS_CURRENT, idsOf, matrixOn, oneNode, twoNodes } from '../../support/cluster-engine.js';
import { failure } from '../../support/corpora.js';

const COLUMNS = '(id Int64, tag String, v Array(Float32))';
const VERSIONED = "id Int64, tag String, v Array(Float32), version UInt8 materialized tag = 'new'";
/** Row 1 was the best match for [1, 0], and is now the worst. Each list is inserted as a part of its own. */
const VERSIONS = ["(1, 'old', [1, 0]), (2, 'two', [1, 1])", "(1, 'new', [0, 1])"];

/** The statements that make a table whose parts stay unmerged. */
const unmerged = (name: string, definition: string, ...parts: string[]) => [
  `create table ${name} ${definition}`,
  `system stop merges ${name}`,
  ...parts.map((rows) => `insert into ${name} values ${rows}`),
];
const replacing = (name: string, more = '', parts = VERSIONS) =>
  unmerged(name, `(${VERSIONED}) engine = ReplacingMergeTree(version) ${more} order by id`, ...parts);

const contractOn = (relation: string) => ({
  R: { kind: 'relation', relation, key: 'id', columns: ['tag'] },
  E: matrixOn(relation),
});

async function expectCurrentRows(corpus) {
  const { rows } = await corpus.run('top(5, [1, 0])', { select: ['tag'] });
  expect(rows).toMatchObject([
    { id: 2, tag: 'two' },
    { id: 1, tag: 'new', score: 0 },
  ]);
  expect(await idsOf(corpus, 'top(1, [1, 0])')).toEqual([2]);
  expect(await idsOf(corpus, 'tag == "old" ▷ [1, 0]')).toEqual([]);
  expect(await idsOf(corpus, 'tag != "new" ▷ [1, 0]')).toEqual([2]);
}

test.each([
  ['replaced', ''],
  ['moved', 'partition by tag'],
  ['moved_by_expression', "partition by length(tag) + (tag = 'new')"],
])('a ReplacingMergeTree gives its current rows, and no filter brings back an old one: %s', async (name, more) => {
  const server = await oneNode();
  await server.execute(...replacing(name, more));
  expect(await server.select(`select name from system.parts where table = '${name}' and active`)).not.toHaveLength(1);
  await expectCurrentRows(await server.open(contractOn(name)));
});

test.each([
  ['collapsing', 'CollapsingMergeTree(sign)'],
  ['versioned', 'VersionedCollapsingMergeTree(sign, version)'],
])('a %s table gives neither a cancelled row nor the row that cancels it', async (name, engine) => {
  const server = await oneNode();
  await server.execute(
    ...unmerged(
      name,
      `(id Int64, tag String, v Array(Float32), sign Int8, version UInt8) engine = ${engine} order by id`,
      "(1, 'old', [1, 0], 1, 1), (2, 'two', [1, 1], 1, 1), (3, 'gone', [1, 0], 1, 1)",
      "(1, 'old', [1, 0], -1, 1), (3, 'gone', [1, 0], -1, 1)",
      "(1, 'new', [0, 1], 1, 2)",
    ),
  );
  await expectCurrentRows(await server.open(contractOn(name)));
});

test('masks, weights and declared queries come from current rows too', async () => {
  const server = await oneNode();
  await server.execute(
    ...unmerged('plain', `${COLUMNS} engine = MergeTree order by id`, "(1, '', [1, 0]), (2, '', [1, 1])"),
    ...replacing('side'),
    ...unmerged('votes', '(id Int64, n Int64) engine = SummingMergeTree order by id', '(1, 3), (2, 1)', '(2, 4)'),
  );
  const corpus = await server.open({
    E: matrixOn('plain'),
    old: { kind: 'mask', relation: 'side', key: 'id', selector: { tag: 'old' } },
    w: { kind: 'weight', relation: 'votes', key: 'id', columns: 'n' },
    q: { kind: 'query', relation: 'side', key: 'id', value: 1, columns: 'v' },
  });
  expect(await idsOf(corpus, 'old ▷ E @ [1, 0]')).toEqual([]);
  expect((await corpus.run('w ⊙ (E @ [1, 0])')).rows).toMatchObject([
    { id: 2, score: expect.closeTo(5 * Math.SQRT1_2, 5) },
    { id: 1, score: 3 },
  ]);
  expect(await idsOf(corpus, 'E @ q')).toEqual([2, 1]);
});

describe('a table that stands for a ReplacingMergeTree', () => {
  let made = 0;
  /** Makes `outer` over a new table `inner`, and opens it. */
  async function over(...definitions: string[]) {
    const server = await oneNode();
    const [{ here }] = await server.select('select currentDatabase() as here');
    const n = made++;
    const named = (text: string) => text.replace(/\$(inner|middle|outer)/g, `$1_${n}`).replaceAll('$db', here);
    await server.execute(...replacing(named('$inner')), ...definitions.map(named));
    return server.open(contractOn(named('$outer')));
  }
  const BUFFER = 'Buffer($db, $inner, 1, 999, 999, 999, 999, 9999999, 9999999)';

  test.for([
    [`create table $outer ${COLUMNS} engine = Merge($db, '^$inner$')`],
    [
      `create table $middle ${COLUMNS} engine = Memory`,
      'create materialized view $outer to $db.$inner as select * from $db.$middle',
    ],
    [
      `create table $middle ${COLUMNS} engine = Memory`,
      'create materialized view $outer engine = ReplacingMergeTree order by id as select * from $db.$middle',
      ...VERSIONS.map((rows) => `insert into $middle values ${rows}`),
    ],
    ['create view $outer as select * from $db.$inner final'],
    ['create view $middle as select * from $db.$inner as t final', 'create view $outer as select * from $db.$middle'],
    [
      `create view $outer as select id, t as tag, w as v from
        (select id, argMax(tag, tag = 'new') as t, argMax(v, tag = 'new') as w from $db.$inner group by id)`,
    ],
  ])('gives its current rows: case %#', async (definitions) => expectCurrentRows(await over(...definitions)));

  test.for([
    ['create view $outer as select * from $db.$inner'],
    ["create view $outer as select * from (select * from $db.$inner) where tag != 'FINAL GROUP BY'"],
    ['create view $middle as select * from $db.$inner', 'create view $outer as select * from $db.$middle final'],
    ["create view $outer as select * from merge($db, '^$inner$')"],
  ])('gives them through a view without FINAL, or is refused if the server cannot: case %#', async (definitions) => {
    const corpus = await over(...definitions);
    if (IS_CURRENT) return expectCurrentRows(corpus);
    expect(await failure(corpus.run('top(1, E @ [1, 0])'))).toMatchObject({
      code: 'inert',
      message: expect.stringMatching(/the view .* reads the ReplacingMergeTree .* without FINAL/),
      hint: expect.stringContaining('Write FINAL'),
    });
  });

  test.for([
    [`create table $outer ${COLUMNS} engine = ${BUFFER}`],
    [`create table $middle ${COLUMNS} engine = ${BUFFER}`, 'create view $outer as select * from $db.$middle final'],
  ])('is refused if it is a Buffer, whose rows FINAL does not merge: case %#', async (definitions) => {
    expect(await failure((await over(...definitions)).run('top(1, E @ [1, 0])'))).toMatchObject({
      code: 'inert',
      hint: 'Name the table behind the Buffer in the contract.',
    });
  });
});

test('a view or a Buffer over a plain MergeTree is read as it is', async () => {
  const server = await oneNode();
  const [{ here }] = await server.select('select currentDatabase() as here');
  await server.execute(
    ...unmerged('kept', `${COLUMNS} engine = MergeTree order by id`, "(1, 'new', [0, 1]), (2, 'two', [1, 1])"),
    `create view kept_view as select * from ${here}.kept`,
    `create table kept_buffer ${COLUMNS} engine = Buffer(${here}, kept, 1, 9, 9, 9, 9, 9, 9)`,
  );
  for (const name of ['kept_view', 'kept_buffer']) await expectCurrentRows(await server.open(contractOn(name)));
});

test('a row that a pending mutation deletes is gone, or the table is refused until then', async () => {
  const server = await oneNode();
  await server.execute(
    ...unmerged('mutated', `${COLUMNS} engine = MergeTree order by id`, VERSIONS[0]),
    `alter table mutated delete where id = 1 ${IS_CURRENT ? 'settings mutations_sync = 0' : ''}`,
  );
  const corpus = await server.open(contractOn('mutated'));
  if (IS_CURRENT) return expect(await idsOf(corpus, '[1, 0]')).toEqual([2]);
  expect(await failure(corpus.run('E @ [1, 0]'))).toMatchObject({
    code: 'inert',
    hint: expect.stringContaining('system.mutations'),
  });
  // The insert wakes the background task, which would otherwise sleep for some seconds.
  await server.execute('system start merges mutated', "insert into mutated values (3, '', [0, 1])");
  await expect.poll(() => idsOf(corpus, '[1, 0]').catch(String), { timeout: 60_000 }).toEqual([2, 3]);
});

describe.runIf(IS_CURRENT)('on a current server', () => {
  test('a row marked by is_deleted, or by a lightweight DELETE, is gone', async () => {
    const server = await oneNode();
    const columns = '(id Int64, v Array(Float32), version UInt8, is_deleted UInt8)';
    await server.execute(
      `create table marked ${columns} engine = ReplacingMergeTree(version, is_deleted) order by id`,
      'insert into marked values (1, [1, 0], 1, 0), (2, [1, 0], 1, 0), (3, [1, 1], 1, 0)',
      'delete from marked where id = 2',
      'system stop merges marked',
      'insert into marked values (1, [1, 0], 2, 1)',
      'set apply_deleted_mask = 0',
    );
    expect(await idsOf(await server.open({ E: matrixOn('marked') }), '[1, 0]')).toEqual([3]);
  });

  test.each([
    [
      'aggregating',
      '(id Int64, tag SimpleAggregateFunction(anyLast, String), v SimpleAggregateFunction(anyLast, Array(Float32))) engine = AggregatingMergeTree',
    ],
    ['coalescing', '(id Int64, tag Nullable(String), v Array(Float32)) engine = CoalescingMergeTree'],
  ])('a table that is %s gives its merged rows', async (name, definition) => {
    const server = await oneNode();
    await server.execute(...unmerged(name, `${definition} order by id`, ...VERSIONS));
    await expectCurrentRows(await server.open(contractOn(name)));
  });

  test("a profile's shortcuts for FINAL bring back no old row", async () => {
    const server = await oneNode();
    const columns = `(${VERSIONED}, index by_tag tag type set(9))`;
    await server.execute(
      ...unmerged(
        'indexed',
        `${columns} engine = ReplacingMergeTree(version) partition by tag order by id`,
        ...VERSIONS,
      ),
      'create view indexed_view as select * from indexed',
      `set optimize_move_to_prewhere_if_final = 1, use_skip_indexes_if_final = 1, use_skip_indexes_if_final_exact_mode = 0,
        do_not_merge_across_partitions_select_final = 1, defer_partition_pruning_after_final = 0`,
    );
    for (const name of ['indexed', 'indexed_view']) await expectCurrentRows(await server.open(contractOn(name)));
  });

  test('the query cache is not read', async () => {
    const server = await oneNode();
    await server.execute(...replacing('cached', '', [VERSIONS[0]]));
    const corpus = await server.open(contractOn('cached'));
    onTestFinished(() => server.execute('set use_query_cache = 0'));
    await server.execute(
      "set use_query_cache = 1, query_cache_system_table_handling = 'ignore', query_cache_nondeterministic_function_handling = 'ignore'",
    );
    expect(await idsOf(corpus, 'top(1, [1, 0])')).toEqual([1]);
    await server.execute(`insert into cached values ${VERSIONS[1]}`);
    expect(await idsOf(corpus, 'top(1, [1, 0])')).toEqual([2]);
  });
});

describe.runIf(!IS_CURRENT)('on a cluster', () => {
  test('each shard gives its current rows, and a mask from them is current', async () => {
    const server = await twoNodes();
    for (const statement of replacing('part', '', ["(2, 'two', [1, 1])"])) await server.on(0, statement);
    for (const statement of replacing('part', '', ["(1, 'old', [1, 0])", VERSIONS[1]])) await server.on(1, statement);
    await server.on(0, `create table whole ${COLUMNS} engine = Distributed(pair, ${server.database}, part)`);
    const old = { kind: 'mask', relation: 'whole', key: 'id', selector: { tag: 'old' } };
    const corpus = await server.open({ ...contractOn('whole'), old });
    await expectCurrentRows(corpus);
    expect(await idsOf(corpus, 'old ▷ [1, 0]')).toEqual([]);

    await server.on(0, `create view whole_view as select * from ${server.database}.whole`);
    const view = await server.open(contractOn('whole_view'));
    expect((await failure(view.run('E @ [1, 0]'))).message).toContain('without FINAL');
  });

  test('a server that holds no shard asks the shards for their engine', async () => {
    const server = await twoNodes();
    for (const statement of replacing('far', 'partition by tag')) await server.on(1, statement);
    await server.on(0, `create table far ${COLUMNS} engine = Distributed(second, ${server.database}, far)`);
    const corpus = await server.open(contractOn('far'));
    await expectCurrentRows(corpus);
    await server.on(1, 'alter table far delete where id = 2');
    expect((await failure(corpus.run('E @ [1, 0]'))).message).toContain('has not finished');
  });

  test('a GraphiteMergeTree, which has no FINAL on version 18, is refused', async () => {
    const server = await twoNodes();
    const columns = '(id Int64, v Array(Float32), Path String, Time DateTime, Value Float64, Timestamp UInt32)';
    await server.on(0, `create table metrics ${columns} engine = GraphiteMergeTree('rollup') order by (Path, Time)`);
    await server.on(0, "insert into metrics values (1, [1, 0], 'a', 0, 1, 1)");
    expect((await failure((await server.open({ E: matrixOn('metrics') })).run('[1, 0]'))).hint).toContain('GROUP BY');
  });

  test("a user's own SQL sees every version, and a program in it sees the current rows", async () => {
    const server = await twoNodes();
    for (const statement of replacing('history')) await server.on(0, statement);
    const corpus = await server.open(contractOn('history'));
    const { rows } = await corpus.sql(
      'select count() as n from history where id in (select id from algebra(\'tag == "new" ▷ [1, 0]\'))',
    );
    expect(rows).toEqual([{ n: 2 }]);
  });
});
