/** The small reads that several operators make, with their caching and their checks. */

import { type Limits, overLimit } from '../../dsl/ast/limits.js';
import type { MatrixOperand, Table } from '../catalog/schema.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Task } from '../source/task.js';
import type { Id } from '../values/rows.js';
import { decodeVector, requireVector } from '../values/stored-vector.js';
import { cached } from './cache-key.js';
import { lasting } from './lasting.js';
import { requireDistinct } from './verify.js';

/** The number of vectors that are sampled to infer a matrix's dimensions, if the contract does not declare them. */
const WIDTH_SAMPLE = 15;

/** @param count Counts the rows if their number is not in the cache. */
export function countRows(
  source: DataSource,
  table: Table,
  filter?: BoundExpr,
  count = (): Task<number> => source.count(table, filter),
): Task<number> {
  return lasting(source, 'count', [table, filter], count);
}

export function hasRows(source: DataSource, table: Table, filter: BoundExpr | undefined): Task<boolean> {
  const anywhere = (): Task<boolean> => source.exists(table, filter);
  // If no row passed before a write, only a changed one can pass now.
  return lasting(source, 'any', [table, filter], anywhere, (had, changed) =>
    had ? anywhere() : source.exists(table, allOf(withIds(changed), filter)),
  );
}

/** The ids of the rows that a filter keeps. */
export function* readIds(source: DataSource, table: Table, filter: BoundExpr | undefined): Task<Id[]> {
  return (yield* source.read(table, [], filter)).map(([id]) => id);
}

/** The vectors of these rows. A row without one, or one that `filter` does not keep, is left out. */
export function* readVectors(
  source: DataSource,
  matrix: MatrixOperand,
  dimensions: number | undefined,
  ids: readonly Id[],
  filter?: BoundExpr,
): Task<Map<Id, Float32Array>> {
  const rows = yield* source.read(matrix, [matrix.column], allOf(withIds(ids), filter));
  const present = rows.filter(([, stored]) => stored !== null);
  requireDistinct(
    matrix.name,
    present.map(([id]) => id),
  );
  return new Map(present.map(([id, stored]) => [id, requireVector(stored, dimensions, matrix.name, id)]));
}

/**
 * The dimensions of a matrix: the declared number, or else the most common length in a sample of its vectors. It is
 * undefined if there is neither a declaration nor a readable vector.
 */
export function* readDimensions(source: DataSource, matrix: MatrixOperand, limits: Limits): Task<number | undefined> {
  const dimensions = yield* cached(source, 'dimensions', [matrix], function* () {
    if (matrix.dimensions) return matrix.dimensions;
    const vectors = (yield* source.sampleVectors(matrix, WIDTH_SAMPLE)).map(decodeVector);
    const widths = vectors.flatMap((vector) => (typeof vector === 'string' ? [] : [vector.length]));
    const votes = (width: number): number => widths.filter((other) => other === width).length;
    return widths.toSorted((a, b) => votes(b) - votes(a))[0];
  });
  if (dimensions !== undefined && dimensions > limits.dimensions) throw overLimit('dimensions', limits);
  return dimensions;
}
