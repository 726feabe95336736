import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { cosineOf, isCosineAbove, measured } from '../../compiler/values/cosines.js';
import { runs } from '../settings.js';

const pairs = fc.integer({ min: 1, max: 40 }).chain((length) => {
  const vector = fc.array(fc.integer({ min: -1000, max: 1000 }), { minLength: length, maxLength: length });
  return fc.tuple(vector, vector);
});

test('the early exit of dedup agrees with the cosine, even at the bound', async () => {
  const [noise, scale] = [fc.constantFrom(0, 1e-4, 0.1, 1, 100), fc.constantFrom(1, -1, 1e-30, 1e30)];
  await fc.assert(
    fc.property(pairs, noise, scale, ([x, y], share, by) => {
      const a = measured(Float32Array.from(x));
      const b = measured(Float32Array.from(x, (value, i) => by * (value + share * y[i])));
      const cosine = cosineOf(a, b);
      for (const least of [cosine, cosine - 1e-12, cosine + 1e-12, -1, 0, 0.9, 1])
        expect(isCosineAbove(a, b, least)).toBe(cosine > least);
    }),
    runs(500),
  );
});
