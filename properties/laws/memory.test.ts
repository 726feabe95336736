/** The memory engine against SQLite, on the same rows. Its plain scans are what the backend `sql` means there. */
import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { top } from '../../src/index.js';
import { copyToMemory } from '../../test/support/memory.js';
import { grammar } from '../generators/programs.js';
import { samples as anySamples, contractFor, NOW, OPTIONS, runner, withCorpus } from '../generators/worlds.js';
import { runs } from '../settings.js';

vi.mock('../../src/engines/memory/keywords/logarithm.js', () => import('../../test/support/sqlite-logarithm.js'));

const { scores: programs } = grammar({ subqueries: false });
const several = (count: number) => fc.array(programs, { minLength: 1, maxLength: count, size: 'max' });
const kernelOptions = fc.constantFrom({}, { memoryBudget: 0 }, { simd: false });

/** Virtual tables and JSONB exist only in SQLite. */
const samples = (...sizes) =>
  anySamples(...sizes).map((sample) => (sample.storage === 'vec0' ? { ...sample, storage: 'one table' } : sample));

function withBoth(sample, kernel, use) {
  return withCorpus(sample, async ({ corpus: sqlite, db }) => {
    const contract = contractFor(sample.storage === 'one table' ? 'docs' : 'vectors', sample.withRecords);
    const { corpus: memory } = copyToMemory(db, contract, { ...OPTIONS, kernel });
    try {
      await use({ sqlite, memory });
    } finally {
      await memory.close();
    }
  });
}

test('memory === SQLite on every operator, with keywords, also within a mask that has its own statistics', async () => {
  const scopes = fc.constantFrom(undefined, 'shared', 'own');
  await fc.assert(
    fc.property(samples(), several(8), kernelOptions, scopes, (sample, some, kernel, statistics) =>
      withBoth(sample, kernel, async ({ sqlite, memory }) => {
        const [here, there] = [memory, sqlite].map((corpus) =>
          runner(statistics ? corpus.within('m', {}, { statistics }) : corpus, sample),
        );
        for (const program of some) {
          const expected = await there(program, 'kernel');
          for (const backend of ['auto', 'sql']) expect(await here(program, backend)).toEqual(expected);
        }
      }),
    ),
    runs(30),
  );
});

test('so are the top k of a larger corpus with their fields, breakdowns and warnings, the facets and orient', async () => {
  const fields = ['tag', 'rating', 'flag', 'meta.seats', 'tags', 'doc.owner', 'labels'];
  await fc.assert(
    fc.property(samples(150), several(4), fc.nat(6), (sample, some, k) =>
      withBoth(sample, {}, async ({ sqlite, memory }) => {
        const options = { now: NOW, params: sample.queries, backend: 'kernel' };
        const shown = { ...options, select: ['text', 'meta', ...fields], breakdown: true, snippet: true };
        const answers = async (corpus) => {
          const all = [(await corpus.orient()).map(({ token, status }) => [token, status])];
          for (const program of some) {
            const { rows, warnings } = await corpus.run(top(k, program), shown);
            all.push(rows, warnings, await corpus.facets(program, fields, options));
          }
          return all;
        };
        expect(await answers(memory)).toEqual(await answers(sqlite));
      }),
    ),
    runs(5),
  );
});
