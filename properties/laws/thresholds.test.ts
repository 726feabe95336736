/**
 * The paths that only large inputs take, reached by small ones under lowered thresholds. Each must give the rows of
 * the naive interpreter, and each test fails unless a fair share of its cases did take its path.
 */
import * as fc from 'fast-check';
import { LRUCache } from 'lru-cache';
import { afterEach, expect, test, vi } from 'vitest';
import { Executor } from '../../compiler/exec/executor.js';
import { shortlistLength } from '../../compiler/sql/matrix-scan.js';
import { SqlSource } from '../../compiler/sql/sql-source.js';
import { THRESHOLDS } from '../../compiler/thresholds.js';
import { ValueIndex } from '../../compiler/values/value-index.js';
import { QuantisedIndex } from '../../compiler/vector/quantised-index.js';
import { Screen } from '../../compiler/vector/screen.js';
import { DONE, WorkerPool } from '../../compiler/vector/worker-pool.js';
import * as a from '../../src/index.js';
import {
  allPrograms,
  apply,
  checked,
  grammar,
  plainFormula,
  plainMask,
  plainScan,
  plainWeight,
  primitive,
  rewrite,
  scoreFormula,
} from '../generators/programs.js';
import { contractFor, factor, NOW, samples, sentence, withCorpus } from '../generators/worlds.js';
import { DEFAULT_POOLS, interpret } from '../reference/naive.js';
import { IS_FULL_PASS, runs, withSizes } from '../settings.js';

afterEach(() => vi.restoreAllMocks());

const { R, E, F } = a.operands(contractFor());
const { mask, similarity } = grammar();
const k = fc.integer({ min: 1, max: 6 });
const cut = (scores) => apply(a.top, k, scores);
const several = (each, minLength: number, maxLength: number) => fc.array(each, { minLength, maxLength, size: 'max' });

/** Scores that one scan computes. */
const oneScan = fc.oneof(
  plainScan,
  apply((weight, scan) => weight.times(scan), plainWeight, plainScan),
  apply((weight, scan) => weight.boost(scan), plainWeight, plainScan),
  apply((kept, scan) => kept.restrict(scan), plainMask, plainScan),
);
const newlyWeighted = fc.oneof(
  apply((weight, scan) => weight.times(scan), plainWeight, plainScan),
  apply((weight, scan) => weight.scale(0.05).boost(scan), plainWeight, oneScan),
  apply((formula, scan) => scan.plus(formula), plainFormula, plainScan),
  apply((formula, scan) => scan.times(formula), plainFormula, plainScan),
);
const keywords = sentence.map((text) => a.kw(`fox ${text}`));
const longMask = fc.oneof(
  several(mask, 3, 8).map((parts) => parts.reduce((x, y) => x.or(y))),
  several(mask, 3, 5).map((parts) => parts.map((part) => part.or(R.flag.eq(true))).reduce((x, y) => x.and(y))),
);
const sumOfMatrices = apply((x, y, by) => E.mm(x).plus(F.mm(y).scale(by)), primitive, primitive, factor);
const unions = [a.sum, a.max].map((union) =>
  // Plain scans have scores of one size, so that a row can win on their sum without being high in any one of them.
  fc.oneof(several(fc.oneof(oneScan, similarity), 2, 3), several(plainScan, 2, 3)).map((sides) => union(...sides)),
);

/** Whether the operator under a program's `top` asked for a longer head of its first input than it had before. */
function deepened({ asked }) {
  const { source } = asked[0][0];
  const depths = asked.filter(([plan]) => plan === source.inputs?.[0]).map(([, depth]) => depth);
  return depths.some((depth) => depth > depths[0] && depth < Infinity);
}

/** A path that splits work shows as more SQL statements than the same run sends under the real thresholds. */
const splitWork = async (lowered, observeReal) => lowered.statements > (await observeReal()).statements;

/**
 * For each path: the thresholds that lead to it, programs that can take it, and how to tell that a run did. With
 * `warm`, the run that is observed is the second on its corpus.
 */
const PATHS = {
  'an index of a field': {
    sizes: { indexedOnTest: 1 },
    programs: apply((kept, scan) => kept.restrict(scan), plainMask, plainScan),
    backends: ['kernel'],
    taken: ({ indexed }) => indexed,
  },
  'a function that is kept for every row': {
    sizes: { keptOnUse: 1 },
    programs: cut(
      apply((x, by, scan) => scan.plus(a.ln(x).scale(by)), fc.constantFrom(R.rating, R.place), factor, plainScan),
    ),
    backends: ['kernel'],
    // Under the real threshold, one run keeps nothing.
    taken: async ({ kept }, observeReal) => kept && !(await observeReal()).kept,
  },
  'new weights that are applied only to the most similar rows': {
    sizes: { unweightedDepthPerRow: 2 },
    programs: cut(newlyWeighted),
    backends: ['kernel'],
    cases: 150,
    taken: ({ depths }) => depths.length === 1 && depths[0] !== undefined,
  },
  'new weights for which the most similar rows are not enough': {
    sizes: { unweightedDepthPerRow: 1 },
    programs: cut(newlyWeighted),
    backends: ['kernel'],
    cases: 40,
    taken: ({ depths }) => depths.length === 2,
  },
  'a screen in several chunks': {
    sizes: { chunkBytes: 1 },
    programs: cut(oneScan),
    backends: ['kernel'],
    taken: ({ chunks }) => chunks > 1,
  },
  'a search that outgrows its room in a shared pass': {
    sizes: { candidatesPerRow: 1, sharedCandidates: 1, leastDepth: 1 },
    programs: cut(several(cut(plainScan), 16, 20).map((sides) => a.max(...sides))),
    cases: 12,
    backends: ['kernel'],
    taken: ({ overflowed }) => overflowed,
  },
  'a screen of joined planes': {
    sizes: { chunkBytes: 1, joinedScans: 1 },
    programs: cut(several(oneScan, 2, 3).map((sides) => a.max(...sides))),
    backends: ['kernel'],
    taken: ({ joined }) => joined,
  },
  'a screen on worker threads': {
    sizes: { chunkBytes: 1, threadedBytes: 1 },
    programs: cut(oneScan),
    backends: ['kernel'],
    kernel: { threads: 2 },
    // Each case starts a thread.
    cases: 10,
    taken: ({ chunksOnWorkers }) => chunksOnWorkers > 0,
  },
  'a matrix loaded in several batches': {
    sizes: { readBatchBytes: 100 },
    programs: oneScan,
    backends: ['kernel'],
    taken: splitWork,
  },
  'rows settled from the database in several batches': {
    sizes: { readBatchBytes: 40 },
    programs: fc.oneof(oneScan, cut(oneScan)),
    backends: ['kernel'],
    kernel: { memoryBudget: 0 },
    warm: true,
    taken: splitWork,
  },
  'a second pass after the SQL shortlist': {
    sizes: { shortlistMargin: 0 },
    programs: cut(oneScan),
    backends: ['sql'],
    taken: ({ stats, shortlist }) => stats.settled > shortlist,
  },
  'a long mask evaluated in slices': {
    sizes: { maskPredicates: 2 },
    programs: fc.oneof(
      apply((kept, scan) => kept.restrict(scan), longMask, plainScan),
      apply((kept, scan) => a.when(kept, 2, -1).times(scan), longMask, plainScan),
      longMask.map((kept) => E.mm(a.centroid(kept))),
    ),
    backends: ['sql'],
    taken: splitWork,
  },
  'a + of more inputs than one statement joins': {
    sizes: { joinedInputs: 1 },
    programs: fc.oneof(sumOfMatrices, cut(sumOfMatrices)),
    backends: ['sql'],
    taken: splitWork,
  },
  ...Object.fromEntries(
    Object.entries({ sum: unions[0], max: unions[1], '+': sumOfMatrices }).map(([op, programs]) => [
      `the deepening of ${op}`,
      {
        sizes: { combineDepthPerRow: 1, sumDepthPerRow: 1, leastDepth: 1, joinedInputs: 1 },
        programs: cut(programs),
        cases: 60,
        taken: deepened,
      },
    ]),
  ),
  'the best rows of a formula that no scan applies': {
    sizes: { combineDepthPerRow: 1, sumDepthPerRow: 1, leastDepth: 1, rivalsPerRow: 1 },
    programs: cut(
      fc.oneof(
        apply(a.formula, scoreFormula, fc.oneof(oneScan, unions[0])),
        apply(
          (f, op, scores) => f[op](scores),
          plainFormula,
          fc.constantFrom('times', 'boost'),
          fc.oneof(oneScan, unions[0]),
        ),
        apply((f, min, scan) => a.minmax(a.threshold(min, a.formula(f, scan))), scoreFormula, factor, oneScan),
      ),
    ),
    cases: 150,
    taken: ({ asked }) => asked.some(([plan]) => plan.ids),
  },
  'the deepening of per': {
    sizes: { perDepthPerRow: 1, leastDepth: 1 },
    programs: cut(apply(a.per, fc.constantFrom(R.tag, R.part, R.flag), fc.constantFrom(1, 1, 2), oneScan)),
    taken: deepened,
  },
  'inputs of a sum that are not all held at once': {
    sizes: { memoisedRows: 1 },
    programs: cut(several(plainScan, 3, 5).map((sides) => a.sum(...sides))),
    backends: ['sql'],
    // An input whose head was dropped is looked up for every id that has been seen.
    taken: ({ asked }) => {
      const lookups = asked.flatMap(([plan]) => plan.ids?.length ?? []);
      return lookups.length > 0 && lookups.at(-1) >= THRESHOLDS.leastDepth;
    },
  },
  'many inputs that are each read once': {
    sizes: { manyInputs: 2 },
    programs: cut(apply((union, sides) => union(...sides), fc.constantFrom(a.sum, a.max), several(oneScan, 3, 5))),
    taken: ({ asked: [[root], ...inputs] }) => inputs.some(([, depth]) => depth === root.limit),
  },
  'reads in batches, for a run that has a signal': {
    sizes: { abortBatchRows: 3 },
    programs: fc.oneof(oneScan, apply(a.per, fc.constant(R.tag), fc.constant(2), oneScan)),
    signal: new AbortController().signal,
    taken: splitWork,
  },
  'a centroid in several batches': {
    sizes: { centroidBatchRows: 3 },
    programs: fc.oneof(plainMask, oneScan).map((rows) => E.mm(a.centroid(rows))),
    taken: splitWork,
  },
  'a posting list that is dropped and read again': {
    sizes: { postingBytes: 1 },
    programs: fc.oneof(keywords, cut(keywords)),
    backends: ['kernel'],
    warm: true,
    cases: 12,
    taken: splitWork,
  },
  'a keyword index that is too large to hold': {
    sizes: { heldRows: 65 },
    programs: cut(keywords),
    backends: ['kernel'],
    cases: 16,
    taken: ({ scansInSql }) => scansInSql > 0,
  },
  'a group column that is held': {
    sizes: { groupRowsPerMillisecond: 1e9 },
    programs: fc.oneof(apply(a.window, fc.nat(3), cut(plainScan)), apply(a.expand, cut(plainScan))),
    backends: ['kernel'],
    warm: true,
    cases: 12,
    taken: ({ narrowed }) => narrowed,
  },
  'a long run of minmax': {
    sizes: { minmaxSteps: 1 },
    programs: apply(
      (scan, weights, kept) => kept.restrict(weights.reduce((scores, weight) => a.minmax(weight.boost(scores)), scan)),
      oneScan,
      several(plainWeight, 2, 4),
      plainMask,
    ),
    // The plan then holds a scan of the rows of a scan that was not cut.
    taken: ({ asked: [[{ source }]] }) => source.kind === 'scan' && source.limit === Infinity,
  },
};

/** Spies on the evaluator and the kernel, and returns a function that says what they did since it was last called. */
function watch() {
  const [rows, passes, screens] = [
    vi.spyOn(Executor.prototype, 'rows'),
    vi.spyOn(Screen.prototype, 'runPass'),
    vi.spyOn(Screen.prototype, 'screenChunks'),
  ];
  const [scans, sharing] = [vi.spyOn(SqlSource.prototype, 'scan'), vi.spyOn(SqlSource.prototype, 'sharing')];
  const [marks, stores] = [vi.spyOn(ValueIndex.prototype, 'mark'), vi.spyOn(LRUCache.prototype, 'set')];
  const searches = vi.spyOn(QuantisedIndex.prototype, 'screen');
  let chunksOnWorkers = 0;
  const { run } = WorkerPool.prototype;
  // The calling thread would finish so small a matrix before a worker woke, so it waits until one has done a chunk.
  vi.spyOn(WorkerPool.prototype, 'run').mockImplementation(function (chunks, screenHere) {
    chunksOnWorkers += chunks;
    return run.call(this, chunks, (chunk) => {
      for (let ms = 0; chunks > 1 && Atomics.load(this.control, DONE) === 0 && ms < 10_000; ms++)
        Atomics.wait(this.control, DONE, 0, 1);
      chunksOnWorkers--;
      return screenHere(chunk);
    });
  });
  return () => {
    const chunks = Math.max(...screens.mock.calls.map(([count]) => count));
    const overflowed = passes.mock.results.some(({ value }) => value.includes(undefined));
    const joined = passes.mock.contexts.some(
      ({ memory, at }) => memory.words[(at.scratch[0] + at.joinedOffset) / 4] !== 0,
    );
    const seen = { asked: [...rows.mock.calls], overflowed, joined, chunks, chunksOnWorkers };
    chunksOnWorkers = 0;
    const narrowed = sharing.mock.calls.some(([, , filter]) => filter?.kind === 'ids');
    const scansInSql = scans.mock.calls.length;
    const indexed = marks.mock.calls.length > 0;
    const kept = stores.mock.calls.some(
      ([key, entry]) => entry?.value instanceof Float64Array && key.startsWith('formula'),
    );
    const depths = searches.mock.calls.map(([[{ depth }]]) => depth);
    for (const spy of [searches, rows, passes, screens, scans, sharing, marks, stores]) spy.mockClear();
    return { ...seen, narrowed, scansInSql, indexed, kept, depths };
  };
}

test.each(Object.entries(PATHS))('%s gives the rows of the naive interpreter', async (_, path) => {
  const { sizes, programs, backends = ['kernel', 'sql'], kernel, warm, signal, cases = 24, taken } = path;
  const sinceLastLook = watch();
  let times = 0;
  await fc.assert(
    fc.property(samples(80, 50), programs, fc.constantFrom(...backends), async (sample, program, backend) => {
      let statements = 0;
      const observeOn = async ({ corpus, run, world }) => {
        const expected = interpret(rewrite(checked(program)), { ...world, pools: false });
        if (warm) expect(await run(program, backend)).toEqual(expected);
        sinceLastLook();
        statements = 0;
        const { rows, stats } = await corpus.run(program, { backend, signal, now: NOW, params: sample.queries });
        expect(rows.map(({ id, score }) => ({ id, score }))).toEqual(expected);
        return { ...sinceLastLook(), statements, stats, shortlist: shortlistLength(program.ast.k) };
      };
      const observe = () => withCorpus(sample, observeOn, kernel, { verbose: () => statements++ });
      if (await taken(await withSizes(sizes, observe), observe)) times++;
    }),
    runs(cases),
  );
  if (IS_FULL_PASS) expect(times).toBeGreaterThanOrEqual(runs(cases).numRuns / 8);
});

const LOWERED = Object.assign({}, ...Object.values(PATHS).map(({ sizes }) => sizes));

test('every threshold has a path in this file', () => {
  expect(new Set(Object.keys(LOWERED))).toEqual(new Set(Object.keys(THRESHOLDS)));
});

test('with every threshold and pool lowered at once, kernel === SQL === the naive interpreter', async () => {
  const pools = Object.fromEntries(Object.keys(DEFAULT_POOLS).map((operator, i) => [operator, 14 - i]));
  const kernel = fc.constantFrom({ threads: 1 }, { threads: 1, memoryBudget: 0 });
  await fc.assert(
    fc.property(samples(100), several(allPrograms, 3, 6), k, kernel, (sample, some, count, options) => {
      const compare = async ({ run, world }) => {
        for (const program of some) {
          const expected = interpret(rewrite(checked(program)), { ...world, pools: false });
          for (const backend of ['kernel', 'sql']) {
            expect(await run(program, backend)).toEqual(expected);
            expect(await run(program, backend, { signal: new AbortController().signal })).toEqual(expected);
            expect(await run(a.top(count, program), backend)).toEqual(expected.slice(0, count));
          }
        }
      };
      return withSizes({ ...LOWERED, ...pools }, () => withCorpus(sample, compare, options));
    }),
    runs(25),
  );
});
