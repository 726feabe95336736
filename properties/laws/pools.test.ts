/** The default pools: each at its real size on a corpus larger than all of them, and all at small sizes in any program. */
import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { POOLS } from '../../compiler/check/pools.js';
import { seeded } from '../../fixtures/random.js';
import * as a from '../../src/index.js';
import { allPrograms, checked, rewrite } from '../generators/programs.js';
import { contractFor, DIMENSIONS, NOW, type Sample, samples, withCorpus } from '../generators/worlds.js';
import { DEFAULT_POOLS, interpret } from '../reference/naive.js';
import { IS_FULL_PASS, runs, withSizes } from '../settings.js';

const { E, q1 } = a.operands(contractFor());
const random = seeded(1);
const vector = () => Array.from({ length: DIMENSIONS }, () => Math.fround(random.normal()));

/** Every row has a time and is alone in its group, so each row of a pool shows in the result. */
const LARGE: Sample = {
  docs: Array.from({ length: 1100 }, (_, id) => ({
    id,
    E: vector(),
    F: null,
    record: {
      text: 'fox',
      tag: 'a',
      year: 2020,
      rating: 1,
      time: NOW - id * 1000,
      part: `${id}`,
      place: 0,
      flag: true,
    },
    m: true,
    w: 1,
  })),
  queries: { q1: vector(), q2: vector(), p: vector() },
  withRecords: [],
  storage: 'plain',
};

const READING_A_POOL = {
  rrf: (scores) => a.rrf(scores),
  dedup: (scores) => a.dedup(1, scores),
  earliest: (scores) => a.earliest(2000, scores),
  latest: (scores) => a.latest(2000, scores),
  diverse: (scores) => a.diverse(0.7, scores),
  mmr: (scores) => a.mmr(0.7, scores),
  rerank: (scores) => a.rerank('judge', scores),
  expand: (scores) => a.expand(scores),
  window: (scores) => a.window(1, scores),
  centroid: (scores) => E.mm(a.centroid(scores)),
};

test.each(Object.keys(POOLS))('the default pool of %s has its documented size', (operator) =>
  withCorpus(LARGE, async ({ run, world }) => {
    const size = DEFAULT_POOLS[operator];
    const pooled = READING_A_POOL[operator](E.mm(q1));
    // Negated, the last rows of the first round come first. The reranker reverses them by itself.
    const firstRound = a.top(size, operator === 'rerank' ? pooled : pooled.scale(-1));
    const program = ['earliest', 'latest'].includes(operator) ? pooled : firstRound;
    const withPoolOf = (size: number) => interpret(program.ast, { ...world, pools: { [operator]: size } });
    const expected = withPoolOf(size);
    for (const backend of ['kernel', 'sql']) expect(await run(program, backend)).toEqual(expected);
    // The case is one in which a single row more or less would show.
    for (const other of [size - 1, size + 1]) expect(withPoolOf(other)).not.toEqual(expected);
  }),
);

test('checking keeps the meaning, and inserts the default pools', async () => {
  const operators = Object.keys(POOLS);
  // No two operators have the same size, so one that took another's pool would show.
  const sizes = fc
    .shuffledSubarray(
      operators.map((_, i) => i + 2),
      { minLength: operators.length },
    )
    .map((each) => Object.fromEntries(operators.map((operator, i) => [operator, each[i]])));
  const mattered = new Set<string>();
  await fc.assert(
    fc.property(samples(), fc.array(allPrograms, { minLength: 8, maxLength: 8 }), sizes, (sample, some, pools) =>
      withCorpus(sample, async ({ world }) => {
        for (const program of some) {
          const expected = interpret(program.ast, { ...world, pools });
          const canonical = await withSizes(pools, () => checked(program));
          expect(interpret(canonical, { ...world, pools: false })).toEqual(expected);
          for (const operator of operators.filter((each) => !mattered.has(each))) {
            const unbounded = interpret(program.ast, { ...world, pools: { ...pools, [operator]: Infinity } });
            if (!isDeepStrictEqual(unbounded, expected)) mattered.add(operator);
          }
        }
      }),
    ),
    runs(60),
  );
  if (IS_FULL_PASS) expect(mattered).toEqual(new Set(operators));
});

test('with small pools, each backend agrees with the naive interpreter, and counts match the rows', async () => {
  const sizes = fc.record(Object.fromEntries(Object.keys(POOLS).map((name) => [name, fc.integer({ min: 1, max: 4 })])));
  await fc.assert(
    fc.property(samples(), fc.array(allPrograms, { minLength: 6, maxLength: 6 }), sizes, (sample, some, pools) =>
      withSizes(pools, () =>
        withCorpus(sample, async ({ corpus, run, world }) => {
          for (const program of some) {
            const expected = interpret(rewrite(checked(program)), { ...world, pools: false });
            for (const backend of ['kernel', 'sql']) {
              expect(await run(program, backend)).toEqual(expected);
              expect(await run(a.top(7, program), backend)).toEqual(expected.slice(0, 7));
            }
            expect(await corpus.count(program, { params: sample.queries, now: NOW })).toBe(expected.length);
          }
        }),
      ),
    ),
    runs(40),
  );
});
