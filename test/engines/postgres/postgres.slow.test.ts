import { readFileSync } from 'node:fs';
import { CamelCasePlugin, sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { ready } from '../../../compiler/source/task.js';
import { seeded } from '../../../fixtures/random.js';
import { sessionOf } from '../../../src/api/corpus.js';
import { algebraTool, mask, open, param, top, weight } from '../../../src/index.js';
import { algebra, algebraJson } from '../../support/commands.js';
import { at, corpusOf, failure, range, scratch } from '../../support/corpora.js';
import { connectMcp } from '../../support/mcp.js';
import { postgres } from '../../support/servers.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: `row ${id}`, imageId: `i${id}` }));
const idsOf = ({ rows }) => rows.map(({ id }) => id);

test.each([
  'hnsw (v vector_cosine_ops) with (m = 2, ef_construction = 4)',
  'ivfflat (v vector_cosine_ops) with (lists = 40)',
])('an index, %s, changes no exact result, and serves an approximate one', async (index) => {
  const server = await postgres();
  const { normal } = seeded(5);
  const vector = () => range(24).map(() => Math.fround(normal()));
  await server.create(
    'points',
    { id: 'int4 primary key', v: 'vector(24)', w: 'float8' },
    range(2000).map((id) => [id, vector(), 1]),
  );
  const corpus = await server.open({
    R: { kind: 'relation', relation: 'points', key: 'id', columns: 'w' },
    E: { kind: 'matrix', relation: 'points', key: 'id', columns: 'v' },
  });
  const [program, params] = ['top(10, E @ $a - 0.5 * (E @ $b))', { a: vector(), b: vector() }];
  const exact = await corpus.run(program, { params });
  const all = new Map(
    (await corpus.run('E @ $a - 0.5 * (E @ $b)', { params })).rows.map(({ id, score }) => [id, score]),
  );

  await server.execute(`create index nearest on points using ${index}; set enable_seqscan = off`);
  try {
    const indexed = await corpus.run(program, { params });
    expect(indexed.rows).toEqual(exact.rows);
    expect(indexed.approximate).toBeUndefined();

    const rough = await corpus.run(program, { params, approximate: true });
    expect(rough).toMatchObject({ approximate: true, warnings: [{ code: 'approximate' }] });
    // So poor an index misses rows, which shows that it was used.
    expect(idsOf(rough)).not.toEqual(idsOf(exact));
    expect(rough.rows).toHaveLength(10);
    for (const { id, score } of rough.rows) expect(score).toBe(all.get(id));

    const weighted = await corpus.run('top(10, weight(w) ⊙ (E @ $a - 0.5 * (E @ $b)))', { params, approximate: true });
    expect([weighted.rows, weighted.approximate]).toEqual([exact.rows, undefined]);
  } finally {
    await server.execute('reset enable_seqscan');
  }
});

test("in the app's transaction it sees the uncommitted rows, and leaves the transaction usable after an error", async () => {
  const { contract, ids } = await corpusOf('postgres', ROWS);
  const transaction = await (await postgres()).db.startTransaction().execute();
  const corpus = await open(transaction, contract);
  await sql`insert into docs values (9, '[-1, 0]', 'new')`.execute(transaction);
  const results = await Promise.all([
    corpus.run('top(1, [-1, 0])'),
    failure(corpus.sql('select 1 / 0')),
    corpus.run('top(1, [1, 0])'),
  ]);
  expect([idsOf(results[0]), results[1].code, idsOf(results[2])]).toEqual([[9], 'bad_sql', [0]]);
  await sql`delete from docs where id = 9`.execute(transaction);
  expect(idsOf(await corpus.run('top(1, [-1, 0])'))).toEqual([5]);
  await sql`delete from docs where id = 5`.execute(transaction);
  await transaction.rollback().execute();
  expect(await ids('top(1, [-1, 0])')).toEqual([5]);
});

test('a program runs in one read-only transaction at repeatable read', async () => {
  const { corpus } = await corpusOf('postgres', ROWS);
  const { rows } = await corpus.sql(
    "select current_setting('transaction_isolation') as level, current_setting('transaction_read_only') as only from algebra('top(1, centroid(top(2, [1, 0])))')",
  );
  expect(rows).toEqual([{ level: 'repeatable read', only: 'on' }]);
});

test('corpus.sql cannot write, and leaves dollar-quoted text and nested comments alone', async () => {
  const { corpus, ids, execute } = await corpusOf('postgres', ROWS);
  await execute('create sequence if not exists counter');
  for (const statement of [
    'delete from docs',
    'with gone as (delete from docs returning id) select * from gone',
    "select nextval('counter')",
    'select * into copied from docs',
    'select 1; delete from docs',
    'select 1) as a, (select 2',
  ])
    expect(await failure(corpus.sql(statement)), statement).toMatchObject({
      code: 'bad_sql',
      message: expect.not.stringContaining('reached'),
    });
  expect(await ids('[1, 0]')).toHaveLength(6);
  const { rows } = await corpus.sql(
    "select $x$algebra('no')$x$ as a, E'\\'algebra(' as b, text /* /* algebra('no') */ algebra(' */ from algebra($$top(1, kw(it's 3))$$) join docs using (id) where id > ?",
    { values: [2] },
  );
  expect(rows).toEqual([{ a: "algebra('no')", b: "'algebra(", text: 'row 3' }]);
});

test("compile joins to the app's tables, and a subquery is a mask or a weight, whatever plugins the app has", async () => {
  const { contract } = await corpusOf('postgres', ROWS);
  const { db } = await postgres();
  const corpus = await open(db.withPlugin(new CamelCasePlugin()), contract);
  const scores = corpus.operands.E.mm(param('q'));
  const even = mask(db.selectFrom('docs').select('id').where(sql`id % 2`, '=', 0));
  const byId = weight(db.selectFrom('docs').select(['id', 'id as weight']));
  const { query } = await corpus.compile(top(2, byId.times(even.restrict(scores))), { params: { q: [1, 0] } });
  expect(await query.innerJoin('docs as d', 'd.id', 'hits.id').select('d.imageId').execute()).toMatchObject([
    { rank: 1, imageId: 'i4' },
    { rank: 2, imageId: 'i2' },
  ]);
  const stock = await corpus.compile('top(2, [1, 0])', { exact: false });
  expect((await stock.query.execute()).map(({ score }) => score)).toEqual([
    expect.closeTo(1, 6),
    expect.closeTo(0.9, 6),
  ]);
});

test('uuid keys, enums, booleans, numerics, dates and another schema', async () => {
  const server = await postgres();
  const [a, b] = ['0a000000-0000-4000-8000-000000000001', 'f0000000-0000-4000-8000-000000000002'];
  await server.execute(`create schema shop; create type shop.size as enum ('s', 'm');
    create table shop."Items"(key uuid primary key, size shop.size, sold boolean, price numeric, big int8, day date, seen timestamp, meta jsonb, v halfvec(2));
    insert into shop."Items" values ('${b}', 's', true, 9.5, 9007199254740993, '2026-01-01', '2026-01-01 10:00', '{"a": 1}', '[1, 0]'),
      ('${a}', 'm', false, 20, 5, '1200-01-01', 'infinity', null, '[1, 0]')`);
  const table = { relation: 'shop.Items', key: 'key' };
  const columns = ['size', 'sold', 'price', 'big', 'day', 'seen', 'meta'];
  const corpus = await server.open({
    R: { kind: 'relation', ...table, columns, time: 'day' },
    E: { kind: 'matrix', ...table, columns: 'v' },
  });
  const found = async (program) => idsOf(await corpus.run(program, { now: '2026-01-02' }));
  expect(await found('[1, 0]')).toEqual([a, b]);
  for (const test of [
    'size == s',
    'sold == true',
    'price < 9.6',
    'big > 9007199254740992',
    'day >= "2026"',
    'seen == "2026-01-01T10:00:00Z"',
    'recent(2)',
    `ids("${b}", "nonsense")`,
    `key == "${b}"`,
    'size in [s, nonsense]',
  ])
    expect(await found(`(${test}) ▷ [1, 0]`)).toEqual([b]);
  expect((await corpus.run('top(2, decay(1) ⊙ [1, 0])', { now: '2026-01-02', select: columns })).rows).toEqual([
    {
      id: b,
      score: 0.5,
      rank: 1,
      size: 's',
      sold: true,
      price: 9.5,
      big: 9007199254740993n,
      day: '2026-01-01T00:00:00.000Z',
      seen: '2026-01-01T10:00:00.000Z',
      meta: { a: 1 },
    },
    expect.objectContaining({ id: a, score: 0, big: 5, seen: null }),
  ]);
  expect(
    (await corpus.orient()).filter(({ section }) => section === 'column').map(({ domain }) => domain.split(':')[0]),
  ).toEqual(['text (id)', 'text (text)', 'boolean', 'number', 'integer', 'time (time)', 'time', 'json', 'number']);
});

test('init, types, query, orient, explain and mcp take a URL', async () => {
  const { url, execute } = await postgres();
  await execute(`create table posts(id bigserial primary key, body text, created_at timestamptz, embedding vector(2),
      words tsvector generated always as (to_tsvector('english', body)) stored);
    insert into posts(body, created_at, embedding) values ('running dogs', now(), '[1, 0]'), ('sleeping cats', now(), '[0, 1]')`);
  const cwd = scratch()();
  expect((await algebra(['init', url, '--vectors', 'posts.embedding'], { cwd })).stdout).not.toContain('hunter2');
  expect(JSON.parse(readFileSync(`${cwd}/postgres.algebra.json`, 'utf8')).operands).toEqual({
    R: {
      kind: 'relation',
      relation: 'posts',
      key: 'id',
      columns: ['body', 'created_at'],
      types: { body: 'text', created_at: 'time' },
      text: 'body',
      time: 'created_at',
      fts: 'words',
      ranking: 'bm25',
    },
    E: { kind: 'matrix', relation: 'posts', key: 'id', columns: 'embedding', dimensions: 2, records: 'R' },
  });
  expect(idsOf(await algebraJson(['query', url, 'top(1, recent(1) ▷ kw(the cat sleeps))'], { cwd }))).toEqual([2]);
  expect((await algebra(['types', url], { cwd })).stdout).toContain(
    "types: { id: 'integer', body: 'text', created_at: 'time' }",
  );
  expect((await algebra(['orient', url], { cwd })).stdout).toContain('posts(id, embedding)');
  expect((await algebra(['explain', url, 'top(1, [1, 0])'], { cwd })).stdout).toContain('<=>');
  const { call } = await connectMcp([url, '--contract', `${cwd}/postgres.algebra.json`, '--allow-sql']);
  expect((await call("select current_setting('statement_timeout') as t")).text).toBe('t\n30s');
  expect((await call('top(1, [0, 1])')).text).toContain('sleeping cats');
});

test('a score too large for a float64 is the same error as on SQLite', async () => {
  for (const engine of ['kernel', 'sql', 'postgres'])
    expect((await failure((await corpusOf(engine, ROWS)).run('1e300 * top(2, 1e300 * top(2, [1, 0]))'))).message).toBe(
      'A score is too large for a float64.',
    );
});

test('a password reaches no error', async () => {
  const contract = { E: { kind: 'matrix', relation: 't', key: 'id', columns: 'v' } };
  const { createServer } = await import('node:net');
  const rude = createServer((socket) => socket.destroy());
  await new Promise((resolve) => rude.listen(0, '127.0.0.1', resolve));
  const host = `127.0.0.1:${rude.address().port}`;
  const urls = [
    `postgres://ann:s3cret@${host}/db`,
    `postgres://${host}/db?password=s3cret`,
    `postgres://ann:s3cret/x@${host}/db`,
    `clickhouse://ann:s3cret@${host}/db`,
    `clickhouses://ann:s3cret@${host}/db`,
    `mysql://ann:s3cret@${host}/db`,
  ];
  const { inspect } = await import('node:util');
  for (const url of urls) {
    const error = await failure(open(url, contract));
    expect(error.code).toBe('cannot_open');
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain('s3cret');
  }
  for (const args of [[urls[0]], ['query', urls[0], '[1]'], ['orient', 'a.db', urls[0]]])
    expect((await algebra(args)).stderr).toMatch(/^error(?!.*s3cret)/s);
  rude.close();
});

const tableContract = (relation: string, ...columns: string[]) => ({
  R: { kind: 'relation', relation, key: 'id', columns },
  E: { kind: 'matrix', relation, key: 'id', columns: 'v' },
});

test('a uuid key joins without a cast, and two columns of one name both come back', async () => {
  const server = await postgres();
  const id = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
  await server.create('things', { id: 'uuid primary key', v: 'vector' }, [[id, [1, 0]]]);
  const corpus = await server.open(tableContract('things'));
  for (const program of ['top(1, [1, 0])', 'diverse(1, [1, 0])']) {
    const { query } = await corpus.compile(program);
    expect(await query.innerJoin('things', 'things.id', 'hits.id').execute()).toEqual([{ id, score: 1, rank: 1 }]);
  }
  await server.create('labelled', { id: 'text primary key', v: 'vector' }, [[id, [1, 0]]]);
  for (const [records, vectors] of [
    ['things', 'labelled'],
    ['labelled', 'things'],
  ]) {
    const mixed = await server.open({ R: tableContract(records).R, E: tableContract(vectors).E });
    expect((await mixed.sql(`select t.id from algebra('[1, 0]') a join ${records} t on t.id = a.id`)).rows).toEqual([
      { id },
    ]);
  }
  const { rows } = await corpus.sql("select a.id, t.id, 2 as id from algebra('[1, 0]') a join things t on t.id = a.id");
  expect(rows).toEqual([{ id, 'id:1': id, 'id:2': 2 }]);
});

test('a numeric keeps every digit, and one without a fraction is an integer id', async () => {
  const server = await postgres();
  const [large, next] = [2n ** 53n, 2n ** 64n];
  await server.create('wide', { id: 'numeric(20,0) primary key', org: 'numeric', v: 'vector' }, [
    [next, large + 1n, [1, 0]],
    [10, large, [1, 0]],
    [9, large, [1, 0]],
  ]);
  const corpus = await server.open(tableContract('wide', 'org'));
  const { R } = corpus.operands;
  expect(idsOf(await corpus.run('[1, 0]'))).toEqual([9, 10, next]);
  for (const only of [R.org.eq(large + 1n), R.org.in([large + 1n]), R.id.in([next]), `ids("${next}")`])
    expect(idsOf(await corpus.within(only).run('diverse(1, [1, 0])'))).toEqual([next]);
  expect((await corpus.sql("select count(*)::int as n from algebra('[1, 0]') join wide using (id)")).rows).toEqual([
    { n: 3 },
  ]);
});

test.each(['guarded', 'guarded_view'])(
  'nothing read from %s under one setting serves a run under another',
  async (relation) => {
    const server = await postgres();
    await server.create('guarded', { id: 'int4 primary key', tenant: 'text', w: 'float8', v: 'vector' }, [
      [1, 'a', 1, [1, 0]],
      [2, 'b', 1000, [1, 0]],
    ]);
    const mine = "tenant = current_setting('app.tenant')";
    await server.execute(`create view guarded_view as select * from guarded where ${mine};
    alter table guarded enable row level security; create policy mine on guarded using (${mine});
    create role ${relation}_reader; grant select on ${relation} to public; set role ${relation}_reader`);
    onTestFinished(async () => void (await server.execute('reset role; drop table guarded cascade')));
    const w = { kind: 'weight', relation, key: 'id', columns: 'w', normalize: 'max' };
    const corpus = await server.open({ ...tableContract(relation), w });
    for (const [tenant, id] of [
      ['b', 2],
      ['a', 1],
    ]) {
      await server.execute(`set app.tenant = '${tenant}'`);
      expect((await corpus.run('w ⊙ [1, 0]')).rows).toEqual([{ id, score: 1, rank: 1 }]);
    }
  },
);

test('init follows a foreign key', async () => {
  const { url, execute } = await postgres();
  await execute(`create table articles(id int primary key, body text); insert into articles values (1, 'red apple'), (2, 'blue sky');
    create table encoded(id int primary key, source int references articles, v vector(2)); insert into encoded values (1, 2, '[1, 0]'), (2, 1, '[0, 1]')`);
  const { contract } = await algebraJson(['init', url, '--vectors', 'encoded.v', '--print']);
  expect(contract.operands).toMatchObject({ R: { relation: 'articles', key: 'id' }, E: { key: 'source' } });
});

test.each([
  ['halfvec(3)', 'hnsw (v halfvec_cosine_ops)'],
  ['halfvec(3)', 'ivfflat (v halfvec_cosine_ops) with (lists = 1)'],
  ['vector(3072)', 'hnsw ((v::halfvec(3072)) halfvec_cosine_ops)'],
  ['vector', 'hnsw ((v::vector(3)) vector_cosine_ops)'],
  ['vector', "hnsw ((v::vector(3)) vector_cosine_ops) where model = 'a'"],
  ['real[]', 'hnsw ((v::vector(3)) vector_cosine_ops)'],
])('approximate uses an index on %s, %s', async (type, index) => {
  const server = await postgres();
  const padded = (start) => range(type.includes('3072') ? 3072 : 3).map((i) => start[i] ?? 0);
  await server.create(
    'points',
    { id: 'int4 primary key', model: 'text', v: type },
    range(60).map((id) => [id, 'a', padded(at(1 - id / 30))]),
  );
  await server.execute(`create index nearest on points using ${index}`);
  const E = { kind: 'matrix', relation: 'points', key: 'id', columns: 'v', selector: { model: 'a' } };
  await server.db.transaction().execute(async (trx) => {
    await sql`set local enable_seqscan = off`.execute(trx);
    const scans = async () =>
      (await sql`select pg_stat_get_xact_numscans('nearest'::regclass)::int as n`.execute(trx)).rows[0].n;
    await sql`set local hnsw.iterative_scan = off`.execute(trx);
    const settings = sql`select current_setting('hnsw.ef_search') as width, current_setting('hnsw.iterative_scan') as scan`;
    const corpus = await open(trx, { E });
    // The last entry is too small for a halfvec.
    const params = { q: padded([1, 0, 1e-12]) };
    const exact = await corpus.run('top(3, $q)', { params });
    expect([idsOf(exact), await scans()]).toEqual([[0, 1, 2], 0]);
    expect(await corpus.run('top(3, $q)', { params, approximate: true })).toMatchObject({
      rows: exact.rows,
      approximate: true,
    });
    expect(await scans()).toBeGreaterThan(0);
    expect((await settings.execute(trx)).rows).toEqual([{ width: '40', scan: 'off' }]);
  });
});

test('a uuid matches in either case', async () => {
  const server = await postgres();
  const [a, b] = ['aaaaaaaa-0000-4000-8000-00000000000a', 'bbbbbbbb-0000-4000-8000-00000000000b'];
  await server.create('things', { id: 'uuid primary key', owner: 'uuid', v: 'vector' }, [
    [a, a, [1, 0]],
    [b, b, [0, 1]],
  ]);
  for (const B of [b, b.toUpperCase()]) {
    const corpus = await server.open({
      ...tableContract('things', 'owner'),
      q: { kind: 'query', relation: 'things', key: 'id', columns: 'v', value: B },
      m: { kind: 'mask', relation: 'things', key: 'id', selector: { owner: B } },
    });
    const masks = [
      ...['id', 'owner'].flatMap((column) => [
        [`${column} == "${B}"`, b],
        [`${column} != "${B}"`, a],
        [`${column} in ["${B}"]`, b],
        [`${column} >= "${B}"`, b],
        [`${column} < "${B}"`, a],
        [`${column} > "${B[0]}"`, b],
      ]),
      [`ids("${B}")`, b],
      ['m', b],
    ];
    for (const [test, id] of masks) {
      for (const scores of ['[1, 0]', 'diverse(0.5, top(2, [1, 0]))'])
        expect(idsOf(await corpus.run(`(${test}) ▷ ${scores}`)), test).toEqual([id]);
    }
    for (const query of ['q', `centroid("${B}")`])
      expect(await corpus.run(`top(1, E @ ${query})`)).toMatchObject({ rows: [{ id: b }], warnings: [] });
    const partly = await corpus.run(`top(1, E @ centroid("${B}", "missing"))`);
    expect(partly.warnings).toMatchObject([{ code: 'missing_ids', message: expect.not.stringContaining(B) }]);
    expect((await algebraTool(corpus).execute({ program: `read("${B}")` })).text).toContain(`owner: ${b}`);
  }
});

test('an id that a child table or a deferred constraint lets repeat is an error', async () => {
  const server = await postgres();
  const repeated = { code: 'bad_data', message: 'E has more than one row with the id 2.' };
  await server.execute(`create table parent(id int primary key, v vector); create table child() inherits (parent);
    insert into parent values (1, '[1, 0]'), (2, '[0, 1]'); insert into child values (3, '[0, 1]');
    create table deferred(id int primary key deferrable initially deferred, v vector); insert into deferred table parent`);
  const corpus = await server.open(tableContract('parent'));
  expect(idsOf(await corpus.run('[1, 0]'))).toEqual([1, 2, 3]);
  await server.execute('update child set id = 2');
  expect(await failure(corpus.run('top(1, [1, 0])'))).toMatchObject(repeated);

  const trx = await server.db.startTransaction().execute();
  await sql`update deferred set id = 2 where id = 3`.execute(trx);
  const running = (await open(trx, tableContract('deferred'))).run('top(1, [1, 0])');
  expect(await failure(running).finally(() => trx.rollback().execute())).toMatchObject(repeated);
});

test("a SQL error is reported as the statement's", async () => {
  const { corpus, execute } = await corpusOf('postgres', ROWS);
  await execute(
    "create function fail(code text) returns int language plpgsql as $$ begin raise 'no' using errcode = code; end $$",
  );
  expect(await failure(corpus.sql('select (select id from docs)'))).toMatchObject({
    code: 'bad_sql',
    message: expect.stringContaining('more than one row returned by a subquery'),
  });
  for (const code of ['20000', '2F005', '38000', '3F000', '53100', '58030', 'HV000', 'U0001'])
    expect((await failure(corpus.sql(`select fail('${code}')`))).message).toBe('PostgreSQL refused a statement: no.');
});

test("the catalog gives a table's foreign keys", async () => {
  const server = await postgres();
  await server.execute(`create schema library; create table library.books(id int primary key);
    create table pages(book int references library.books, id int, v vector, primary key (id, book))`);
  const { engine, schema } = sessionOf(await server.open(tableContract('pages'))).connection;
  expect(await engine.transact((snapshot) => ready(snapshot.table(schema.matrices[0])))).toMatchObject({
    references: [{ from: 'book', table: 'library.books', to: 'id' }],
  });
});

test('an id that spells a uuid without hyphens finds its row after a stage and in a centroid', async () => {
  const server = await postgres();
  const id = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
  await server.create('spelled', { id: 'uuid primary key', vector: 'vector' }, [[id, [1, 0]]]);
  const corpus = await server.open({ E: { kind: 'matrix', relation: 'spelled', key: 'id', columns: 'vector' } });
  const bare = JSON.stringify(id.replaceAll('-', '').toUpperCase());
  const result = await corpus.run(`ids(${bare}) ▷ diverse(1, centroid(${bare}))`).finally(() => corpus.close());
  expect(result).toMatchObject({ rows: [{ id }], warnings: [] });
});

test('contains looks for an element of an array, even where the contract calls the column text', async () => {
  const server = await postgres();
  await server.execute(
    "create table tagged(id int primary key, tags text[]); insert into tagged values (1, '{debug}'), (2, '{bug}')",
  );
  const countWith = async (types) => {
    const corpus = await server.open({
      R: { kind: 'relation', relation: 'tagged', key: 'id', columns: ['tags'], types },
    });
    return corpus.count('contains(tags, bug)').finally(() => corpus.close());
  };
  expect([await countWith({}), await countWith({ tags: 'text' })]).toEqual([1, 1]);
});
