/** The data source of ClickHouse, which has no unique indexes. */
import type { Schema } from '../../../compiler/catalog/schema.js';
import { requireDistinct } from '../../../compiler/exec/verify.js';
import { withIds } from '../../../compiler/source/bound-expr.js';
import type { ScanResult } from '../../../compiler/source/data-source.js';
import type { BoundScan } from '../../../compiler/source/scan.js';
import type { Task } from '../../../compiler/source/task.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import { filtered } from '../../../compiler/sql/masks.js';
import { SqlSource } from '../../../compiler/sql/sql-source.js';
import { fromTable } from '../../../compiler/sql/tables.js';

export class ClickhouseSource extends SqlSource {
  constructor(
    snapshot: Snapshot,
    private readonly schema: Schema,
  ) {
    super(snapshot);
  }

  /**
   * Vectors in a table of their own are matched to records and masks by id alone. If two have the same id, a record
   * could be ranked by another tenant's vector, so the ids of the result are checked against the whole table.
   */
  override *scan(scan: BoundScan, mayApproximate: boolean): Task<ScanResult> {
    const result = yield* super.scan(scan, mayApproximate);
    if (scan.source.kind !== 'similarity' || result.rows.length === 0) return result;
    const { matrix } = scan.source;
    if (this.schema.relations.every(({ relation }) => relation === matrix.relation)) return result;
    const { snapshot } = this;
    const vectors = fromTable(snapshot, matrix);
    const matching = filtered(snapshot, vectors, withIds(result.rows.map(({ id }) => id)));
    const rows = yield* snapshot.all(matching.select(vectors.id.as('id')));
    requireDistinct(
      matrix.name,
      rows.map(({ id }) => id),
    );
    return result;
  }
}
