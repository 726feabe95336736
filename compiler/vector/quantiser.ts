import { dot, unit } from '../values/numbers.js';

/**
 * The change of coordinates that is applied to rows before they are rounded to 8 bits. Real embeddings share a large
 * offset and have a few dimensions of high variance, which would otherwise use up the range of the codes. Results are
 * exact with any quantiser. One that fits the data gives tighter bounds, and so leaves fewer rows to settle.
 */
export interface Quantiser {
  /** The unit vector along the mean row, or zero. A row's component along it is stored as a float32, not as codes. */
  readonly axis: Float64Array;
  /** A factor for each dimension, inversely proportional to its spread once the axis component is removed. */
  readonly stretch: Float32Array;
}

export function fitQuantiser(sample: readonly Float32Array[], dimensions: number): Quantiser {
  const passes = fitInPasses(sample, dimensions);
  for (let pass = passes.next(); ; pass = passes.next()) if (pass.done) return pass.value;
}

/** Pauses before each pass over the sample. In a new process, the passes together would hold up the event loop. */
export function* fitInPasses(sample: readonly Float32Array[], dimensions: number): Generator<void, Quantiser> {
  yield;
  const rows = sample.map(unit);
  yield;
  const total = new Float64Array(dimensions);
  for (const row of rows) for (let j = 0; j < dimensions; j++) total[j]! += row[j]!;
  const axis = unit(total);

  yield;
  const squares = new Float64Array(dimensions);
  for (const row of rows) {
    const along = dot(row, axis);
    for (let j = 0; j < dimensions; j++) squares[j]! += (row[j]! - along * axis[j]!) ** 2;
  }
  // A dimension that barely varies in the sample may vary in other rows. So no dimension is stretched more than twice
  // as much as the median one, or by more than 16.
  const mean = squares.reduce((a, b) => a + b) / dimensions;
  const least = Math.max(squares.toSorted()[dimensions >> 1]! / 4, mean / 256);
  const stretch = Float32Array.from(squares, (square) =>
    mean > 1e-20 ? Math.sqrt(mean / Math.max(square, least)) : 1,
  );
  return { axis, stretch };
}
