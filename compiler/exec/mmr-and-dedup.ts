/** The operators that compare the rows of a pool with each other. */
import type { MatrixOperand } from '../catalog/schema.js';
import type { ScoresOf } from '../ir/logical.js';
import type { Plan } from '../plan/physical.js';
import { allOf } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { cosineOf, isCosineAbove, type Measured, measured } from '../values/cosines.js';
import { idsOf, type Row } from '../values/rows.js';
import type { Run } from './context.js';
import { getRecordsMask } from './orphans.js';
import { appendNewRows, createPoolLimitError, MAX_WIDENED_COSINES, type PreviousRows } from './pools.js';
import { readDimensions, readVectors } from './reads.js';
import { getRecheckMask } from './scope-recheck.js';

/** `dedup` reads the vectors of at most this many rows at a time. */
const MAX_BATCH_ROWS = 4096;

/** The vector of each row, or undefined for a row that has none or whose vector is zero. */
function* vectorsOf(
  { context, scope }: Run,
  matrix: MatrixOperand,
  rows: readonly Row[],
): Task<(Measured | undefined)[]> {
  const { source, limits, slicer } = context;
  const dimensions = yield* readDimensions(source, matrix, limits);
  const filter = allOf(getRecordsMask(context, matrix), getRecheckMask(source, scope));
  return yield* slicer.flatMapBatches(idsOf(rows), function* (ids) {
    const stored = yield* readVectors(source, matrix, dimensions, ids, filter);
    return ids.map((id) => measured(stored.get(id)));
  });
}

/** Maximal marginal relevance. `diverse` first scales the scores to [0, 1], and `mmr` takes them as they are. */
export function* diverse(
  run: Run,
  node: ScoresOf<'diverse' | 'mmr'>,
  input: Plan,
  limit: number,
  previous: PreviousRows,
): Task<Row[]> {
  const { lambda } = node;
  const rows = yield* run.rows(input);
  if (previous && Math.min(limit, rows.length) * rows.length > MAX_WIDENED_COSINES)
    throw createPoolLimitError(node.kind);
  const vectors = yield* vectorsOf(run, node.matrix, rows);
  const cosine = (a: number, b: number): number => cosineOf(vectors[a], vectors[b]);
  const least = rows.reduce((low, row) => Math.min(low, row.score), Infinity);
  const range = rows.reduce((high, row) => Math.max(high, row.score), -Infinity) - least;
  const scaled = (score: number): number => (range > 0 ? (score - least) / range : 1);
  const relevance = rows.map(({ score }) => lambda * (node.kind === 'mmr' ? score : scaled(score)));

  const left = rows.map((_, i) => i);
  const closest = new Float64Array(rows.length);
  const picked: Row[] = [];
  while (picked.length < limit && left.length > 0) {
    const value = (i: number): number => relevance[i]! - (1 - lambda) * closest[i]!;
    const next = left.reduce((best, i) => (value(i) > value(best) ? i : best));
    left.splice(left.indexOf(next), 1);
    for (const i of left) closest[i] = picked.length === 0 ? cosine(i, next) : Math.max(closest[i]!, cosine(i, next));
    picked.push(rows[next]!);
    yield* run.context.slicer.checkpoint();
  }
  return picked;
}

/** Whether a row is kept depends only on the rows before it, so the pool is read only as far as `limit` needs. */
export function* dedup(
  run: Run,
  node: ScoresOf<'dedup'>,
  input: Plan,
  limit: number,
  previous: PreviousRows,
): Task<Row[]> {
  const pool = appendNewRows(previous, yield* run.rows(input));
  let cosinesLeft = previous ? MAX_WIDENED_COSINES : Infinity;
  const kept: Row[] = [];
  const keptVectors: (Measured | undefined)[] = [];
  for (
    let start = 0, size = Math.min(limit + THRESHOLDS.leastDepth, MAX_BATCH_ROWS);
    start < pool.length;
    start += size, size = Math.min(8 * size, MAX_BATCH_ROWS)
  ) {
    const rows = pool.slice(start, start + size);
    for (const [i, vector] of (yield* vectorsOf(run, node.matrix, rows)).entries()) {
      const duplicateIndex = keptVectors.findIndex((other) => isCosineAbove(vector, other, node.max));
      cosinesLeft -= duplicateIndex + 1 || keptVectors.length;
      if (cosinesLeft < 0) throw createPoolLimitError('dedup');
      if (duplicateIndex < 0) {
        keptVectors.push(vector);
        if (kept.push(rows[i]!) >= limit) return kept;
      }
      yield* run.context.slicer.checkpoint();
    }
  }
  return kept;
}
