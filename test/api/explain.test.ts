import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { open } from '../../src/index.js';
import { at, corpusOf, range } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));
const E = { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' };

test('explain gives the plan, the rules that fired, and SQL that the database accepts', async () => {
  const { corpus } = await corpusOf('sql', ROWS);
  const { program, plan, rules, sql } = await corpus.explain(
    'top(2, stars > 1 ▷ weight(stars) ⊙ (E @ $a - 0.5 * (E @ $b)))',
  );
  expect(program).toBe('τ₂(weight(stars) ⊙ ((stars > 1) ▷ (E @ ($a - 0.5·$b))))');
  expect(plan).toBe('scan E\n├─ query $a - 0.5·$b\n├─ mask stars > 1\n├─ times weight(stars)\n└─ top 2');
  expect(rules.map(({ name }) => name)).toEqual(['fold-linear', 'push-mask', 'fuse-scan']);
  const db = new Database(':memory:').exec('create table docs(id, vector, stars)');
  await open(db, { E });
  expect(
    db
      .prepare(sql[0])
      .columns()
      .map(({ name }) => name),
  ).toEqual(['id', 'score']);
});

describe('the backend that explain shows', () => {
  const TWO_MATRICES = { operands: { F: E } };
  const backendsIn = ({ text }) => /^Backend\n(.*?)\n\n/ms.exec(text)[1].trim().split(/\n +/);

  test('is that of the next run, as auto moves from SQL to the kernels', async () => {
    const { corpus } = await corpusOf('sql', ROWS);
    const seen = [];
    for (const i of range(40)) {
      const program = `top(2, E @ [1, ${i}])`;
      const { backend } = await corpus.explain(program);
      expect((await corpus.run(program)).stats.backend).toBe(backend);
      seen.push(backend);
    }
    expect([seen[0], seen.at(-1)]).toEqual(['sql', 'kernel']);
  });

  test('is chosen for each matrix, unless the option names one', async () => {
    const { corpus } = await corpusOf('sql', ROWS, TWO_MATRICES);
    await corpus.run('top(2, E @ [1, 0])', { backend: 'kernel' });
    const shown = async (options) => backendsIn(await corpus.explain('E @ [1, 0] ⊕ F @ [1, 0] ⊕ kw(odd)', options));
    expect(await shown()).toEqual(['E: kernel', 'F: sql', 'kw: sql']);
    expect(await shown({ backend: 'kernel' })).toEqual(['E: kernel', 'F: kernel', 'kw: kernel']);
    expect(await shown({ backend: 'sql' })).toEqual(['E: sql', 'F: sql', 'kw: sql']);
  });

  test('does not change by being explained', async () => {
    const { corpus } = await corpusOf('sql', ROWS);
    await corpus.explain('top(2, E @ [1, 0])', { backend: 'kernel' });
    for (const _ of range(40)) expect((await corpus.explain('top(2, E @ [1, 0])')).backend).toBe('sql');
  });
});

describe.each(['kernel', 'sql'])('run on %s', (engine) => {
  test('explain shows a default pool, which does not make the result short', async () => {
    const { run, corpus } = await corpusOf(
      engine,
      range(300).map((id) => ({ id, vector: at(1 - id / 300) })),
    );
    expect((await run('top(250, diverse(1, [1, 0]))')).rows).toHaveLength(250);
    expect((await run('diverse(1, top(250, [1, 0]))')).rows).toHaveLength(250);
    expect((await corpus.explain('diverse(1, [1, 0])')).plan).toContain('top 200 (the default pool of diverse)');
  });

  test('breakdown gives each term, weight and fused side', async () => {
    const { run } = await corpusOf(engine, ROWS);
    const weighted = (await run('ids(2) ▷ (weight(stars) ⊙ (E @ [1, 0] - 0.5 * (E @ [0, 1])))', { breakdown: true }))
      .rows[0];
    expect(weighted).toMatchObject({ id: 2, score: expect.closeTo(1, 6) });
    expect(weighted.breakdown).toEqual([
      { kind: 'weight', label: 'weight(stars)', value: 2 },
      { kind: 'term', label: 'E @ [1, 0]', value: expect.closeTo(0.8, 6), coefficient: 1 },
      { kind: 'term', label: 'E @ [0, 1]', value: expect.closeTo(0.6, 6), coefficient: -0.5 },
    ]);
    const fused = (await run('ids(2) ▷ (kw(odd) ⊕ E @ [1, 0])', { breakdown: true })).rows[0];
    expect(fused.breakdown.filter(({ kind }) => kind === 'side')).toEqual([
      { kind: 'side', label: 'kw("odd")', value: null, rank: null },
      { kind: 'side', label: 'E @ [1, 0]', value: 1 / 63, rank: 3 },
    ]);
  });

  test('a repeated subexpression is scanned once', async () => {
    const { run } = await corpusOf(engine, ROWS);
    expect((await run('s = top(3, [1, 0]); s ⊕ dedup(0.95, top(3, [1, 0]))')).stats.scans).toBe(1);
  });
});
