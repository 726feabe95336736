/** Reads the vector of a query that the contract declares, without revealing a document outside the scope. */

import type { MatrixOperand, QueryOperand, Schema, Table } from '../catalog/schema.js';
import { storedIds } from '../catalog/stored-ids.js';
import { isLive } from '../catalog/table-info.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Task } from '../source/task.js';
import { showId } from '../values/rows.js';
import { readVector } from '../values/stored-vector.js';
import { cached } from './cache-key.js';
import { getRecordsMask } from './orphans.js';

/** Returns the vector, or the reason why the query is inert. A document outside the scope is reported as missing. */
export function* readDeclaredQuery(
  source: DataSource,
  schema: Schema,
  query: QueryOperand,
  scope: BoundExpr | undefined,
): Task<Float32Array | string> {
  const nameOf = (table: Table): string | undefined => table.relation.toLowerCase().split('.').at(-1);
  const documents = [...schema.matrices, ...schema.relations].find((table) => nameOf(table) === nameOf(query));
  const filter =
    documents && allOf(scope, documents.kind === 'matrix' ? getRecordsMask({ source, schema }, documents) : undefined);
  // The query may pick its row by another column than the id, and the filter is about ids.
  const idColumn = filter ? documents.key : query.key;
  const rows = yield* cached(source, 'query', [query, filter], () => source.declaredRows(query, idColumn, filter));

  const row = `${query.key} = ${showId(query.value)}`;
  if (rows.length !== 1) return `${rows.length === 0 ? 'no row' : 'more than one row'} with ${row}`;
  const vector = rows[0]!.vector === null ? 'is NULL' : readVector(rows[0]!.vector);
  if (typeof vector === 'string') return `the vector with ${row} ${vector}`;
  const result =
    vector.length === (query.dimensions ?? vector.length)
      ? vector
      : `its vector has ${vector.length} dimensions, and "dimensions" is ${query.dimensions}`;
  if (!scope || documents) return result;

  const matrices = schema.matrices.filter((matrix) => isLive(source, matrix));
  const isHidden = yield* cached(source, 'hidden', [query, scope, ...matrices], () =>
    isDocumentOutside(source, matrices, query, vector, scope),
  );
  return isHidden ? `no row with ${row}` : result;
}

/**
 * A query may reach a table of documents through a view, whose name shows nothing. It then counts as a document outside
 * the scope if such a document has both its id and its vector.
 */
function* isDocumentOutside(
  source: DataSource,
  matrices: readonly MatrixOperand[],
  query: QueryOperand,
  vector: Float32Array,
  scope: BoundExpr,
): Task<boolean> {
  for (const matrix of matrices) {
    const hasIdColumn = isLive(source, { ...query, key: matrix.key });
    const rows = hasIdColumn ? yield* source.declaredRows(query, matrix.key, undefined) : [];
    const ids = [...storedIds(source, [query.value]), ...rows.map(({ id }) => id)];
    const outside = allOf(withIds(ids), { kind: 'not', input: scope });
    for (const [, stored] of yield* source.read(matrix, [matrix.column], outside))
      if (String(readVector(stored)) === String(vector)) return true;
  }
  return false;
}
