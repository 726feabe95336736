/** Matrices that strain a screen: any width, huge and tiny magnitudes, outliers, and rows that are all alike. */
import * as fc from 'fast-check';
import { seeded } from '../../fixtures/random.js';

type Shape = (random: ReturnType<typeof seeded>, width: number) => () => number[];
const fill = (width: number, value: (j: number) => number) => Array.from({ length: width }, (_, j) => value(j));

const SHAPES: Record<string, Shape> = {
  even: (random, width) => () => fill(width, random.normal),
  // Every code at its extreme, and all of one sign: the greatest integer sums.
  ones: (_, width) => () => fill(width, () => 1),
  signs: (random, width) => () => fill(width, () => Math.sign(random.normal())),
  opposed: (random, width) => () => fill(width, () => 1).fill(Math.sign(random.normal())),
  sparse: (random, width) => () =>
    fill(width, () => (random.uniform() < 2 / width ? Math.round(2 * random.normal()) : 0)),
  outliers: (random, width) => () => fill(width, (j) => random.normal() * (j % 37 === 0 ? 1000 : 1) + 5),
  ranges: (random, width) => () => fill(width, () => random.normal() * 10 ** Math.round(40 * random.uniform() - 40)),
  equal(random, width) {
    const row = fill(width, random.normal);
    return () => row;
  },
  close(random, width) {
    const row = fill(width, random.normal);
    return () => row.map((x) => x * (1 + 3e-7 * random.normal()));
  },
};

const shape = fc.constantFrom(...Object.keys(SHAPES));
const magnitude = fc.constantFrom(1, 1, 1, 1e-44, 1e-38, 1e-23, 3e-21, 1e-16, 1e14, 3e18, 1e20, 1e33);

export const matrixRecipes = fc.record({
  seed: fc.nat(),
  width: fc.oneof(
    { arbitrary: fc.integer({ min: 1, max: 40 }), weight: 8 },
    { arbitrary: fc.constantFrom(127, 128, 129, 257, 384), weight: 5 },
    fc.constantFrom(1536, 16_383, 16_384),
  ),
  height: fc.oneof(fc.integer({ min: 1, max: 100 }), fc.constantFrom(31, 32, 33, 64, 65)),
  rows: shape,
  query: shape,
  magnitudes: fc.array(magnitude, { minLength: 1, maxLength: 3 }),
});

export function buildMatrix({ seed, width, height, rows, query, magnitudes }) {
  const random = seeded(seed);
  const nextRow = SHAPES[rows](random, width);
  const matrix = Array.from({ length: width > 2000 ? Math.min(height, 34) : height }, (_, i) =>
    nextRow().map((x) => Math.fround(x * magnitudes[i % magnitudes.length]) + 0),
  );
  const given = (rows === query ? nextRow : SHAPES[query](random, width))().map(Math.fround);
  const vector = given.some((x) => x !== 0) ? given : fill(width, () => 1);
  const length = Math.sqrt(vector.reduce((sum, x) => sum + x * x, 0));
  return { matrix, vector, unitQuery: vector.map((x) => x / length), random };
}

/** The candidates among all the rows of a segment, with no limit, in the order of the rows. */
export function screenAll(segment, unitQuery, bound) {
  const search = { unitQuery: new Float64Array(unitQuery), mask: undefined, scored: segment.size, bound, k: Infinity };
  const [{ rows, estimates, errors }] = segment.screen([search]);
  const order = [...rows.keys()].sort((a, b) => rows[a] - rows[b]);
  const sorted = (values) => order.map((i) => values[i]);
  return { rows: sorted(rows), estimates: sorted(estimates), errors: sorted(errors) };
}
