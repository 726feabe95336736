import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { Kysely, SqliteDialect, sql } from 'kysely';
import { load } from 'sqlite-vec';
import { expect, test } from 'vitest';
import { screenOf } from '../../compiler/sql/screen.js';
import { unit } from '../../compiler/values/numbers.js';
import { applySteps } from '../../compiler/values/steps.js';
import { metricBoundOf } from '../../compiler/vector/metric-bound.js';
import { fitQuantiser } from '../../compiler/vector/quantiser.js';
import { scoreBoundOf } from '../../compiler/vector/score-bound.js';
import { Segment } from '../../compiler/vector/segment.js';
import { tabulateWeights } from '../../compiler/vector/weight-table.js';
import { blob } from '../../fixtures/files.js';
import { sqliteDialect } from '../../src/engines/sqlite/dialect.js';
import * as a from '../../src/index.js';
import { buildMatrix, matrixRecipes, screenAll } from '../generators/matrices.js';
import { similarity } from '../reference/naive.js';
import { IS_FULL_PASS, runs, withSizes } from '../settings.js';

const EVERY_ROW = {
  metric: metricBoundOf('cosine', 1, 1),
  slope: 1,
  tableScale: 1,
  intercept: 0,
  relativeError: 0,
  absoluteError: 0,
  minSimilarity: -Infinity,
  minScore: -Infinity,
  canPrune: false,
};

/** The least float32 that is not below x. A float32 reaches x exactly if it reaches this. */
function roundUpToFloat32(x: number): number {
  const float = new Float32Array([x]);
  if (float[0] < x) new Int32Array(float.buffer)[0] += x > 0 ? 1 : -1;
  return float[0];
}

// With chunks of 32 rows that all survive, the kernel reads the first chunk in two stages and the second in one.
test.each([
  ['separate', { chunkBytes: 1 }],
  ['joined', { chunkBytes: 1, joinedScans: 1 }],
])("the kernel's interval holds each row's similarity, from %s planes", async (_, sizes) => {
  // The quantiser may be fitted to all the rows, to a few or to none: the bound must not depend on it.
  const property = fc.property(matrixRecipes, fc.constantFrom(0, 1, 3, 100), (recipe, sampled) => {
    const { matrix, unitQuery } = buildMatrix(recipe);
    const rows = matrix.map((row) => new Float32Array(row));
    const segment = Segment.create(rows.length, fitQuantiser(rows.slice(0, sampled), recipe.width), { threads: 1 });
    for (const row of rows) expect(segment.append(row)).toBe(true);
    const found = screenAll(segment, unitQuery, EVERY_ROW);
    expect(found.rows).toEqual(rows.map((_, i) => i));
    const outside = matrix.filter(
      (row, i) => !(Math.abs(similarity(row, unitQuery) - found.estimates[i]) <= found.errors[i]),
    );
    expect(outside).toHaveLength(0);
  });
  await withSizes(sizes, () => fc.assert(property, runs(600)));
});

test("the high plane's bound holds even for a query that points along a row's rounding errors", async () => {
  let tested = 0;
  await fc.assert(
    fc.property(matrixRecipes, fc.constantFrom(1, -1), (recipe, sign) => {
      const row = buildMatrix({ ...recipe, height: 1 }).matrix[0];
      // With no sample, the quantiser leaves the row as it is, apart from its length.
      const segment = Segment.create(1, fitQuantiser([], recipe.width), { threads: 1 });
      segment.append(new Float32Array(row));
      const errors = highPlaneErrors(segment, unit(row));
      if (errors.every((error) => error === 0)) return;
      const query = [...unit(errors)].map((x) => sign * x);
      const exact = similarity(row, query);
      // Negating the score tests the lower bound.
      for (const slope of [1, -1]) {
        const minScore = roundUpToFloat32(slope * exact);
        expect(screenAll(segment, query, { ...EVERY_ROW, slope, minScore }).rows).toEqual([0]);
      }
      tested++;
    }),
    runs(300),
  );
  expect(tested).toBeGreaterThan(runs(300).numRuns / 2);
});

/** Decodes the first row's high plane, as layout.ts and encode.wat describe it, and subtracts it from the unit row. */
function highPlaneErrors({ memory, at }, unitRow) {
  const view = new DataView(memory.floats.buffer, at.highPlane);
  const [scale] = new Float32Array(Uint32Array.of(view.getUint16(6, true) << 16).buffer);
  return unitRow.map((value, j) => {
    const word = view.getUint16(8 + 16 * (j >> 5) + 2 * (j & 7), true);
    return value - (scale * ((word << (16 + 4 * ((j >> 3) & 3))) >> 16)) / 4096;
  });
}

test("the kernel's weighted bound holds each row's final score", async () => {
  const size = fc.constantFrom(1, 1, -1, 0.3, 1e-3, 1e4, -1e9, 1e20, 1e-25, 1e-42, 1e-60);
  const steps = (...kinds) => fc.array(fc.tuple(fc.constantFrom(...kinds), size), { maxLength: 3 });
  const [varying, shared] = [steps('times', 'plus'), steps('times', 'plus', 'divide')];
  const [lengths, weightErrors] = [fc.constantFrom(1, 0.37, 1e-19, 1e6), fc.constantFrom(0, 2 ** -12)];
  let bounded = 0;
  await fc.assert(
    fc.property(matrixRecipes, varying, shared, lengths, weightErrors, (recipe, first, rest, length, weightError) => {
      const { matrix, unitQuery, random } = buildMatrix({ ...recipe, height: Math.min(recipe.height, 6) });
      const rows = matrix.map((row) => new Float32Array(row));
      const segment = Segment.create(rows.length, fitQuantiser(rows, recipe.width), { threads: 1 });
      for (const row of rows) segment.append(row);
      const query = unitQuery.map((x) => x * length);

      // As with `decay`, each true weight is a little less than the one in the table.
      const weights = first.map(([kind, by]) => ({ kind, values: rows.map(() => by * random.normal()) }));
      const stepsAt = (share) => weights.map(({ kind, values }) => ({ kind, by: (row) => values[row] * share }));
      const tabulated = {
        table: tabulateWeights(stepsAt(1), rows.length),
        relativeError: (1 + weightError) ** first.length - 1,
        stepCount: first.length,
      };
      // The kernel reports a row only if its upper bound reaches `minScore`. Negating the score tests the lower bound.
      for (const sign of [1, -1]) {
        const constants = [...rest, ['times', sign]].map(([kind, by]) => ({ kind, by: () => by }));
        const all = [...stepsAt(1 - weightError), ...constants];
        const bound = scoreBoundOf(all, tabulated, metricBoundOf('cosine', length, segment.maxRowLength));
        if (!bound) return;
        bounded++;
        for (const [row, vector] of matrix.entries()) {
          const minScore = roundUpToFloat32(applySteps(all, row, similarity(vector, query)));
          const found = screenAll(segment, unitQuery, { ...bound, minScore });
          expect(found.rows).toContain(row);
        }
      }
    }),
    runs(1000),
  );
  expect(bounded).toBeGreaterThan(runs(1000).numRuns);
});

test("the SQL screen's interval holds each row's similarity, wherever it gives an estimate", async () => {
  const database = new Database(':memory:');
  load(database);
  const db = new Kysely({ dialect: new SqliteDialect({ database }) });
  let estimated = 0;
  await fc.assert(
    fc.property(matrixRecipes, fc.constantFrom(1, 0.37, 1e-42, 1e30), async (recipe, length) => {
      const { matrix, unitQuery } = buildMatrix({ ...recipe, height: Math.min(recipe.height, 12) });
      const query = unitQuery.map((x) => x * length);
      const { float, scanner } = sqliteDialect({ driver: {}, extras: {} });
      const source = { matrix: { metric: 'cosine' }, query: new Float64Array(query) };
      const { columns, low, high } = screenOf(float, scanner.estimators(sql`v`, source), source);
      for (const row of matrix) {
        const estimates = sql`select ${columns.estimate} as estimate from (select ${blob(new Float32Array(row))} as v)`;
        const { rows } = await sql`select ${low} as low, ${high} as high from (${estimates})`.execute(db);
        if (rows[0].low === null) continue;
        estimated++;
        expect(similarity(row, query)).toBeGreaterThanOrEqual(rows[0].low);
        expect(similarity(row, query)).toBeLessThanOrEqual(rows[0].high);
      }
    }),
    runs(300),
  );
  if (IS_FULL_PASS) expect(estimated).toBeGreaterThan(500);
  await db.destroy();
});

test('with weights of any size and sign, both screens keep the true top k', async () => {
  const size = fc.constantFrom(1, 1, -1, 1e-3, 1e9, -1e25, 1e-42, 1e60, 1e-150, 0);
  const step = fc.tuple(fc.constantFrom('times', 'boost', 'scale', 'threshold', 'decay'), size);
  const contract = {
    R: { kind: 'relation', relation: 't', key: 'id', columns: ['w'], time: 'time' },
    E: { kind: 'matrix', relation: 't', key: 'id', columns: 'v' },
  } as const;
  const { R, E } = a.operands(contract);
  const now = 1.7e12 + 12_345;
  await fc.assert(
    fc.property(
      matrixRecipes,
      fc.array(step, { maxLength: 4 }),
      fc.integer({ min: 1, max: 5 }),
      async (recipe, steps, k) => {
        const { matrix, vector, unitQuery, random } = buildMatrix(recipe);
        const db = new Database(':memory:');
        db.exec('create table t(id integer primary key, v, w, time)');
        let expected = matrix.map((row, id) => {
          const [w, age] = [Math.round(4 * random.normal()) / 4, Math.floor(random.uniform() ** 4 * 170)];
          db.prepare('insert into t values (?, ?, ?, ?)').run(
            id,
            blob(new Float32Array(row)),
            w,
            now - age * 86_400_000,
          );
          return { id, w, age, score: similarity(row, unitQuery) };
        });
        let program = E.mm(a.vector(vector));
        for (const [kind, by] of steps) {
          const [weight, min] = [a.weight(R.w).scale(by), expected[k % (expected.length || 1)]?.score ?? 0];
          const [next, apply] = {
            times: [weight.times(program), (row) => row.score * (by * row.w)],
            boost: [weight.boost(program), (row) => row.score + by * row.w],
            scale: [program.scale(by), (row) => row.score * by],
            decay: [a.decay(1, program), (row) => row.score * Math.fround(0.5 ** row.age)],
            threshold: [a.threshold(min, program), (row) => (row.score >= min ? row.score : Number.NaN)],
          }[kind];
          program = next;
          expected = expected
            .map((row) => ({ ...row, score: apply(row) + 0 }))
            .filter(({ score }) => !Number.isNaN(score));
        }
        const top = expected.sort((x, y) => y.score - x.score || x.id - y.id).slice(0, k);
        const corpus = await a.open(db, contract);
        for (const backend of ['kernel', 'sql'] as const) {
          const { rows } = await corpus.run(a.top(k, program), { backend, now });
          expect(rows).toEqual(top.map(({ id, score }, i) => ({ id, score, rank: i + 1 })));
        }
        db.close();
      },
    ),
    runs(500),
  );
});
