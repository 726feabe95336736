import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import * as a from '../../src/index.js';
import { allPrograms, toFusionSide } from '../generators/programs.js';
import { contractFor, direction, moment, samples, withCorpus } from '../generators/worlds.js';
import { runs } from '../settings.js';

const { E } = a.operands(contractFor());

const entry = fc.record({
  params: fc.record({ p: direction, k: fc.integer({ min: 1, max: 6 }) }),
  now: moment,
  offset: fc.nat(2),
  backend: fc.constantFrom('kernel', 'kernel', 'kernel', 'sql'),
  breakdown: fc.boolean(),
});

const shapes = fc.constantFrom(
  (program) => program,
  (program) => a.sum(program, a.minmax(E.mm(a.param('p')))),
  (program) => a.rrf(toFusionSide(program), E.mm(a.param('p')), toFusionSide(program)),
);

const comparable = ({ rows, warnings, stats: { scans, scored, backend } }) => ({
  rows,
  warnings,
  scans,
  scored,
  backend,
});

test('runMany gives what a run of each entry gives', async () => {
  const entries = fc.array(entry, { minLength: 2, maxLength: 5 });
  await fc.assert(
    fc.property(samples(60), allPrograms, shapes, entries, (sample, inner, shape, all) =>
      withCorpus(sample, async ({ corpus }) => {
        const program = a.top(a.param('k'), shape(inner));
        const together = await corpus.runMany(program, all);
        const apart = [];
        for (const options of all) apart.push(await corpus.run(program, options));
        expect(together.map(comparable)).toEqual(apart.map(comparable));
      }),
    ),
    runs(80),
  );
});
