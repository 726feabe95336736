/** A truncated singular value decomposition of a sparse matrix, by randomised subspace iteration. */
import { nextTurn } from '../../platform/next-turn.js';
import { uniformRandom } from '../../platform/random.js';
import { eigenpairs } from './eigen.js';

/** A matrix in compressed sparse row form. The entries of row i are those from `starts[i]` up to `starts[i + 1]`. */
export interface SparseMatrix {
  readonly width: number;
  readonly starts: Uint32Array;
  readonly columns: Uint32Array;
  readonly values: Float32Array;
}

export interface SingularPair {
  readonly value: number;
  /** The right singular vector, which has one number for each column. */
  readonly vector: Float64Array;
}

/** The iteration carries this many more vectors than are wanted, so that the last wanted ones converge too. */
const OVERSAMPLING = 16;
const ITERATIONS = 3;
const SEED = 1;

/** A vector that keeps less than this share of its length when it is orthogonalised depends on the earlier ones. */
const DEPENDENT = 1e-7;

/** Four running sums let the processor overlap the additions. The fit spends most of its time here and in `addScaled`. */
function dot(a: Float64Array, b: Float64Array): number {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let j = 0;
  for (; j + 3 < a.length; j += 4) {
    s0 += a[j]! * b[j]!;
    s1 += a[j + 1]! * b[j + 1]!;
    s2 += a[j + 2]! * b[j + 2]!;
    s3 += a[j + 3]! * b[j + 3]!;
  }
  for (; j < a.length; j++) s0 += a[j]! * b[j]!;
  return s0 + s1 + s2 + s3;
}

function addScaled(to: Float64Array, factor: number, vector: Float64Array): void {
  for (let j = 0; j < to.length; j++) to[j]! += factor * vector[j]!;
}

/** AᵀAx, one row of A at a time, so that nothing as long as A's height is stored. */
function gramTimes({ width, starts, columns, values }: SparseMatrix, x: Float64Array): Float64Array {
  const result = new Float64Array(width);
  for (let row = 0; row + 1 < starts.length; row++) {
    const start = starts[row]!;
    const end = starts[row + 1]!;
    let sum = 0;
    for (let at = start; at < end; at++) sum += values[at]! * x[columns[at]!]!;
    for (let at = start; at < end; at++) result[columns[at]!]! += sum * values[at]!;
  }
  return result;
}

/** Adds a vector to an orthonormal basis by modified Gram-Schmidt, unless the basis already spans it. */
function extend(basis: Float64Array[], vector: Float64Array): void {
  const before = Math.sqrt(dot(vector, vector));
  for (const earlier of basis) addScaled(vector, -dot(vector, earlier), earlier);
  const after = Math.sqrt(dot(vector, vector));
  if (!(after > DEPENDENT * before)) return;
  for (let j = 0; j < vector.length; j++) vector[j]! /= after;
  basis.push(vector);
}

/**
 * The `count` greatest singular values and their right vectors, or fewer if the matrix has a lower rank. The same
 * matrix always gives the same result. The event loop gets a turn after each vector of each step.
 */
export async function truncatedSvd(matrix: SparseMatrix, count: number, signal?: AbortSignal): Promise<SingularPair[]> {
  const giveWay = (): Promise<void> => nextTurn().then(() => signal?.throwIfAborted());
  const random = uniformRandom(SEED);
  const length = Math.min(count + OVERSAMPLING, matrix.width, matrix.starts.length - 1);
  let basis: Float64Array[] = Array.from({ length }, () => new Float64Array(matrix.width).map(() => random() - 0.5));
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const next: Float64Array[] = [];
    while (basis.length > 0) {
      extend(next, gramTimes(matrix, basis.shift()!));
      await giveWay();
    }
    basis = next;
  }

  // The Rayleigh-Ritz step: the eigenpairs of AᵀA within the subspace give the squared singular values and the vectors.
  const projected = basis.map(() => new Float64Array(basis.length));
  for (const [i, vector] of basis.entries()) {
    const image = gramTimes(matrix, vector);
    for (let j = 0; j <= i; j++) projected[i]![j] = projected[j]![i] = dot(image, basis[j]!);
    await giveWay();
  }
  const pairs: SingularPair[] = [];
  for (const { value, vector: coefficients } of eigenpairs(projected).slice(0, count)) {
    const vector = new Float64Array(matrix.width);
    for (const [j, each] of basis.entries()) addScaled(vector, coefficients[j]!, each);
    pairs.push({ value: Math.sqrt(Math.max(value, 0)), vector });
    await giveWay();
  }
  return pairs;
}
