/** The metrics `dot` and `l2`: their bounds, and random programs against an oracle that shares no code with the library. */
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { Kysely, SqliteDialect, sql } from 'kysely';
import { load } from 'sqlite-vec';
import { describe, expect, test } from 'vitest';
import { screenOf } from '../../compiler/sql/screen.js';
import { applySteps } from '../../compiler/values/steps.js';
import { metricBoundOf } from '../../compiler/vector/metric-bound.js';
import { fitQuantiser } from '../../compiler/vector/quantiser.js';
import { scoreBoundOf } from '../../compiler/vector/score-bound.js';
import { Segment } from '../../compiler/vector/segment.js';
import { tabulateWeights } from '../../compiler/vector/weight-table.js';
import { blob } from '../../fixtures/files.js';
import { float as postgresFloat, postgresScanner } from '../../src/engines/postgres/numbers.js';
import { sqliteDialect } from '../../src/engines/sqlite/dialect.js';
import { open } from '../../src/index.js';
import { copyToMemory } from '../../test/support/memory.js';
import { backendOf, ENGINES, postgres, SERVERS } from '../../test/support/servers.js';
import { buildMatrix, matrixRecipes, screenAll } from '../generators/matrices.js';
import { IS_FULL_PASS, runs, withSizes } from '../settings.js';

const total = (values: number[]) => values.reduce((sum, x) => sum + x, 0);
const lengthOf = (vector: number[]) => Math.sqrt(total(vector.map((x) => x * x)));
const unit = (vector: number[], length = lengthOf(vector)) => vector.map((x) => (length > 0 ? x / length : 0));
const DEFINITIONS = {
  dot: (row, query) => Math.fround(total(row.map((x, j) => x * query[j]))) + 0,
  l2: (row, query) => Math.fround(-lengthOf(row.map((x, j) => x - query[j]))) + 0,
};

const metrics = fc.constantFrom('dot', 'l2');

/** The shared recipes favour extreme magnitudes. These metrics also need rows of several ordinary lengths. */
const recipes = fc.oneof(
  matrixRecipes,
  matrixRecipes.map((recipe) => ({ ...recipe, magnitudes: [1, 0.02, 7, 300] })),
);

/** A matrix with one row of zeros, and a float64 query that is tiny, huge, zero, a stored row or very near to one. */
const strained = (maxValues: number) =>
  fc
    .tuple(recipes, fc.constantFrom(1, 1, 1, 0.37, 0, 1e-200, 1e-42, 1e-20, 1e6, 1e12, 1e30, 'row', 'near', 'near'))
    .map(([recipe, size]) => {
      const width = Math.min(recipe.width, maxValues / 2);
      const height = Math.min(recipe.height, Math.floor(maxValues / width));
      const { matrix, vector, random } = buildMatrix({ ...recipe, width, height });
      const query =
        typeof size === 'number'
          ? vector.map((x) => x * size)
          : matrix[0].map((x) => (size === 'row' ? x : x * (1 + 1e-7 * random.normal())));
      return { matrix: [...matrix, query.map(() => 0)], query, random };
    });

function segmentOf(matrix: number[][], sampled: number) {
  const rows = matrix.map((row) => new Float32Array(row));
  const segment = Segment.create(rows.length, fitQuantiser(rows.slice(0, sampled), rows[0].length), { threads: 1 });
  for (const row of rows) segment.append(row);
  return segment;
}

describe.runIf(ENGINES.includes('kernel'))("the kernel's bound", () => {
  test("holds each row's dot product and distance", async () => {
    let bounded = 0;
    await fc.assert(
      fc.property(strained(32_768), metrics, fc.constantFrom(0, 1, 100), ({ matrix, query }, name, sampled) => {
        const segment = segmentOf(matrix, sampled);
        const metric = metricBoundOf(name, lengthOf(query), segment.maxRowLength);
        const bound = metric && scoreBoundOf([], undefined, metric);
        if (!bound) return;
        bounded++;
        // The interval must hold without the room that the score bound adds.
        const found = screenAll(segment, unit(query), { ...bound, relativeError: 0 });
        expect(found.rows).toEqual(matrix.map((_, i) => i));
        const isInside = (row, i) => Math.abs(DEFINITIONS[name](row, query) - found.estimates[i]) < found.errors[i];
        expect(matrix.findIndex((row, i) => !isInside(row, i))).toBe(-1);
      }),
      runs(300),
    );
    expect(bounded).toBeGreaterThan(runs(300).numRuns / 3);
  });

  test("holds each row's final score, under weights of any size and sign", async () => {
    const size = fc.constantFrom(1, 1, -1, 0.3, 1e4, -1e9, 1e-25, 1e-42, 1e-60);
    const steps = fc.array(fc.tuple(fc.constantFrom('times', 'plus'), size), { maxLength: 3 });
    let bounded = 0;
    await fc.assert(
      fc.property(
        strained(300),
        metrics,
        steps,
        size,
        fc.constantFrom(0, 2 ** -12),
        (world, name, varying, by, drift) => {
          const { matrix, query, random } = world;
          const segment = segmentOf(matrix, 100);
          const metric = metricBoundOf(name, lengthOf(query), segment.maxRowLength);
          // As with `decay`, each true weight is a little less than the one in the table.
          const weights = varying.map(([kind, scale]) => ({ kind, values: matrix.map(() => scale * random.normal()) }));
          const stepsAt = (share) => weights.map(({ kind, values }) => ({ kind, by: (row) => values[row] * share }));
          const tabulated = {
            table: tabulateWeights(stepsAt(1), matrix.length),
            relativeError: (1 + drift) ** varying.length - 1,
            stepCount: varying.length,
          };
          // The kernel reports a row only if its upper bound reaches `minScore`. Negating the score tests the lower bound.
          for (const sign of [1, -1]) {
            const all = [...stepsAt(1 - drift), { kind: 'times', by: () => sign * by }];
            const bound = metric && scoreBoundOf(all, tabulated, metric);
            if (!bound) return;
            bounded++;
            for (const row of [0, matrix.length >> 1, matrix.length - 1]) {
              const score = applySteps(all, row, DEFINITIONS[name](matrix[row], query));
              // The kernel rounds `minScore` to the nearest float32, which after this margin is not below the score.
              const minScore = score + Math.abs(score) * 2 ** -24 + 2 ** -150;
              const found = screenAll(segment, unit(query), { ...bound, minScore });
              expect(found.rows).toContain(row);
            }
          }
        },
      ),
      runs(400),
    );
    expect(bounded).toBeGreaterThan(runs(400).numRuns / 2);
  });
});

/** For each engine that screens in SQL: its connection, its parts of a statement, and a stored vector. */
const SCREENS = {
  async sql() {
    const database = new Database(':memory:');
    load(database);
    const db = new Kysely({ dialect: new SqliteDialect({ database }) });
    return {
      db,
      ...sqliteDialect({ driver: {}, extras: {} }),
      stored: (row) => sql`${blob(new Float32Array(row))}`,
      cases: 250,
    };
  },
  async postgres() {
    const stored = (row) => sql`${`{${row}}`}::float8[]::vector`;
    return { db: (await postgres()).db, float: postgresFloat, scanner: postgresScanner({}), stored, cases: 60 };
  },
};

test.each(ENGINES.filter((engine) => engine in SCREENS))(
  "the SQL screen's interval holds each row's dot product and distance, on %s",
  async (engine) => {
    const { db, float, scanner, stored, cases } = await SCREENS[engine]();
    const estimators = scanner.estimators(Object.assign(sql`v`, { storage: 'vector' }));
    const estimated = { dot: 0, l2: 0 };
    await fc.assert(
      fc.property(strained(4000), metrics, async ({ matrix, query }, metric) => {
        const { columns, low, high } = screenOf(float, estimators, {
          matrix: { metric },
          query: new Float64Array(query),
        });
        const some = matrix.filter((_, i) => i < 5 || i === matrix.length - 1);
        const table = sql.join(
          some.map((row, i) => sql`select ${sql.lit(i)} as i, ${stored(row)} as v`),
          sql` union all `,
        );
        const values = sql.join(Object.entries(columns).map(([name, value]) => sql`${value} as ${sql.id(name)}`));
        const { rows } = await sql`select i, ${low} as low, ${high} as high
          from (select i, ${values} from (${table}) as t) as s`.execute(db);
        for (const { i, low, high } of rows.filter((row) => row.high !== null)) {
          estimated[metric]++;
          const exact = DEFINITIONS[metric](some[i], query);
          expect(exact).toBeGreaterThanOrEqual(low);
          expect(exact).toBeLessThanOrEqual(high);
        }
      }),
      runs(cases),
    );
    if (IS_FULL_PASS) expect(Math.min(estimated.dot, estimated.l2)).toBeGreaterThan(runs(cases).numRuns / 2);
  },
);

// A generated query or program is its text, and a function that evaluates it in a world of `docs`, `params` and `metric`.

class Refused extends Error {}

const ranked = (rows) => rows.toSorted((a, b) => b.score - a.score || a.id - b.id);
const everyRow = () => true;

function inRange(query: number[]) {
  if (!(lengthOf(query) < 1e38)) throw new Refused();
  return query;
}

/** A query's vector, the sum of the lengths of its terms, and whether it consists only of centroids of no rows. */
const toQuery = (vector: number[], isEmpty = false) => ({ vector, size: lengthOf(vector), isEmpty });
const isZero = ({ vector, size }) => lengthOf(inRange(vector)) <= 1e-12 * size;

function mean({ params }, docs) {
  const inIdOrder = docs.toSorted((a, b) => a.id - b.id);
  const average = (read) => total(inIdOrder.map(({ vector }) => read(vector))) / (docs.length || 1);
  return {
    vector: params.q.map((_, j) => average((row) => row[j])),
    size: average(lengthOf),
    isEmpty: docs.length === 0,
  };
}

const scaled = (by, query) => ({
  text: `(${by} * ${query.text})`,
  of(world) {
    const { vector, size, isEmpty } = query.of(world);
    return { vector: vector.map((x) => x * by), size: size * Math.abs(by), isEmpty };
  },
});
const added = (left, right) => ({
  text: `(${left.text} + ${right.text})`,
  of(world) {
    const [x, y] = [left.of(world), right.of(world)];
    return {
      vector: x.vector.map((value, j) => value + y.vector[j]),
      size: x.size + y.size,
      isEmpty: x.isEmpty && y.isEmpty,
    };
  },
});

/** `keep` is the masks above the scan. A row that they leave out is not scored, and so cannot overflow. */
const scan = (query) => ({
  text: `(E @ ${query.text})`,
  of(world, keep) {
    const bound = query.of(world);
    const vector = inRange(bound.vector);
    if (world.metric === 'dot' ? isZero(bound) : bound.isEmpty) return [];
    if (world.metric === 'dot' && bound.size < 1e-39) throw new Refused();
    const rows = world.docs
      .filter(keep)
      .map((doc) => ({ ...doc, score: DEFINITIONS[world.metric](doc.vector, vector) }));
    if (rows.some(({ score }) => !Number.isFinite(score))) throw new Refused();
    return rows;
  },
});

/** Dot products are folded into one scan, and distances are added. */
const sumOfScans = (left, by, right) => ({
  text: `(${scan(left).text} + ${by} * ${scan(right).text})`,
  of(world, keep) {
    if (world.metric === 'dot') return scan(added(left, scaled(by, right))).of(world, keep);
    const [rows, others] = [left, right].map((query) => scan(query).of(world, keep));
    // A term whose query is empty scores 0.
    return (rows.length > 0 ? rows : others).map((row, i) => ({
      ...row,
      score: (rows[i]?.score ?? 0) + (others[i]?.score ?? 0) * by,
    }));
  },
});

const rescored = (text, input, score) => ({
  text,
  of: (world, keep) => input.of(world, keep).map((row) => ({ ...row, score: score(row) })),
});

const top = (k, input) => ({
  text: `top(${k}, ${input.text})`,
  of: (world, keep) => ranked(input.of(world, everyRow)).slice(0, k).filter(keep),
});

/** Each takes the scores so far, a coefficient, a small whole number and the world. */
const STEPS = {
  mask: (input, _by, n) => ({
    text: `(part != ${n % 3} ▷ ${input.text})`,
    of: (world, keep) => input.of(world, (doc) => keep(doc) && doc.part !== n % 3),
  }),
  // The checker refuses a weight on l2 scores, but not after a boost. The kernel's bounds must hold for both.
  times: (input) => rescored(`(weight(w) ⊙ (${input.text} + 0))`, input, ({ score, w }) => score * w),
  boost: (input, by) => rescored(`boost(${by} * weight(w), ${input.text})`, input, ({ score, w }) => score + by * w),
  scale: (input, by) => rescored(`(${by} * ${input.text})`, input, ({ score }) => score * by),
  top: (input, _by, n) => top(n + 1, input),
  // The threshold is some row's exact score, which is the hardest case for a bound.
  threshold(input, by, n, world) {
    const min = outcomeOf(input, world)[n]?.score ?? by;
    return {
      text: `threshold(${min}, ${input.text})`,
      of: (each, keep) => input.of(each, keep).filter(({ score }) => score >= min),
    };
  },
  minmax: (input) => ({
    text: `minmax(${input.text})`,
    of(world, keep) {
      const rows = input.of(world, everyRow);
      const [min, max] = [Math.min, Math.max].map((pick) => pick(...rows.map(({ score }) => score)));
      return rows.filter(keep).map((row) => ({ ...row, score: max > min ? (row.score - min) / (max - min) : 1 }));
    },
  }),
};

/** The rows of a program, or the code of its error. */
function outcomeOf(program, world) {
  try {
    return ranked(program.of(world, everyRow)).map(({ id, score }, i) => ({ id, score: score + 0, rank: i + 1 }));
  } catch (error) {
    if (error instanceof Refused) return 'bad_query';
    throw error;
  }
}

const coefficients = fc.constantFrom(1, -1, 0.5, -0.3, 0, 1e-9, 1e9);
const parameters = fc
  .constantFrom('q', 'p')
  .map((name) => ({ text: `$${name}`, of: ({ params }) => toQuery(params[name]) }));
const terms = fc.oneof(
  { arbitrary: parameters, weight: 3 },
  parameters.map((query) => ({
    text: `unit(${query.text})`,
    of: (world) => toQuery(unit(inRange(query.of(world).vector))),
  })),
  fc.nat(3).map((part) => ({
    text: `centroid(part == ${part})`,
    of: (world) =>
      mean(
        world,
        world.docs.filter((doc) => doc.part === part),
      ),
  })),
  parameters.map((query) => {
    const best = top(3, scan(query));
    return { text: `centroid(${best.text})`, of: (world) => mean(world, best.of(world, everyRow)) };
  }),
);
const programs = fc.record({
  start: fc.oneof(
    terms.map(scan),
    fc.tuple(terms, coefficients, terms).map(([left, by, right]) => scan(added(left, scaled(by, right)))),
    fc.tuple(terms, coefficients, terms).map((parts) => sumOfScans(...parts)),
  ),
  steps: fc.array(fc.tuple(fc.constantFrom(...Object.keys(STEPS)), coefficients, fc.nat(5)), { maxLength: 4 }),
  k: fc.option(fc.integer({ min: 1, max: 5 })),
});

async function openOn(engine: string, { docs, metric }, variant: boolean) {
  const contract = {
    R: { kind: 'relation', relation: 'measured', key: 'id', columns: ['part', 'w'] },
    E: { kind: 'matrix', relation: 'measured', key: 'id', columns: 'v', metric },
  };
  const rows = docs.map(({ id, vector, part, w }) => [id, vector, part, w]);
  if (engine in SERVERS) {
    const server = await SERVERS[engine]();
    const columns = { id: 'int4 primary key', v: variant ? 'real[]' : 'vector', part: 'int4', w: 'float8' };
    await server.create('measured', columns, rows);
    return server.open(contract);
  }
  const db = new Database(':memory:');
  db.exec('create table measured(id integer primary key, v, part integer, w real)');
  const insert = db.prepare('insert into measured values (?, ?, ?, ?)');
  for (const [id, vector, ...rest] of rows) insert.run(id, blob(new Float32Array(vector)), ...rest);
  // Without a memory budget, the kernel reads the rows that it settles from the database.
  const options = variant ? { kernel: { memoryBudget: 0 } } : {};
  return engine === 'memory' ? copyToMemory(db, contract, options).corpus : open(db, contract, options);
}

test.each(ENGINES)('programs on dot and l2 give the bits of the oracle, on %s', async (engine) => {
  const backend = backendOf(engine);
  const cases = runs(engine in SERVERS || engine === 'memory' ? 16 : 50);
  const some = fc.array(programs, { minLength: 4, maxLength: 4 });
  let answered = 0;
  const property = fc.property(strained(1500), metrics, some, fc.nat(3), async (sample, metric, drawn, variant) => {
    const { matrix, query, random } = sample;
    const docs = matrix.map((vector, id) => ({
      id,
      vector,
      part: id % 3,
      w: Math.round(4 * random.normal()) / 4 + 0,
    }));
    const world = { docs, metric, params: { q: query.map(Math.fround), p: matrix[matrix.length >> 1] } };
    const corpus = await openOn(engine, world, variant === 3);
    try {
      for (const { start, steps, k } of drawn) {
        const refined = steps.reduce((input, [kind, by, n]) => STEPS[kind](input, by, n, world), start);
        const program = k === null ? refined : top(k, refined);
        const outcome = await corpus.run(program.text, { backend, params: world.params }).then(
          ({ rows }) => rows,
          (error) => (error.code === 'bad_query' ? error.code : Promise.reject(error)),
        );
        expect(outcome, program.text).toEqual(outcomeOf(program, world));
        if (Array.isArray(outcome)) answered++;
      }
    } finally {
      await corpus.close();
    }
  });
  // These sizes make a few rows enough to reach a second pass in SQL, and a packed mask on the kernel.
  await withSizes({ shortlistMargin: 0 }, () => fc.assert(property, cases));
  expect(answered).toBeGreaterThan(2 * cases.numRuns);
});
