/** A row that leaves the mask of `within` during a run, or after `compile`, is not read or returned. */
import { sql } from 'kysely';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { wait } from '../../compiler/source/task.js';
import { SqlSource } from '../../compiler/sql/sql-source.js';
import { corpusOf, failure, fan, range } from '../support/corpora.js';
import { ENGINES, hasKeywords, hasSql, postgres, SERVERS } from '../support/servers.js';

const ROWS = fan(4, (id) => ({ text: `row ${id}`, tenant: id < 3 ? 'a' : 'b', stars: id, time: 1e9 + id }));
const OPTIONS = {
  tables: { shares: range(3).map((dst) => ({ src: 3, dst })), notes: range(4).map((doc) => ({ doc, body: 'note' })) },
  operands: {
    shared: { kind: 'link', relation: 'shares', key: 'src', to: 'dst' },
    notes: { kind: 'link', relation: 'notes', key: 'doc', columns: ['body'] },
  },
};
const LONG_MASK = ['tenant == a', ...range(140).map((i) => `stars == ${i + 1000}`)].join(' | ');
const getIds = (rows) => rows.map(({ id }) => Number(id));

describe.each(ENGINES.filter(hasSql))('%s', (engine) => {
  async function createCorpus() {
    const fixture = await corpusOf(engine, ROWS, OPTIONS);
    async function moveFirstRow() {
      if (engine === 'clickhouse' || engine === 'chdb')
        await corpusOf(engine, ROWS.with(0, { ...ROWS[0], tenant: 'b' }), OPTIONS);
      else await fixture.execute("update docs set tenant = 'b' where id = 0; delete from shares where dst = 0");
    }
    return { corpus: fixture.corpus, moveFirstRow };
  }

  test('a compiled query applies the mask when it runs, whatever compile has precomputed', async () => {
    const { corpus, moveFirstRow } = await createCorpus();
    const masks = ['tenant == a', LONG_MASK];
    if (hasKeywords(engine)) masks.push('support(tenant == a ▷ kw(row))', 'follow(shared, ids(3))');
    const programs = [
      '[1, 0]',
      '[1, 0] ⊕ [1, 0.1]',
      'sum([1, 0], [1, 0.1])',
      'order(stars, rows())',
      'support(top(3, [1, 0])) ▷ [1, 0]',
      `(${range(140)
        .map((i) => `stars == ${i}`)
        .join(' | ')}) ▷ [1, 0]`,
    ];
    const queries = [];
    for (const mask of masks)
      for (const program of programs) queries.push((await corpus.within(mask).compile(program)).query);
    for (const query of queries) expect(getIds(await query.execute()).sort()).toEqual([0, 1, 2]);
    await moveFirstRow();
    for (const query of queries) expect(getIds(await query.execute()).sort()).toEqual([1, 2]);
  });

  test('compile refuses a mask that the database cannot evaluate', async () => {
    const { corpus } = await createCorpus();
    for (const mask of ['tenant == of(0, tenant)', 'ln(1 + stars) < 1', 'support([1, 0] ⊕ [0, 1])'])
      expect(await failure(corpus.within(mask).compile('[1, 0]'))).toMatchObject({ code: 'bad_sql' });
  });
});

describe.each(ENGINES.filter((engine) => engine in SERVERS))('%s', (engine) => {
  const MOVED = { tenant: 'b', text: 'secret', stars: 99, time: 2e9, vector: ROWS[1].vector };

  /** PGlite has one session, so a setting stands in for the commit of another connection under read committed. */
  async function createMovingViews() {
    const server = await postgres();
    const isMoved = "current_setting('test.moved', true) = 'yes'";
    await server.execute(`create view moving_docs as select * from docs where id > 0 or (${isMoved}) is not true
        union all select 0, vector, 'secret', 'b', 99, 2000000000 from docs where id = 1 and ${isMoved};
      create view moving_notes as select doc, case when doc = 0 and ${isMoved} then 'secret' else body end as body from notes`);
  }

  /** Calls `read` on the tenant's corpus. Row 0 moves to another tenant, and changes, right after the first scan. */
  async function readDuringMove(mask: string, read) {
    const { contract } = await corpusOf(engine, ROWS, OPTIONS);
    if (engine === 'postgres') await createMovingViews();
    const prefix = engine === 'postgres' ? 'moving_' : '';
    const operands = ['R', 'E', 'notes'].map((name) => [
      name,
      { ...contract[name], relation: prefix + contract[name].relation },
    ]);
    const pools = [];
    const record = (pool) => pools.push(pool) && pool.map(({ score }) => score);
    const corpus = await (await SERVERS[engine]()).open(Object.fromEntries(operands), { rerankers: { record } });
    onTestFinished(() => corpus.close());

    const { scan } = SqlSource.prototype;
    using _ = vi.spyOn(SqlSource.prototype, 'scan').mockImplementationOnce(function* (...args) {
      const result = yield* scan.apply(this, args);
      const notes = OPTIONS.tables.notes.with(0, { doc: 0, body: 'secret' });
      yield* engine === 'postgres'
        ? this.snapshot.all(this.snapshot.db.selectNoFrom(sql`set_config('test.moved', 'yes', true)`.as('value')))
        : wait(() => corpusOf(engine, ROWS.with(0, { id: 0, ...MOVED }), { tables: { notes } }));
      return result;
    });
    return { result: await read(corpus.within(mask)), pools };
  }

  test.each(['tenant == a', LONG_MASK])(
    'no read after the scan returns a value of a row that has moved (%#)',
    async (mask) => {
      const options = { select: ['text', 'stars', 'notes.body'], snippet: true };
      const deleted = { id: 0, text: null, stars: null, 'notes.body': [] };
      const { result } = await readDuringMove(mask, (tenant) => tenant.run('top(1, [1, 0])', options));
      expect(result.rows).toMatchObject([{ ...deleted, snippet: null }]);
      const { pools } = await readDuringMove(mask, (tenant) => tenant.run('rerank(record, top(1, [1, 0]))', options));
      expect(pools).toMatchObject([[deleted]]);
      const facets = await readDuringMove(mask, (tenant) => tenant.facets('[1, 0]', ['stars', 'notes.body']));
      expect(facets.result.stars.map(({ value }) => value)).toEqual([1, 2, null]);
      expect(facets.result['notes.body']).toEqual([{ value: 'note', count: 2 }]);

      const runIds = async (program: string) =>
        getIds((await readDuringMove(mask, (tenant) => tenant.run(program))).result.rows);
      expect(await runIds('stars == 99 ▷ per(stars, 9, top(3, [1, 0]))')).toEqual([]);
      expect(await runIds('latest(1, [1, 0])')).toEqual([2]);
      expect(await runIds('dedup(0.99, [1, 0])')).toEqual([0, 1, 2]);
    },
  );
});
