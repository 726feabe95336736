/** Excludes orphans: the rows of a matrix, a keyword index or a side table whose record is deleted or not selected. */

import { findRecords } from '../catalog/find-records.js';
import type { MatrixOperand, RelationOperand } from '../catalog/schema.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { BoundScan } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { idsOf, type Row } from '../values/rows.js';
import type { Context } from './context.js';
import { readIds } from './reads.js';

type Corpus = Pick<Context, 'source' | 'schema'>;

/** The largest limit of a scan whose rows are looked up in the records afterwards. */
const MAX_LOOKUP_ROWS = 2000;

/** The mask of the rows of `searched` that have a record. It is undefined if they all must have one. */
export function getRecordsMask(
  { source, schema }: Corpus,
  searched: MatrixOperand | RelationOperand,
): BoundExpr | undefined {
  const table = findRecords(source, schema, searched);
  return table && { kind: 'member', table };
}

/**
 * Runs a scan. Testing every vector for a record makes a scan about half as slow again, and most matrices have no orphan.
 * So a vector scan first runs without that test, and its rows are the result if they all have a record.
 *
 * The test is kept where orphans are expected, which `records` or a selector shows. The kernel backend keeps it too, as
 * a cached bitmap, except in the first scan of saved codes, which may be a command's only one.
 */
export function* scanOptimistically(
  corpus: Corpus,
  scan: BoundScan,
  isOnKernel: boolean,
  runScan: (scan: BoundScan) => Task<Row[]>,
): Task<Row[]> {
  const { source, schema } = corpus;
  const matrix = scan.source.kind === 'similarity' ? scan.source.matrix : undefined;
  const { kernel } = source;
  const isEligible =
    matrix &&
    matrix.records === undefined &&
    scan.limit <= MAX_LOOKUP_ROWS &&
    (!isOnKernel || (kernel && !kernel.indexes.has(matrix) && kernel.indexes.savedCodes(matrix, kernel)));
  const records = isEligible ? findRecords(source, schema, matrix) : undefined;
  if (records?.selector.length === 0) {
    const conjuncts = scan.filter?.kind === 'and' ? scan.filter.inputs : [scan.filter];
    const filter = allOf(...conjuncts.filter((mask) => mask?.kind !== 'member' || mask.table !== records));
    const rows = yield* runScan({ ...scan, filter });
    if (rows.length === 0 || new Set(yield* readIds(source, records, withIds(idsOf(rows)))).size === rows.length)
      return rows;
  }
  return yield* runScan(scan);
}
