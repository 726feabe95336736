/** Runs a scan on the SQL backend: pushes it down to the data source, validates the rows and updates the counters. */

import { type BoundScan, type Keywords, matrixScans } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { EXACT_SIMILARITY } from '../values/metrics.js';
import { idsOf, type Row } from '../values/rows.js';
import { overflow } from '../values/steps.js';
import type { Warning } from '../values/warning.js';
import type { Context } from './context.js';
import { HeldKeywords } from './held-keywords.js';
import { countRows, readVectors } from './reads.js';
import { requireDistinct } from './verify.js';

const APPROXIMATE: Warning = {
  code: 'approximate',
  message: 'An index may have chosen these rows, so a better one may be missing.',
  hint: 'Leave out the option approximate for the exact result.',
};

export function* scanInSource(context: Context, scan: BoundScan): Task<Row[]> {
  const { source, counters } = context;
  const { rows, isApproximate, settled } = yield* source.scan(scan, context.approximate);

  const scans = matrixScans(scan);
  const unscored = idsOf(rows.filter(({ score }) => !Number.isFinite(score)));
  if (unscored.length > 0) {
    // Find the cause. Reading a malformed vector throws, and so does scoring a row whose similarity overflows.
    for (const { matrix, query } of scans.map((each) => each.source)) {
      const vectors = yield* readVectors(source, matrix, query.length, unscored);
      for (const vector of vectors.values()) EXACT_SIMILARITY[matrix.metric](vector, 0, query);
    }
    throw overflow();
  }
  requireDistinct(
    scans[0]?.source.matrix.name ?? (scan.source.kind === 'records' ? scan.source.table.name : 'kw'),
    idsOf(rows),
  );

  if (isApproximate) context.warn(APPROXIMATE);
  counters.settled += settled;
  for (const {
    source: { matrix },
    filter,
  } of scans) {
    const scored = isApproximate
      ? rows.length
      : yield* source.countForStats?.(matrix, filter) ?? countRows(source, matrix, filter);
    counters.scans++;
    counters.scored += scored;
    source.kernel?.indexes.charge(matrix, scored);
  }
  if (source.kernel)
    for (const search of keywordSearches(scan)) (yield* HeldKeywords.of(source, search.table)).charge(search);
  return rows;
}

function keywordSearches({ source }: BoundScan): Keywords[] {
  if (source.kind === 'joined') return source.inputs.flatMap(keywordSearches);
  return source.kind === 'keywords' ? [source] : [];
}
