import { describe, expect, test, vi } from 'vitest';
import { parse } from '../../src/index.js';
import { at, corpusOf, failure, range } from '../support/corpora.js';
import { backendOf, ENGINES, hasSql, SERVERS } from '../support/servers.js';

const IS_CLICKHOUSE = ENGINES.includes('clickhouse') || ENGINES.includes('chdb');
const DAY = 86_400_000;
const S = '(E @ [1, 0])';
const idsOf = ({ rows }) => rows.map(({ id }) => id);
const jsonOf = (text: string) => JSON.parse(JSON.stringify(parse(text)));
const ROWS = [
  { id: 'new', vector: at(1), text: 'new', time: Date.now() - DAY, stars: '1' },
  { id: 'old', vector: at(0.5), text: 'old', time: Date.UTC(2001, 0, 1), stars: 'secret' },
];
const TENANTS = range(4).map((id) => ({ id, vector: at(1 - id / 10), text: `row ${id}`, tenant: id < 2 ? 'a' : 'b' }));
const RATED = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));

describe.each(ENGINES)('%s', (engine) => {
  test.each(['tenant == a & salary < 5', 'tenant == a & 2 * salary < 5', 'support(threshold(0, salary * [1, 0]))'])(
    'an error in the mask %s does not quote an outside row',
    async (mask) => {
      const { corpus } = await corpusOf(engine, [
        { id: 'ann', vector: at(1), tenant: 'a', salary: '1' },
        { id: 'bob', vector: at(0.5), tenant: 'b', salary: '$90,000' },
      ]);
      expect((await failure(corpus.run(`rows(${mask})`))).message).toContain('bob');
      const { code, message, hint } = await failure(corpus.within(mask).run(S));
      expect(code).toBe('bad_data');
      expect(message + hint).not.toMatch(/bob|90,000/);
    },
  );

  test.each([
    ['recent(30)', ['new']],
    ['!recent(30)', ['old']],
    ['support(threshold(0.1, decay(30) ⊙ [1, 0]))', ['new']],
  ])('the option now does not move the boundary %s', async (mask, ids) => {
    const tenant = (await corpusOf(engine, ROWS)).corpus.within(mask);
    for (const now of [undefined, '2001-01-01', '2100-01-01']) {
      expect(idsOf(await tenant.run('[1, 0]', { now }))).toEqual(ids);
      // ClickHouse cannot nest a scan in a mask, so `compile` refuses that boundary.
      if (hasSql(engine) && !(IS_CLICKHOUSE && mask.startsWith('support')))
        expect((await (await tenant.compile('[1, 0]', { now })).query.execute()).map(({ id }) => id)).toEqual(ids);
    }
  });

  test("the option now still applies to the tenant's own program", async () => {
    const tenant = (await corpusOf(engine, ROWS)).corpus.within('recent(30)');
    expect(idsOf(await tenant.run('recent(30) ▷ [1, 0]', { now: '2100-01-01' }))).toEqual([]);
  });

  test("a reranker in the boundary sees neither a run's params nor its select", async () => {
    const allow = (pool, { params }) => pool.map((row) => Number(row.id === 'new' || 'all' in params || 'time' in row));
    const { corpus } = await corpusOf(engine, ROWS, { rerankers: { allow } });
    const tenant = corpus.within('support(threshold(1, rerank(allow, [1, 0])))');
    expect(idsOf(await tenant.run('[1, 0]', { params: { all: true } }))).toEqual(['new']);
    expect(idsOf(await tenant.run('[1, 0]', { select: ['time'] }))).toEqual(['new']);
  });

  test('explain calls no embedder and no reranker for the boundary, and names no row outside it', async () => {
    const embed = vi.fn((texts) => texts.map(() => [0, 1]));
    const judge = vi.fn((pool) => pool.map(({ score }) => score));
    const { corpus } = await corpusOf(engine, ROWS, { embed, rerankers: { judge } });
    const tenant = corpus.within('!support(top(1, rerank(judge, similar(old))))');
    expect((await tenant.explain('top(1, weight(stars) ⊙ similar(x))')).sql).toHaveLength(hasSql(engine) ? 1 : 0);
    expect([embed.mock.calls, judge.mock.calls]).toEqual([[], []]);
    expect(idsOf(await tenant.run('top(1, weight(stars) ⊙ similar(x))'))).toEqual(['new']);
  });

  test.each([
    ['tenant == a', (json) => Object.assign(json, { value: 'b' })],
    ['tenant in [a]', (json) => json.values.push('b')],
    ['ids(0, 1)', (json) => json.ids.push(2)],
    ['!(tenant == b)', (json) => Object.assign(json.input, { value: 'a' })],
    ['tenant == a | tenant == c', (json) => json.inputs.push(jsonOf('tenant == b'))],
  ])('within keeps its own copy of %s', async (text, change) => {
    const { corpus } = await corpusOf(engine, TENANTS);
    const json = jsonOf(text);
    const tenant = corpus.within(json);
    change(json);
    expect(idsOf(await tenant.run('[1, 0]'))).toEqual([0, 1]);
    expect(idsOf(await corpus.within(json).run('[1, 0]'))).not.toEqual([0, 1]);
  });

  test('within hides a declared query that is another tenant’s document', async () => {
    const { corpus } = await corpusOf(engine, RATED, {
      operands: { q: { kind: 'query', relation: 'docs', key: 'id', columns: 'vector', value: 0 } },
    });
    const backend = backendOf(engine);
    const tenant = corpus.within('stars >= 3').within('stars < 5');
    expect((await failure(tenant.run('q', { backend }))).code).toBe('inert');
    expect(await tenant.run('!ids(3) ▷ centroid(0)', { backend })).toMatchObject({
      rows: [],
      warnings: [{ code: 'missing_ids' }],
    });
    expect((await tenant.orient()).find(({ token }) => token === 'stars').domain).toBe('integer: 3 to 4');
  });

  test.runIf(hasSql(engine))('corpus.sql is refused on a corpus made by within', async () => {
    const { corpus } = await corpusOf(engine, RATED);
    expect(await failure(corpus.within('stars > 2').sql('select * from docs'))).toMatchObject({
      code: 'bad_sql',
      hint: 'Use run.',
    });
  });

  test.runIf(engine in SERVERS)('an id that repeats across tenants never gives the row of another', async () => {
    const server = await SERVERS[engine]();
    await server.create('shared', { id: 'int4', tenant: 'text', v: 'vector' }, [
      [1, 'a', [1, 0]],
      [1, 'b', [0, 1]],
    ]);
    const table = { relation: 'shared', key: 'id' };
    const corpus = await server.open({
      R: { kind: 'relation', ...table, columns: 'tenant' },
      E: { kind: 'matrix', ...table, columns: 'v' },
    });
    for (const program of [S, `diverse(0.5, ${S})`]) {
      const result = corpus.within('tenant == a').run(program, { select: ['tenant'] });
      // ClickHouse does not look for repeated ids outside the mask.
      if (IS_CLICKHOUSE) expect((await result).rows).toEqual([{ id: 1, score: 1, rank: 1, tenant: 'a' }]);
      else expect((await failure(result)).message).toContain('more than one row with the id 1');
    }
    await corpus.close();
  });
});
