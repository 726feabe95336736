/** A scan with no index: it scores every row that the mask keeps, in a plain loop. */

import { PostingCache } from '../../../compiler/bm25/posting-cache.js';
import { ColumnCache } from '../../../compiler/exec/column-cache.js';
import { allOf, withIds } from '../../../compiler/source/bound-expr.js';
import type { DataSource, ScanResult } from '../../../compiler/source/data-source.js';
import type { BoundScan, Keywords } from '../../../compiler/source/scan.js';
import type { Task } from '../../../compiler/source/task.js';
import { EXACT_SIMILARITY } from '../../../compiler/values/metrics.js';
import { idsOf, type Row } from '../../../compiler/values/rows.js';
import { applySteps } from '../../../compiler/values/steps.js';
import { requireVector } from '../../../compiler/values/stored-vector.js';
import { TopK } from '../../../compiler/vector/top-k.js';

function* matches(source: DataSource, search: Keywords): Task<Map<Row['id'], number>> {
  const reader = source.keywordReader!(search.table)!;
  const collection = (yield* reader.collection())!;
  const population = search.population && (yield* new ColumnCache(collection.ids).bitmap(source, search.population));
  const { documents, scores } = (yield* new PostingCache(collection).search(reader, search, population))!;
  return new Map(Array.from(documents, (document, i) => [collection.ids[document]!, scores[i]!]));
}

function* scoredRows(source: DataSource, { source: input, filter }: BoundScan): Task<Row[]> {
  switch (input.kind) {
    case 'records':
      return (yield* source.read(input.table, [], filter)).map(([id]) => ({ id, score: 0 }));
    case 'keywords': {
      const scores = yield* matches(source, input);
      const kept = yield* source.read(input.table, [], allOf(withIds([...scores.keys()]), filter));
      return kept.map(([id]) => ({ id, score: scores.get(id)! }));
    }
    case 'similarity': {
      const { matrix, query } = input;
      const similarity = EXACT_SIMILARITY[matrix.metric];
      return (yield* source.read(matrix, [matrix.column], filter))
        .filter(([, stored]) => stored !== null)
        .map(([id, stored]) => ({
          id,
          score: similarity(requireVector(stored, query.length, matrix.name, id), 0, query),
        }));
    }
    case 'joined':
      throw new Error('Internal error: this engine can only scan a table.');
  }
}

export function* scanEveryRow(source: DataSource, scan: BoundScan): Task<ScanResult> {
  const rows = yield* scoredRows(source, scan);
  const steps = yield* new ColumnCache(idsOf(rows)).steps(source, scan.steps);
  const best = new TopK(scan.limit);
  for (const [row, { id, score: start }] of rows.entries()) {
    const score = applySteps(steps, row, start);
    if (score !== undefined) best.push(id, score);
  }
  return { rows: best.take(), isApproximate: false, settled: scan.source.kind === 'similarity' ? rows.length : 0 };
}
