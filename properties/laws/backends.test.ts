import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { top } from '../../src/index.js';
import { allPrograms, checked, programs, rewrite } from '../generators/programs.js';
import { NOW, samples, withCorpus } from '../generators/worlds.js';
import { interpret } from '../reference/naive.js';
import { runs } from '../settings.js';

const several = (count: number) => fc.array(allPrograms, { minLength: 1, maxLength: count, size: 'max' });
const backend = fc.constantFrom('kernel', 'sql');
const kernelOptions = fc.constantFrom({}, { memoryBudget: 0 }, { simd: false });

test('kernel === SQL === the naive interpreter on the program that explain prints', async () => {
  await fc.assert(
    fc.property(samples(), several(8), kernelOptions, (sample, some, kernel) =>
      withCorpus(
        sample,
        async ({ run, world }) => {
          for (const program of some) {
            const expected = interpret(rewrite(checked(program)), { ...world, pools: false });
            expect(await run(program, 'kernel')).toEqual(expected);
            expect(await run(program, 'sql')).toEqual(expected);
          }
        },
        kernel,
      ),
    ),
    runs(140),
  );
});

test('the same holds on hundreds of rows, which is more than most default pools hold', async () => {
  await fc.assert(
    fc.property(samples(600, 250), several(8), fc.nat(20), kernelOptions, (sample, some, k, kernel) =>
      withCorpus(
        sample,
        async ({ run, world }) => {
          for (const program of some) {
            const expected = interpret(rewrite(checked(program)), { ...world, pools: false });
            for (const on of ['kernel', 'sql']) {
              expect(await run(program, on)).toEqual(expected);
              expect(await run(top(k, program), on)).toEqual(expected.slice(0, k));
            }
          }
        },
        kernel,
      ),
    ),
    runs(10),
  );
});

test('top(k) is the first k rows of the whole relation, so it is a prefix of top(k + 1)', async () => {
  // Larger corpora, so that the SQL shortlist overflows and sum, max and per stop early.
  await fc.assert(
    fc.property(samples(150), several(4), fc.nat(6), backend, (sample, some, k, on) =>
      withCorpus(sample, async ({ run }) => {
        for (const program of some) {
          const all = await run(program, on);
          expect(await run(top(k, program), on)).toEqual(all.slice(0, k));
          expect(await run(top(k + 1, program), on)).toEqual(all.slice(0, k + 1));
        }
      }),
    ),
    runs(80),
  );
});

test('pages join up', async () => {
  await fc.assert(
    fc.property(samples(), allPrograms, fc.integer({ min: 3, max: 9 }), backend, (sample, program, k, on) =>
      withCorpus(sample, async ({ run }) => {
        const all = await run(program, on);
        const pages = [];
        for (let offset = 0; offset <= all.length; offset += k)
          pages.push(...(await run(top(k, program), on, { offset })));
        expect(pages).toEqual(all);
      }),
    ),
    runs(55),
  );
});

test('the order of insertion makes no difference', async () => {
  const reordered = samples().chain((sample) =>
    fc.shuffledSubarray(sample.docs, { minLength: sample.docs.length }).map((docs) => [sample, { ...sample, docs }]),
  );
  await fc.assert(
    fc.property(reordered, several(4), backend, async ([sample, shuffled], some, on) => {
      const results = ({ run }) => Promise.all(some.map((program) => run(program, on)));
      expect(await withCorpus(shuffled, results)).toEqual(await withCorpus(sample, results));
    }),
    runs(55),
  );
});

test('the query from compile returns what run returns', async () => {
  await fc.assert(
    fc.property(samples(), several(4), fc.nat(2), (sample, some, offset) =>
      withCorpus(sample, async ({ corpus }) => {
        const options = { now: NOW, params: sample.queries, offset };
        for (const program of some) {
          const { query } = await corpus.compile(program, options);
          expect(await query.execute()).toEqual((await corpus.run(program, { ...options, backend: 'kernel' })).rows);
        }
      }),
    ),
    runs(55),
  );
});

test('breakdown and explain change nothing, and work on every program', async () => {
  await fc.assert(
    fc.property(samples(), programs, (sample, program) =>
      withCorpus(sample, async ({ corpus, run }) => {
        const options = { now: NOW, params: sample.queries, breakdown: true };
        const { rows } = await corpus.run(program, { ...options, backend: 'kernel' });
        expect((await corpus.run(program, { ...options, backend: 'sql' })).rows).toEqual(rows);
        expect(rows.map(({ id, score }) => ({ id, score }))).toEqual(await run(program, 'kernel'));
        expect(await run((await corpus.explain(program)).program, 'kernel')).toEqual(await run(program, 'kernel'));
      }),
    ),
    runs(80),
  );
});
