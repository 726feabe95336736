import Database from 'better-sqlite3';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { agreement, CASES, TOLERANCE, tiedPair } from '../../fixtures/vaswani/compare.js';
import { fixture } from '../../fixtures/vaswani/database.js';
import { sessionOf } from '../../src/api/corpus.js';
import { type Corpus, open, top } from '../../src/index.js';
import { copyToMemory } from '../support/memory.js';
import { backendOf, ENGINES, hasSql, SERVERS } from '../support/servers.js';
import { vaswani } from '../support/vaswani.js';

const path = vaswani();

async function copyTo(server) {
  const db = new Database(path, { readonly: true });
  const cell = (value) => (value instanceof Buffer ? [...new Float32Array(new Uint8Array(value).buffer)] : value);
  const tables = {
    documents: { docno: 'text primary key', text: 'text' },
    embeddings: { docno: 'text primary key', vector: 'vector(128)' },
    query_vectors: { qid: 'text primary key', vector: 'vector(128)' },
    pyterrier_bm25_results: { qid: 'text', docno: 'text', score: 'float8' },
  };
  for (const [table, columns] of Object.entries(tables))
    await server.create(
      table,
      columns,
      db
        .prepare(`select * from ${table}`)
        .raw()
        .all()
        .map((row) => row.map(cell)),
    );
  db.close();
  return server.open(JSON.parse(fixture('contract.json')));
}

describe.skipIf(!path).each(ENGINES)('Vaswani on %s', (engine) => {
  const backend = backendOf(engine);
  let corpus: Corpus;
  let local: Corpus;
  beforeAll(async () => {
    local = await open(path);
    const contract = sessionOf(local).connection.contract;
    corpus =
      engine === 'memory'
        ? copyToMemory(new Database(path, { readonly: true }), contract).corpus
        : engine in SERVERS
          ? await copyTo(await SERVERS[engine]())
          : await open(path);
  });
  afterAll(() => Promise.all([corpus?.close(), local?.close()]));

  test.each(CASES)('$name: the expected rows, and the bits of the kernel', async (expected) => {
    const { rows } = await corpus.run(expected.program, { backend });
    const { sameIds, sameOrder, greatestDifference } = agreement(rows, expected);
    expect(expected.ordered ? sameOrder : sameIds).toBe(true);
    expect(greatestDifference).toBeLessThanOrEqual(TOLERANCE);
    expect(rows).toEqual((await local.run(expected.program, { backend: 'kernel' })).rows);
  });

  test('7429 stands before 9217', async () => {
    expect(tiedPair((await corpus.run(CASES[0].program, { backend })).rows)).toEqual(['7429', '9217']);
  });

  test('the full strategy, from the builder, scores 52 rows once', async () => {
    const { E, q1, q2, m, w } = corpus.operands;
    const { rows, stats } = await corpus.run(top(10, w.times(m.restrict(E.mm(q1).minus(E.mm(q2).scale(0.5))))), {
      backend,
      select: ['text'],
    });
    expect(stats).toMatchObject({ backend, scans: 1, scored: 52 });
    expect(
      agreement(
        rows,
        CASES.find(({ name }) => name.startsWith('full')),
      ).sameOrder,
    ).toBe(true);
    expect(rows[0].text).toContain('chemical');
  });

  test('any number of terms is one scan', async () => {
    const { stats } = await corpus.run(
      `top(3, ${Array.from({ length: 40 }, (_, i) => `${i + 1} * (E @ q${1 + (i % 2)})`).join(' - ')})`,
      { backend },
    );
    expect(stats).toMatchObject({ scans: 1, scored: 11_429 });
  });

  test("orient gives the paper's six rows, then operators, and examples that run", async () => {
    const rows = await corpus.orient();
    expect(rows.slice(0, 6).map(Object.values)).toEqual([
      ['relation', 'R', 'documents(docno, text)', 'ok'],
      ['matrix', 'E', 'embeddings(docno, vector)', 'ok'],
      ['query', 'q1', 'query_vectors(qid, vector)', 'ok'],
      ['query', 'q2', 'embeddings(docno, vector)', 'ok'],
      ['mask', 'm', 'pyterrier_bm25_results(docno, qid)', 'ok'],
      ['weight', 'w', 'pyterrier_bm25_results(docno, score, qid)', 'ok'],
    ]);
    expect(rows[6]).toMatchObject({ token: 'E @ q', status: 'ok' });
    expect(rows).toEqual(await local.orient());
    const examples = rows.filter(({ section }) => section === 'example');
    expect(examples).toHaveLength(3);
    for (const { token } of examples) expect((await corpus.run(token, { backend })).rows.length).toBeGreaterThan(0);
  });

  test.runIf(hasSql(engine))('algebra() in SQL gives the same bits', async () => {
    const { rows } = await corpus.sql(`select id, score, rank from algebra('${CASES[0].program}') order by rank`);
    expect(rows).toEqual((await local.run(CASES[0].program)).rows);
  });
});
