import { expect, onTestFinished, test } from 'vitest';
import { isNullable, storageOf } from '../../../src/engines/clickhouse/column-types.js';
import { IS_CURRENT, idsOf, matrixOn, oneNode } from '../../support/cluster-engine.js';
import { failure } from '../../support/corpora.js';

const contractOn = (relation: string, ...columns: string[]) => ({
  R: { kind: 'relation', relation, key: 'id', columns },
  E: matrixOn(relation),
});

test('a uuid matches in either case, as a key and in a column', async () => {
  const server = await oneNode();
  const [a, b] = ['aaaaaaaa-0000-4000-8000-00000000000a', 'bbbbbbbb-0000-4000-8000-00000000000b'];
  const [A, B] = [a.toUpperCase(), b.toUpperCase()];
  await server.execute(
    'create table keyed (id UUID, owner UUID, name String, v Array(Float32)) engine = Memory',
    `insert into keyed values ('${a}', '${b}', '${a}', [1, 0]), ('${b}', '${a}', '${A}', [0, 1])`,
  );
  const corpus = await server.open({
    ...contractOn('keyed', 'owner', 'name'),
    m: { kind: 'mask', relation: 'keyed', key: 'id', selector: { owner: A } },
    q: { kind: 'query', relation: 'keyed', key: 'id', value: B, columns: 'v' },
  });
  const kept = (mask: string) => idsOf(corpus, `${mask} ▷ [1, 0]`);
  for (const mask of [
    `owner == "${A}"`,
    `owner != "${B}"`,
    `owner in ["${A}", "junk"]`,
    `id == "${B}"`,
    `ids("${B}")`,
    'm',
  ])
    expect(await kept(mask), mask).toEqual([b]);
  for (const query of [`centroid("${B}")`, 'E @ q']) expect(await idsOf(corpus, `top(1, ${query})`)).toEqual([b]);
  expect(await kept(`name == "${a}"`)).toEqual([a]);
});

test('a dot in the name of a table or a database is no separator, and a name with two meanings is refused', async () => {
  const server = await oneNode();
  const [one, dotted] = [`d${process.pid}`, `e${process.pid}.x`];
  const table = (name: string, id: number) =>
    `create table ${name} engine = Memory as select toInt64(${id}) as id, [toFloat32(1)] as v`;
  await server.execute(
    `create database ${one}`,
    `create database \`${dotted}\``,
    table(`\`${one}.t\``, 1),
    table(`\`${dotted}\`.\`u.v\``, 2),
  );
  onTestFinished(() => server.execute(`drop database ${one}`, `drop database \`${dotted}\``));
  expect(await idsOf(await server.open({ E: matrixOn(`${dotted}.u.v`) }), '[1]')).toEqual([2]);
  const corpus = await server.open({ E: matrixOn(`${one}.t`) });
  expect(await idsOf(corpus, '[1]')).toEqual([1]);
  await server.execute(table(`${one}.t`, 3));
  expect(await failure(corpus.run('E @ [1]'))).toMatchObject({
    code: 'inert',
    message: expect.stringContaining(`the table t in the database ${one}`),
  });
});

test.each([
  ['LowCardinality(Nullable(String))', 'text', true],
  ['SimpleAggregateFunction(max, Nullable(Float32))', 'real', true],
  ['SimpleAggregateFunction(groupUniqArrayArray(3), Array(Float32))', 'array', false],
  ["DateTime64(3, 'Asia/Tokyo')", 'time', false],
  ['Date32', 'date', false],
  ['Decimal(9, 2)', 'number', false],
  ['Array(Nullable(Float32))', 'other', false],
  ["Enum8('Nullable(' = 1)", 'other', false],
  ['AggregateFunction(sum, Int64)', 'other', false],
])('the type %s is read as %s', (type, storage, nullable) => {
  expect([storageOf(type), isNullable(type)]).toEqual([storage, nullable]);
});

test.runIf(IS_CURRENT)('only a column of integers is read back as integers', async () => {
  const server = await oneNode();
  await server.execute('create table any (id Int64, v Array(Float32)) engine = Memory');
  const { rows } = await (await server.open({ E: matrixOn('any') })).sql(
    `select cast('abc', 'Variant(Int64, String)') as either, cast(7, 'SimpleAggregateFunction(sum, UInt64)') as total`,
  );
  expect(rows).toEqual([{ either: 'abc', total: 7 }]);
});

test.runIf(IS_CURRENT)('an id of more than 64 bits finds its own row', async () => {
  const server = await oneNode();
  const [a, b] = [2n ** 100n, 2n ** 100n + 1n];
  await server.execute(
    'create table wide (id UInt128, name String, v Array(Float32)) engine = Memory',
    `insert into wide values (${a}, 'a', [1, 0]), (${b}, 'b', [0, 1])`,
  );
  const corpus = await server.open(contractOn('wide', 'name'));
  expect((await corpus.run('top(1, [0, 1])', { select: ['name'] })).rows).toMatchObject([{ id: b, name: 'b' }]);
  for (const mask of [`id == "${b}"`, `ids("${b}")`]) expect(await idsOf(corpus, `${mask} ▷ [1, 0]`)).toEqual([b]);
  expect((await corpus.sql("select id from algebra('top(1, [0, 1])')")).rows).toEqual([{ id: b }]);
});

test("a record is not ranked by another tenant's vector with the same id", async () => {
  const server = await oneNode();
  await server.execute(
    'create table owned (id Int32, owner String) engine = Memory',
    "insert into owned values (1, 'ann'), (2, 'ann')",
    'create table owned_vectors (id Int32, v Array(Float32)) engine = Memory',
    'insert into owned_vectors values (1, [-1, 0]), (2, [0, 1]), (1, [1, 0])',
  );
  const corpus = await server.open({ ...contractOn('owned', 'owner'), E: matrixOn('owned_vectors') });
  expect(await failure(corpus.run('top(1, owner == ann ▷ [1, 0])'))).toMatchObject({
    code: 'bad_data',
    message: 'E has more than one row with the id 1.',
  });
  expect(await idsOf(corpus, 'top(1, owner == ann ▷ [0, 1])')).toEqual([2]);
});
