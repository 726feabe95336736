import { AlgebraError } from '../../dsl/errors/errors.js';
import type { MatrixOperand, RelationOperand } from '../catalog/schema.js';
import type { Backend } from '../plan/physical.js';
import type { DataSource } from '../source/data-source.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { HeldKeywords } from './held-keywords.js';
import { countRows } from './reads.js';

/**
 * Returns the tables that this run scans on the kernel backend.
 *
 * @param matrices The matrix of each similarity in the run, with repeats.
 * @param searched The relation that the run searches with `kw`, if any.
 */
export function* chooseBackends(
  source: DataSource,
  matrices: readonly MatrixOperand[],
  searched: RelationOperand | undefined,
  given: Backend | 'auto',
): Task<ReadonlySet<MatrixOperand | RelationOperand>> {
  const asked = given === 'auto' && source.prefersKernel ? 'kernel' : given;
  const onKernel = yield* chooseMatrices(source, matrices, asked);
  const reader = searched && asked !== 'sql' && source.keywordReader?.(searched);
  if (!reader) return onKernel;
  const held = yield* HeldKeywords.of(source, searched);
  const usesPostings = held.isUsable && (asked === 'kernel' || (yield* held.isPaidFor(reader)));
  return usesPostings ? new Set([...onKernel, searched]) : onKernel;
}

/**
 * Returns the matrices that this run scans on the kernel backend. With `auto`, those are the matrices whose vector
 * index is already loaded, has saved codes, or is now worth loading. Ski-rental rule: load an index once SQL scans of its matrix have
 * cost as much as loading it would.
 */
function* chooseMatrices(
  source: DataSource,
  matrices: readonly MatrixOperand[],
  asked: Backend | 'auto',
): Task<ReadonlySet<MatrixOperand>> {
  const indexes = source.kernel?.indexes;
  if (asked === 'kernel' && !indexes) {
    throw new AlgebraError('bad_option', 'The kernel backend runs only on SQLite and in memory.', {
      hint: "Use backend 'auto' or 'sql'.",
    });
  }
  if (asked === 'kernel') return new Set(matrices);
  const onKernel = new Set<MatrixOperand>();
  if (!indexes || asked === 'sql') return onKernel;
  for (const matrix of new Set(matrices)) {
    indexes.review(matrix, source.changes);
    const paidFor = indexes.rowsPaidFor(matrix);
    const isAtHand = indexes.has(matrix) || indexes.savedCodes(matrix, source.kernel!) !== undefined;
    const hasManyScans = matrices.filter((other) => other === matrix).length > THRESHOLDS.manyInputs;
    if (isAtHand || hasManyScans || (paidFor > 0 && paidFor >= (yield* countRows(source, matrix))))
      onKernel.add(matrix);
  }
  return onKernel;
}
