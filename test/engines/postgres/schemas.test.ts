/** `withSchema`, other Kysely plugins, and pgvector in a schema of its own. */
import { CamelCasePlugin, DeduplicateJoinsPlugin, OperationNodeTransformer, sql, WithSchemaPlugin } from 'kysely';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { mask, open, top, vector, weight } from '../../../src/index.js';
import { failure } from '../../support/corpora.js';
import { postgres } from '../../support/servers.js';

const contractOf = (relation: string) => ({
  R: { kind: 'relation', relation, key: 'id', columns: ['text'], fts: 'simple' },
  E: { kind: 'matrix', relation, key: 'id', columns: 'v' },
  q: { kind: 'query', relation, key: 'id', columns: 'v', value: 1 },
});
const CONTRACT = contractOf('my_docs');
const textsOf = ({ rows }) => rows.map(({ text }) => text);
const best = async (corpus) => textsOf(await corpus.run('top(1, E @ q)', { select: ['text'] }));
const pluginOf = (transformQuery) => ({ transformQuery, transformResult: async ({ result }) => result });

let db: Awaited<ReturnType<typeof postgres>>['db'];

beforeAll(async () => {
  const server = await postgres();
  db = server.db;
  for (const [i, schema] of ['public', 'tenant', 'other_tenant'].entries()) {
    await server.execute(`create schema if not exists ${schema};
      create table ${schema}.my_docs(id int primary key, text text, v vector(2));
      insert into ${schema}.my_docs values (1, '${schema} one', '[1, ${i}]'), (2, '${schema} two', '[-1, 0]');
      create table ${schema}.picks as select ${i === 1 ? 2 : 1} as id, 3 as weight`);
  }
  await server.execute('create table plans as table my_docs');
});

test('withSchema decides which tables a program reads', async () => {
  const tenant = db.withSchema('tenant');
  const corpus = await open(tenant, CONTRACT);
  expect(await best(corpus)).toEqual(['tenant one']);
  expect((await corpus.run('kw(public)')).rows).toEqual([]);
  expect((await corpus.explain('top(1, [1, 0])')).sql[0]).toContain('"tenant"."my_docs"');
  expect(JSON.stringify(await corpus.orient())).toMatch(/^(?!.*public).*tenant/);

  expect(await best(await open(tenant.withSchema('other_tenant'), CONTRACT))).toEqual(['other_tenant one']);
  expect(await best(await open(tenant, contractOf('public.my_docs')))).toEqual(['public one']);
  expect(await best(await open(tenant, contractOf('tenant.my_docs')))).toEqual(['tenant one']);
  await db.transaction().execute(async (trx) => {
    const inside = await open(trx.withSchema('tenant'), CONTRACT);
    expect(await best(inside)).toEqual(['tenant one']);
    expect(textsOf(await inside.sql('select text from my_docs where id = 1'))).toEqual(['tenant one']);
    expect(textsOf(await sql`select text from my_docs where id = 1`.execute(trx))).toEqual(['public one']);
  });
});

test('withSchema applies to a compiled query, to its db, and to subqueries', async () => {
  const corpus = await open(db.withSchema('tenant'), CONTRACT);
  const scores = corpus.operands.E.mm(vector([1, 0]));
  for (const program of ['top(1, [1, 0])', 'diverse(1, top(1, [1, 0]))']) {
    const compiled = await corpus.compile(program);
    const joined = await compiled.query.innerJoin('my_docs', 'my_docs.id', 'hits.id').select('my_docs.text').execute();
    expect(joined).toMatchObject([{ text: 'tenant one' }]);
    expect(await compiled.db.selectFrom('picks').select('id').execute()).toEqual([{ id: 2 }]);
  }
  for (const [builder, id] of [
    [db, 2],
    [db.withSchema('tenant'), 2],
    [db.withSchema('other_tenant'), 1],
  ]) {
    const masked = top(5, mask(builder.selectFrom('picks').select('id')).restrict(scores));
    expect((await corpus.run(masked)).rows).toMatchObject([{ id }]);
    expect(await (await corpus.compile(masked)).query.execute()).toMatchObject([{ id }]);
    const weighted = await corpus.run(weight(builder.selectFrom('picks').selectAll()).times(scores));
    expect(weighted.rows.filter(({ score }) => score !== 0)).toMatchObject([{ id }]);
  }
});

test('withSchema applies to corpus.sql, where the operators of extensions still work', async () => {
  const corpus = await open(db.withSchema('tenant'), CONTRACT);
  const joined = "select text from algebra('top(1, [1, 0])') join my_docs using (id) where v <=> '[1, 1]' < 0.01";
  expect(textsOf(await corpus.sql(joined))).toEqual(['tenant one']);
  const named = 'select plans.text, 1 as plans from public.plans where id = 1';
  expect(textsOf(await corpus.sql(named))).toEqual(['public one']);
  expect(textsOf(await corpus.sql('with plans as (table my_docs) select text from plans where id = 1'))).toEqual([
    'tenant one',
  ]);
});

test('a table that the schema lacks is not taken from the search path', async () => {
  const tenant = db.withSchema('tenant');
  expect((await failure(best(await open(tenant, contractOf('plans'))))).message).toContain('no table tenant.plans');
  expect((await failure(best(await open(db.withSchema('nobody'), CONTRACT)))).code).toBe('inert');
  const corpus = await open(tenant, CONTRACT);
  for (const statement of [
    'select * from plans',
    'select count(*) from PLANS',
    'select (select 1 from "plans" limit 1)',
  ])
    expect(await failure(corpus.sql(statement)), statement).toMatchObject({
      code: 'bad_sql',
      message: 'There is no table plans in the schema tenant.',
    });
  const planned = mask(db.selectFrom('plans').select('id')).restrict(corpus.operands.E.mm(vector([1, 0])));
  expect((await failure(corpus.run(planned))).message).toContain('"tenant.plans" does not exist');
});

test('the error of a subquery that withSchema has redirected names the cause, and a fix that works', async () => {
  await sql`alter table public.picks add column owner text default 'ann'`.execute(db);
  const corpus = await open(db.withSchema('tenant'), contractOf('tenant.my_docs'));
  const scores = corpus.operands.E.mm(vector([1, 0]));
  for (const [table, programOn] of [
    ['plans', (from) => mask(from.select('id').where('id', '=', 1)).restrict(scores)],
    ['plans', (from) => top(1, weight(from.select(['id', 'id as weight'])).times(scores))],
    ['picks', (from) => mask(from.select('id').where('owner', '=', 'ann')).restrict(scores)],
  ]) {
    const program = programOn(db.selectFrom(table));
    const hint = expect.stringMatching(`withSchema.* ${table} in the schema tenant.*'public.${table}'`);
    expect(await failure(corpus.run(program))).toMatchObject({ code: 'database', hint });
    expect(await failure(corpus.compile(program))).toMatchObject({ code: 'database', hint });
    expect((await corpus.run(programOn(db.selectFrom(`public.${table}`)))).rows).toMatchObject([{ id: 1 }]);
  }
  const deliberate = mask(db.withSchema('tenant').selectFrom('plans').select('id')).restrict(scores);
  expect((await failure(corpus.run(deliberate))).hint).toBeUndefined();
});

test('a plugin that picks the schema for each request is followed', async () => {
  let schema = 'tenant';
  const corpus = await open(
    db.withPlugin(pluginOf((args) => new WithSchemaPlugin(schema).transformQuery(args))),
    CONTRACT,
  );
  expect(await best(corpus)).toEqual(['tenant one']);
  schema = 'other_tenant';
  expect(await best(corpus)).toEqual(['other_tenant one']);
});

test('CamelCasePlugin renames the schema, and a plugin that changes no rows is no obstacle', async () => {
  const plugged = db.withPlugin(new CamelCasePlugin()).withPlugin(new DeduplicateJoinsPlugin());
  expect(await best(await open(plugged.withSchema('otherTenant'), CONTRACT))).toEqual(['other_tenant one']);
  expect(await best(await open(plugged, CONTRACT))).toEqual(['public one']);
});

test('a plugin that renames or filters a table is refused', async () => {
  class Prefixer extends OperationNodeTransformer {
    transformSchemableIdentifier(node) {
      return { ...node, identifier: { ...node.identifier, name: `app_${node.identifier.name}` } };
    }
  }
  const { where } = db.selectFrom('any').where('tenant_id', '=', 7).toOperationNode();
  const filterOn = (table: string) =>
    pluginOf(({ node }) => (node.from?.froms[0].table?.identifier.name === table ? { ...node, where } : node));
  for (const [plugged, shown] of [
    [db.withPlugin(pluginOf(({ node }) => new Prefixer().transformNode(node))), '"app_my_docs"'],
    [db.withSchema('tenant').withPlugin(filterOn('my_docs')), 'where "tenant_id"'],
    [db.withPlugin(filterOn('myDocs')).withPlugin(new CamelCasePlugin()), 'where "tenant_id"'],
  ]) {
    expect(await failure(best(await open(plugged, CONTRACT)))).toMatchObject({
      code: 'bad_option',
      message: expect.stringContaining(shown),
      hint: expect.stringContaining('withoutPlugins'),
    });
  }
  expect(await best(await open(db.withPlugin(filterOn('invoices')), CONTRACT))).toEqual(['public one']);
});

test("pgvector works from a schema off the search path, beside a type of the user's that is called vector", async () => {
  const { execute } = await postgres();
  await execute(`create schema "Ext"; alter extension vector set schema "Ext";
    create type vector as (x real, y real); create table arrows(id int primary key, text text, v vector);
    create index cast_index on my_docs using hnsw ((v::"Ext".halfvec(2)) "Ext".halfvec_cosine_ops)`);
  onTestFinished(async () => {
    await execute(
      'drop index cast_index; drop table arrows; drop type vector; alter extension vector set schema public',
    );
  });
  const corpus = await open(db, CONTRACT);
  const expected = [{ id: 1, score: 1, rank: 1 }];
  expect((await corpus.run('top(1, E @ q)')).rows).toEqual(expected);
  expect((await corpus.run('top(1, E @ q)', { approximate: true })).rows).toEqual(expected);
  expect(await (await corpus.compile('top(1, E @ q)', { exact: false })).query.execute()).toEqual(expected);
  expect(await failure((await open(db, contractOf('arrows'))).run('[1, 0]'))).toMatchObject({
    code: 'inert',
    message: expect.stringContaining('v is of type vector'),
  });
});

test('kw is refused on a tsvector column that is generated from an unlisted column', async () => {
  const server = await postgres();
  await server.execute(`drop table if exists staff;
    create table staff(id int primary key, body text, "Secret" text, text text, simple text, words tsvector generated always as
      (to_tsvector('simple', coalesce(body, '') || ' ' || "Secret")) stored);
    insert into staff(id, body, "Secret") values (1, 'budget', 'layoffs')`);
  const search = async (columns: string[]) => {
    const corpus = await server.open({ R: { kind: 'relation', relation: 'staff', key: 'id', columns, fts: 'words' } });
    return corpus.run('kw(layoffs)');
  };
  expect(await failure(search(['body']))).toMatchObject({ code: 'inert', hint: expect.stringContaining('Add Secret') });
  expect((await search(['body', 'Secret'])).rows).toMatchObject([{ id: 1 }]);
});
