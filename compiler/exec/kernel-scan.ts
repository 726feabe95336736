/** Runs a scan on the kernel backend: evaluates its mask and weights on cached columns, and searches the vector index. */

import { type BoundScan, varies } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { countBits } from '../values/bitmap.js';
import type { Row } from '../values/rows.js';
import { isSelective, type SearchResult, type VectorIndex, type VectorSearch } from '../vector/vector-index.js';
import { ColumnCache } from './column-cache.js';
import type { Context } from './context.js';
import { ceilingOf } from './score-ceiling.js';
import { ScanWeights } from './tabulate.js';

/** The column cache of each vector index. It uses the index's row numbers, and is garbage collected with the index. */
const columnCaches = new WeakMap<VectorIndex, ColumnCache>();

export function* scanOnKernel({ source, counters, scans }: Context, scan: BoundScan): Task<Row[]> {
  const { kernel } = source;
  if (!kernel || scan.source.kind !== 'similarity')
    throw new Error('Internal error: the kernels cannot run this scan.');
  const { matrix, query } = scan.source;
  const reader = kernel.reader(matrix, query.length);
  const index = yield* kernel.indexes.get(matrix, query.length, kernel, source.changes);
  const columns = columnCaches.get(index) ?? new ColumnCache(index.ids, true);
  columnCaches.set(index, columns);

  const mask = index.current(scan.filter && (yield* columns.bitmap(source, scan.filter)));
  const steps = yield* columns.steps(source, scan.steps);
  const search = { query, mask, steps, scored: mask ? countBits(mask) : index.ids.length, limit: scan.limit };
  const settle = function* (more: Pick<VectorSearch, 'tabulated' | 'depth'>): Task<SearchResult> {
    const screened = yield* scans.screen(index, { ...more, ...search });
    // While this task was paused, another may have waited, and a write may have reached the index. Reading the changes
    // then starts the run again.
    void source.changes;
    const result = screened.settle(reader);
    counters.settled += result.settled;
    return result;
  };
  counters.scans++;
  counters.scored += search.scored;
  if (!isSelective(search) || !scan.steps.some(varies)) return (yield* settle({})).rows;

  // Weights that have not been used before may never be used again, so try to do without computing them for every row.
  const weights = new ScanWeights(source, columns, scan.steps);
  const depth = THRESHOLDS.unweightedDepthPerRow * (scan.limit + THRESHOLDS.unweightedDepthPerRow);
  if (depth * THRESHOLDS.unweightedDepthPerRow <= index.ids.length && weights.isFirstUse()) {
    const ceiling = yield* ceilingOf(source, columns, scan.steps);
    const most = index.maxSimilarity(query);
    // This fails if a score may overflow, or if the least similar rows may score highest, as under a negative weight.
    if (ceiling && ceiling(-most, 0) < ceiling(-most, most) && ceiling(-most, most) < Infinity) {
      const { rows, othersBelow } = yield* settle({ depth });
      const last = rows[scan.limit - 1]?.score ?? -Infinity;
      if (othersBelow === -Infinity || last > ceiling(-most, othersBelow)) return rows;
    }
  }
  return (yield* settle({ tabulated: yield* weights.tabulate() })).rows;
}
