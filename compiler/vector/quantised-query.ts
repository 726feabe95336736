/** Rounds a query to 16-bit integers, and bounds the error of the kernel's estimate. docs/numerics.md has the proof. */

import { dot, norm } from '../values/numbers.js';
import type { Quantiser } from './quantiser.js';
import { REFINEMENT } from './wasm.generated.js';

/** The greatest Euclidean lengths that the encoder measured in any row of a segment, in units of one code. */
export interface RowMaxima {
  /** Of a row's rounding errors in the low plane. This is D in the proof. */
  readonly residual: number;
  /** Of a row's values before they were rounded to the high plane. This is L in the proof. */
  readonly length: number;
}

/**
 * Take a row with axis component `a`, scale `s` and residual `r`, whose code words have the dot product `n` with the
 * query's integers. Its similarity to the unit query is within `s × radius + ESTIMATE_ROUNDING` of
 * `a × along + s × n × step`. With the high plane alone, the radius is `highRadius + r × residualWeight`. Once `n`
 * includes the low plane, it is `lowRadius`.
 */
export interface QuantisedQuery {
  /** The query's component along the quantiser's axis. */
  readonly along: number;
  /** The value of one unit of `n`. */
  readonly step: number;
  readonly residualWeight: number;
  readonly highRadius: number;
  readonly lowRadius: number;
}

/** Covers 16 float32 roundings of numbers no larger than 1, each of at most 2^-24, twice over. */
export const ESTIMATE_ROUNDING = 2 ** -19;

/** dots.wat.js sums each span of this many dimensions in four 32-bit integers. Dimension j goes to lane `(j >> 1) % 4`. */
const SPAN = 512;
const MAX_INTEGER = 32_767;
/**
 * A code word is at most 2^15 in magnitude, so a lane's sum cannot overflow while the magnitudes of its integers total
 * less than 2^16. Rounding can add a half to each of them.
 */
const MAX_LANE_TOTAL = 65_535 - SPAN / 8;
/** Keeps `step` a normal float32 when the query lies along the axis. */
const MIN_QUANTUM = 1e-20;
/** The kernel reads each code as a 16-bit word, which is 4096 times the code. */
const WORD_SCALE = 4096;

/** Writes the 16-bit integers of a unit query into `integers`. */
export function quantiseQuery(
  query: Float64Array,
  { axis, stretch }: Quantiser,
  maxima: RowMaxima,
  integers: Int16Array,
): QuantisedQuery {
  const dimensions = query.length;
  const along = dot(query, axis);
  const scaled = new Float64Array(dimensions);
  // The value of the integer 1. It is the least at which neither an integer nor a lane's sum overflows.
  let quantum = MIN_QUANTUM;
  let largest = 0;
  for (let start = 0; start < dimensions; start += SPAN) {
    const totals = [0, 0, 0, 0];
    for (let j = start; j < Math.min(start + SPAN, dimensions); j++) {
      scaled[j] = (query[j]! - along * axis[j]!) / stretch[j]!;
      const size = Math.abs(scaled[j]!);
      totals[(j >> 1) & 3]! += size;
      if (size > largest) largest = size;
    }
    quantum = Math.max(quantum, largest / MAX_INTEGER, Math.max(...totals) / MAX_LANE_TOTAL);
  }

  let lostSquares = 0;
  let keptSquares = 0;
  for (let j = 0; j < dimensions; j++) {
    const integer = Math.floor(scaled[j]! / quantum + 0.5);
    integers[j] = integer;
    lostSquares += (scaled[j]! - integer * quantum) ** 2;
    keptSquares += (integer * quantum) ** 2;
  }

  const maxCodesLength = maxima.length + 1.1 * Math.sqrt(dimensions);
  const queryRounding = Math.sqrt(lostSquares) * maxCodesLength;
  const sumRounding = (dimensions / SPAN + 16) * 2 ** -23 * Math.sqrt(keptSquares) * maxCodesLength;
  const rowRounding = boundRowRounding(scaled, maxima.residual) / REFINEMENT;
  const joinRounding = Math.sqrt(dimensions * keptSquares) / WORD_SCALE;
  // The residuals and the maxima are float32 sums, whose error grows with the dimensions, and a radius is rounded too.
  const margin = Math.max(1.002, 1 + dimensions * 2 ** -26);
  return {
    along,
    step: quantum / WORD_SCALE,
    residualWeight: norm(scaled) * margin,
    highRadius: (queryRounding + sumRounding) * margin,
    lowRadius: (rowRounding + joinRounding + queryRounding + sumRounding) * margin,
  };
}

/**
 * Bounds |query · δ| for every δ whose entries are at most 1/2 in magnitude and whose length is at most `residual`.
 * The query's large entries are bounded by the first limit, and the rest by Cauchy-Schwarz. Any split into large and
 * small gives a valid bound. This tries three, each chosen from the one before, and returns the least.
 */
function boundRowRounding(query: Float64Array, residual: number): number {
  let least = Infinity;
  let split = Infinity;
  for (let attempt = 0; attempt < 3; attempt++) {
    let largeTotal = 0;
    let smallSquares = 0;
    for (let j = 0; j < query.length; j++) {
      const size = Math.abs(query[j]!);
      if (size > split) largeTotal += size;
      else smallSquares += size * size;
    }
    least = Math.min(least, largeTotal / 2 + residual * Math.sqrt(smallSquares));
    split = Math.sqrt(smallSquares) / residual;
  }
  return least;
}
