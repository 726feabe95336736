import { excerpt } from '../../dsl/errors/errors.js';
import type { MatrixOperand } from '../catalog/schema.js';
import { storedIds } from '../catalog/stored-ids.js';
import type { OfKind, Query } from '../ir/logical.js';
import { allOf } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { norm, unit } from '../values/numbers.js';
import { compareIds, type Id, showId } from '../values/rows.js';
import { bindExpr } from './bind.js';
import type { Run } from './context.js';
import { getRecordsMask } from './orphans.js';
import { readIds, readVectors } from './reads.js';
import { getRecheckMask } from './scope-recheck.js';

/**
 * The centroid of some rows. Under `cosine` it is the mean of their normalised vectors, normalised again, and under the
 * other metrics it is the mean of the vectors as they are stored. They are summed in id order, so rounding does not
 * depend on how the rows are stored or ranked. `size` is the term's magnitude, which queries.ts uses to detect terms
 * that cancel. It is 0 if no row has a vector.
 */
export function* centroid(
  run: Run,
  query: OfKind<Query, 'centroid'>,
  matrix: MatrixOperand,
  dimensions: number | undefined,
): Task<{ vector: Float64Array; size: number; isEmpty: boolean }> {
  const { source, warn, slicer } = run.context;
  const kept = allOf(yield* bindExpr(run, query.mask), run.scope, getRecordsMask(run.context, matrix));
  const ids = (yield* readIds(source, matrix, kept)).sort(compareIds);

  const total = new Float64Array(dimensions ?? 0);
  const used = new Set<Id>();
  const isCosine = matrix.metric === 'cosine';
  let totalLength = 0;
  for (let start = 0; start < ids.length; start += THRESHOLDS.centroidBatchRows) {
    const batch = ids.slice(start, start + THRESHOLDS.centroidBatchRows);
    const vectors = yield* readVectors(source, matrix, dimensions, batch, getRecheckMask(source, run.scope));
    for (const id of batch.filter((each) => vectors.has(each))) {
      const row = isCosine ? unit(vectors.get(id)!) : vectors.get(id)!;
      totalLength += isCosine ? 1 : norm(row);
      for (let j = 0; j < total.length; j++) total[j]! += row[j]!;
      used.add(id);
    }
    yield* slicer.checkpoint();
  }

  const listed = query.mask.kind === 'ids' ? query.mask.ids : [];
  const missing = listed.filter((id) => !storedIds(source, [id]).some((stored) => used.has(stored)));
  if (missing.length > 0) {
    const message = `The centroid leaves out ${excerpt(missing.map(showId).join(', '))}: ${matrix.name} has no such vector.`;
    warn({ code: 'missing_ids', message, hint: 'Check the ids.' });
  }
  const count = used.size || 1;
  const mean = total.map((sum) => sum / count);
  return { vector: isCosine ? unit(mean) : mean, size: totalLength / count, isEmpty: used.size === 0 };
}
