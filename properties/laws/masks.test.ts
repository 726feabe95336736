/** In a large program, one wrong predicate seldom reaches the result. Here each is the whole filter. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { plainMask, plainScan } from '../generators/programs.js';
import { samples, withCorpus } from '../generators/worlds.js';
import { interpret } from '../reference/naive.js';
import { runs } from '../settings.js';

test('a simple mask keeps the rows that the naive interpreter keeps', async () => {
  const masks = fc.array(plainMask, { minLength: 30, maxLength: 30 });
  await fc.assert(
    fc.property(samples(), masks, plainScan, fc.constantFrom('kernel', 'sql'), (sample, some, scan, backend) =>
      withCorpus(sample, async ({ run, world }) => {
        for (const program of some.map((mask) => mask.restrict(scan)))
          expect(await run(program, backend)).toEqual(interpret(program.ast, world));
      }),
    ),
    runs(40),
  );
});
