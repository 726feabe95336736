/** Matrices whose metric is `dot` or `l2`, by example. properties/laws/metrics.test.ts tests them on random programs. */
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { seeded } from '../../fixtures/random.js';
import { corpusOf, failure, range } from '../support/corpora.js';
import { ENGINES, hasSql, postgres, SERVERS } from '../support/servers.js';

const matrixWith = (metric: string) => ({ kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector', metric });
/** Three matrices on one column: E has the default metric, D has `dot` and L has `l2`. */
const OPTIONS = {
  operands: {
    D: { ...matrixWith('dot'), space: 'plane' },
    L: { ...matrixWith('l2'), space: 'plane' },
    stored: { kind: 'query', relation: 'docs', key: 'id', columns: 'vector', value: 'b', space: 'plane' },
  },
  embed: (texts) => texts.map(() => [3, 4]),
};

const ROWS = [
  { id: 'a', vector: [1, 0], stars: 3 },
  { id: 'b', vector: [3, 4], stars: 1 },
  { id: 'c', vector: [0, 0], stars: 2 },
  { id: 'd', vector: [-6, 8], stars: 1 },
  { id: 'e', stars: 9 },
];

const shown = ({ rows }) => rows.map(({ id, score }) => `${id} ${Number(score.toFixed(3))}`).join(', ');

/** Rows of many lengths, around an offset. */
function scattered(count: number, width: number) {
  const random = seeded(7);
  const next = () => {
    const length = 2 + 3 * random.uniform();
    return range(width).map(() => Math.fround(length * (random.normal() + 0.5)));
  };
  return {
    q: next(),
    rows: range(count).map((id) => ({ id, vector: next(), stars: 1 + (id % 5), time: 1.7e12 - id * 1e6 })),
  };
}

test('a weight on l2 scores is refused, with a form that ranks the heavier row higher', async () => {
  const { run, ids } = await corpusOf('sql', ROWS, OPTIONS);
  const S = '(L @ [2, 2])';
  for (const program of [
    `stars ⊙ ${S}`,
    `top(3, stars < 9 ▷ ${S}) * stars`,
    `(${S} + 0.5 * (L @ [1, 1])) / (1 / stars)`,
    `stars ⊙ (${S} + 0.001 * stars)`,
    `stars ⊙ dedup(1, threshold(-99, ${S}))`,
  ]) {
    const { code, hint } = await failure(run(program));
    expect(code, program).toBe('wrong_unit');
    expect((await ids(/Corrected: (.*)/.exec(hint)[1]))[0], program).toBe('a');
  }
  for (const program of [`stars ⊙ (D @ [2, 2])`, `stars ⊙ (${S} - (L @ [1, 1]))`, `2 * ${S}`, `stars ⊙ (${S} + 99)`])
    expect(await ids(program), program).toHaveLength(4);
});

test('under l2, a scaled query with no matrix is refused, and with a matrix is another point', async () => {
  const { run } = await corpusOf('sql', ROWS, { operands: { E: matrixWith('l2') } });
  expect((await failure(run('top(1, 3 * [1, 1])'))).hint).toContain('Corrected: τ₁(3·(E @ [1, 1]))');
  for (const program of ['top(1, E @ (2 * [1.5, 2]))', 'top(1, 0.5 * ([3, 3] + [3, 5]))'])
    expect(await run(program)).toMatchObject({ rows: [{ id: 'b', score: 0 }], warnings: [] });
});

describe.each(ENGINES)('%s', (engine) => {
  test('each metric gives the scores of its definition', async () => {
    const { run } = await corpusOf(engine, ROWS, OPTIONS);
    for (const [program, expected] of [
      ['E @ [2, 0]', 'a 1, b 0.6, c 0, d -0.6'],
      ['D @ [2, 0]', 'b 6, a 2, c 0, d -12'],
      ['L @ [3, 0]', 'a -2, c -3, b -4, d -12.042'],
      ...['$q', 'stored', 'similar(anything)', 'centroid("b")'].flatMap((query) => [
        [`top(2, D @ ${query})`, 'b 25, d 14'],
        [`top(2, L @ ${query})`, 'b 0, a -4.472'],
      ]),
      ['top(2, D @ unit([3, 4]))', 'b 5, d 2.8'],
      ['top(1, L @ unit([9, 0]))', 'a 0'],
      ['top(2, D @ centroid("a", "b"))', 'b 14, d 4'],
      ['top(2, L @ centroid("a", "b", "c"))', 'a -1.374, c -1.886'],
      ['D @ [0, 0]', ''],
      ['D @ ([3, 4] - [3, 4])', ''],
      ['L @ centroid(stars > 99)', ''],
      ['top(1, L @ ([3, 4] + centroid(stars > 99)))', 'b 0'],
      ['top(2, (L @ [3, 4]) + (L @ centroid(stars > 99)))', 'b 0, a -4.472'],
      ['top(3, L @ [0, 0])', 'c 0, a -1, b -5'],
      ['top(1, L @ ([3, 4] - [3, 4]))', 'c 0'],
      ['threshold(-3, L @ [3, 0])', 'a -2, c -3'],
      ['top(2, stars < 3 ▷ weight(stars) ⊙ ((L @ [3, 0]) + 1))', 'b -3, c -4'],
      ['top(3, minmax(L @ [0, 0]))', 'c 1, a 0.9, b 0.5'],
    ]) {
      const result = await run(program, { params: { q: [3, 4] } });
      expect([shown(result), result.warnings], program).toEqual([expected, []]);
    }
    expect((await run('top(1, L @ [3, 4])')).rows[0].score).toBe(0);
  });

  test('a sum of dot products is folded into one scan, and a sum of distances is not', async () => {
    const { run, corpus } = await corpusOf(engine, ROWS, OPTIONS);
    const sumOn = (matrix: string) => `top(2, (${matrix} @ [3, 0]) - 0.5 * (${matrix} @ [0, 4]))`;
    const rulesOf = async (program) => (await corpus.explain(program)).rules.map(({ name }) => name);
    expect(await rulesOf(sumOn('D'))).toContain('fold-linear');
    expect(shown(await run(sumOn('D')))).toBe('a 3, b 1');
    expect(await rulesOf(sumOn('L'))).not.toContain('fold-linear');
    expect(shown(await run(sumOn('L')))).toBe('a 0.062, c -1');
    // The coefficient of a distance stays outside its query while the other terms fold.
    expect(shown(await run('top(2, (D @ [1, 0]) + (D @ [0, 1]) + 2 * (L @ [3, 0]))'))).toBe('b -1, a -3');
  });

  test('the terms of a breakdown add up, so a distance is one term', async () => {
    const { run } = await corpusOf(engine, ROWS, OPTIONS);
    const best = async (matrix: string) =>
      (await run(`top(1, ${matrix} @ ([3, 2] + 2 * [0, 3]))`, { breakdown: true })).rows[0];
    expect(await best('D')).toMatchObject({
      score: 46,
      breakdown: [
        { value: -2, coefficient: 1 },
        { value: 24, coefficient: 2 },
      ],
    });
    expect(await best('L')).toMatchObject({ score: -4, breakdown: [{ value: -4, coefficient: 1 }] });
  });

  test('dedup and diverse compare cosines under every metric', async () => {
    const rows = [
      { id: 1, vector: [9, 0] },
      { id: 2, vector: [8, 0] },
      { id: 3, vector: [0, 1] },
    ];
    const { ids } = await corpusOf(engine, rows, OPTIONS);
    for (const matrix of ['D', 'L']) {
      expect(await ids(`dedup(0.9, ${matrix} @ [9, 0])`)).toEqual([1, 3]);
      expect(await ids(`diverse(0.3, ${matrix} @ [9, 0])`)).toEqual([1, 3, 2]);
    }
  });

  test('a similarity that overflows a float32 is an error, even in a last row, unless a mask leaves it out', async () => {
    const rows = [...range(60).map((id) => ({ id, vector: [id, 1] })), { id: 77, vector: [-3e38, -3e38] }];
    const { run, ids } = await corpusOf(engine, rows, OPTIONS);
    for (const scan of ['(D @ [99, 1])', '(L @ [99, 1])']) {
      for (const program of [scan, `top(1, ${scan})`, `threshold(1e9, ${scan})`, `id != 77 ▷ top(3, 0 * ${scan})`]) {
        expect(await failure(run(program)), program).toMatchObject({
          code: 'bad_query',
          message: 'A dot product or distance is too large for a float32.',
        });
      }
      expect(await ids(`top(1, id != 77 ▷ ${scan})`)).toEqual([59]);
    }
    // Only the total must fit, and not each product.
    expect((await run('id == 77 ▷ D @ [5, -5]')).rows).toEqual([{ id: 77, score: 0, rank: 1 }]);
  });

  test('a stored vector of another width is an error that names its row', async () => {
    const rows = [...range(60).map((id) => ({ id, vector: [id, 1] })), { id: 77, vector: [1, 2, 3] }];
    const { run } = await corpusOf(engine, rows, OPTIONS);
    for (const matrix of ['D', 'L']) {
      for (const program of [`top(1, ${matrix} @ [99, 1])`, `threshold(1e9, ${matrix} @ [99, 1])`])
        expect((await failure(run(program))).message).toBe(
          `The vector of row 77 in ${matrix} has 3 dimensions, not 2.`,
        );
    }
  });

  test.runIf(hasSql(engine))(
    'compile gives the same rows, with exact scores or with those of the stock functions',
    async () => {
      const { corpus } = await corpusOf(engine, ROWS, OPTIONS);
      for (const exact of [true, false]) {
        for (const [program, expected] of [
          ['top(4, D @ [2, 1])', 'b 10, a 2, c 0, d -4'],
          ['D @ [0, 0]', ''],
          ['top(3, weight(stars) ⊙ ((L @ [3, 4]) + 1))', 'b 1, c -8, d -8.849'],
        ]) {
          const { query } = await corpus.compile(program, { exact });
          expect(shown({ rows: await query.execute() }), program).toBe(expected);
          if (!exact) expect(query.compile().sql).not.toMatch(/algebra_(?:dot|l2)|unnest\(.*terms/);
        }
      }
    },
  );

  test('orient says how each matrix scores', async () => {
    const { corpus } = await corpusOf(engine, ROWS, OPTIONS);
    const rows = (await corpus.orient()).filter(({ section }) => section === 'matrix');
    expect(rows.map(({ domain }) => domain)).toEqual([
      'docs(id, vector)',
      expect.stringContaining('dot product'),
      expect.stringContaining('minus the distance'),
    ]);
  });
});

// A server does not report how many rows it settled.
describe.each(ENGINES.filter((engine) => !(engine in SERVERS)))('the screen on %s', (engine) => {
  test('leaves few rows to settle', async () => {
    const { rows, q } = scattered(3000, 32);
    const { run } = await corpusOf(engine, rows, OPTIONS);
    const options = { params: { q }, now: 1.7e12 };
    for (const S of ['(D @ $q)', '(L @ $q)']) {
      const tenth = (await run(`top(10, ${S})`, options)).rows[9].score;
      for (const [program, scans] of [
        [`top(10, ${S})`, 1],
        [`top(10, -1 * ${S})`, 1],
        // The kernel packs a sparse mask on its second use.
        ...range(3).map(() => [`top(10, id < 300 ▷ ${S})`, 1]),
        [`top(10, weight(stars) ⊙ (${S} + 0))`, 1],
        [`top(10, boost(weight(stars), decay(30) ⊙ (${S} + 0)))`, 1],
        [`threshold(${tenth}, ${S})`, 1],
        [`top(10, weight(stars) ⊙ threshold(${tenth}, ${S} + 0))`, 1],
        [`top(10, weight(stars) ⊙ minmax(${S}))`, 3],
      ]) {
        const { rows: best, stats } = await run(program, options);
        expect(stats.settled, program).toBeLessThanOrEqual(scans * (engine !== 'sql' ? 25 : 45));
        expect(best, program).toHaveLength(10);
        expect(best, program).toEqual((await run(program, { ...options, backend: 'sql' })).rows);
      }
    }
  });
});

describe.runIf(ENGINES.includes('postgres'))('approximate search on PostgreSQL', () => {
  /** Runs a program with `approximate`, and reports which indexes the server's plan of its scan reads. */
  async function approximately(corpus, program: string, q: number[]) {
    const { lite, db } = await postgres();
    const statements = [];
    const executor = db.getExecutor();
    const compile = vi.spyOn(Object.getPrototypeOf(executor), 'compileQuery');
    const result = await corpus.run(program, { approximate: true, params: { q } }).finally(() => {
      statements.push(...compile.mock.results.map(({ value }) => value));
      compile.mockRestore();
    });
    const scan = statements.find(({ sql }) => sql.includes('as terms'));
    const plan = await lite.query(`explain ${scan.sql}`, scan.parameters);
    return { ...result, indexes: JSON.stringify(plan.rows).match(/by_[a-z0-9]+/g) ?? [] };
  }

  test.each(['vector', 'halfvec'])("reads only the %s index of the matrix's own metric", async (type) => {
    const { rows, q } = scattered(200, 4);
    const { corpus, run, execute } = await corpusOf('postgres', rows, OPTIONS);
    const create = (kind: string) =>
      execute(`create index by_${kind} on docs using hnsw ((vector::${type}(4)) ${type}_${kind}_ops)`);
    await execute('set enable_seqscan = off');
    onTestFinished(() => execute('reset enable_seqscan'));

    await create('cosine');
    for (const matrix of ['D', 'L'])
      expect((await approximately(corpus, `top(3, ${matrix} @ $q)`, q)).indexes).toEqual([]);
    await create('ip');
    await create('l2');
    for (const [matrix, index] of Object.entries({ E: 'by_cosine', D: 'by_ip', L: 'by_l2' })) {
      const program = `top(3, ${matrix} @ $q)`;
      const { rows: best } = await run(program, { params: { q } });
      expect(await approximately(corpus, program, q)).toMatchObject({
        rows: best,
        approximate: true,
        indexes: [index],
      });
    }
    // The first query is the origin, and the second does not fit a half-precision float.
    for (const point of ['[0, 0, 0, 0]', '[1e6, 0, 0, 0]']) {
      for (const program of [`top(3, L @ ${point})`, `top(3, D @ ${point})`])
        expect((await run(program, { approximate: true })).rows, program).toEqual((await run(program)).rows);
    }
  });
});
