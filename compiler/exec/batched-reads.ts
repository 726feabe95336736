/** Splits the long reads of an in-process data source into batches, so that a signal can abort a run between them. */

import { type BoundExpr, someExpr, withIds } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { BoundScan } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { compareRows, type Row } from '../values/rows.js';
import type { Context } from './context.js';
import type { TimeSlicer } from './time-slicer.js';

/** The same data source, with each lookup by ids in batches. A server's reads do not block, so they are left whole. */
export function batchLookups(source: DataSource, slicer: TimeSlicer): DataSource {
  if (!slicer.signal || !source.readIdPage) return source;
  const lookups: Pick<DataSource, 'matching' | 'numbers'> = {
    matching: (predicate, among) =>
      among ? slicer.flatMapBatches(among, (ids) => source.matching(predicate, ids)) : source.matching(predicate),
    numbers: (stored, among) =>
      among ? slicer.flatMapBatches(among, (ids) => source.numbers(stored, ids)) : source.numbers(stored),
  };
  return Object.assign(Object.create(source), lookups);
}

/** True if two evaluations of the mask on one snapshot may keep different rows. */
function isVolatile(source: DataSource, mask: BoundExpr): boolean {
  return someExpr(mask, (part) => part.kind === 'subquery' || ('table' in part && !!source.table(part.table).volatile));
}

/** Runs a scan. One that returns every row of its filter runs on one page of ids at a time, if the run has a signal. */
export function* scanInBatches(
  context: Context,
  scan: BoundScan,
  backend: (context: Context, scan: BoundScan) => Task<Row[]>,
): Task<Row[]> {
  const { source, slicer, counters } = context;
  const { source: input, filter, steps, limit } = scan;
  const table = input.kind === 'records' ? input.table : input.kind === 'similarity' ? input.matrix : undefined;
  const returnsEveryRow = limit === Infinity && steps.every(({ kind }) => kind !== 'threshold');
  if (!slicer.signal || !source.readIdPage || !table || !returnsEveryRow) return yield* backend(context, scan);
  if (source.table(table).volatile || (filter && isVolatile(source, filter))) return yield* backend(context, scan);

  const isListing = input.kind === 'records' && steps.length === 0;
  let rows: Row[] = [];
  for (let offset = 0; ;) {
    const pageSize = slicer.getBatchSize(offset);
    const ids = yield* source.readIdPage(table, filter, offset, pageSize);
    const isLastPage = ids.length < pageSize;
    if (isLastPage && offset === 0 && !isListing) return yield* backend(context, scan);
    rows = rows.concat(
      isListing ? ids.map((id) => ({ id, score: 0 })) : yield* backend(context, { ...scan, filter: withIds(ids) }),
    );
    if (isLastPage) return yield* slicer.sort(rows, compareRows);
    // The pages count as one scan.
    if (input.kind === 'similarity') counters.scans--;
    offset += pageSize;
    yield* slicer.checkpoint();
  }
}
