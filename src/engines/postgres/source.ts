/** The data source of PostgreSQL. Where a run would check every row of a table, it asks the `Auditor` first. */
import { sql } from 'kysely';
import { isLink, type MatrixOperand, type Table } from '../../../compiler/catalog/schema.js';
import { countRows } from '../../../compiler/exec/reads.js';
import type { BoundExpr, StoredNumbers } from '../../../compiler/source/bound-expr.js';
import type { ScanResult } from '../../../compiler/source/data-source.js';
import type { BoundScan, Similarity } from '../../../compiler/source/scan.js';
import type { Task } from '../../../compiler/source/task.js';
import { SqlSource } from '../../../compiler/sql/sql-source.js';
import { fromTable } from '../../../compiler/sql/tables.js';
import type { Id } from '../../../compiler/values/rows.js';
import type { Auditor } from './audit.js';
import type { PostgresCatalog } from './catalog.js';
import type { PostgresTable } from './listing.js';
import { hasUnsafeLength } from './numbers.js';
import type { PostgresSnapshot } from './snapshot.js';

export class PostgresSource extends SqlSource {
  /** @param auditor It is undefined if the run may not use what earlier runs have found. */
  constructor(
    private readonly postgres: PostgresSnapshot,
    private readonly catalog: PostgresCatalog,
    private readonly auditor: Auditor | undefined,
  ) {
    super(postgres);
  }

  override *count(table: Table, filter: BoundExpr | undefined): Task<number> {
    const audited = filter || this.snapshot.table(table).nullableKey ? undefined : this.auditable(table);
    return (audited && this.auditor?.current(this.snapshot, audited)?.rows) ?? (yield* super.count(table, filter));
  }

  /** A run that is validated has no auditor. It keeps this count out of the cache, where a result could use it. */
  countForStats(table: Table, filter: BoundExpr | undefined): Task<number> {
    return this.auditor ? countRows(this, table, filter) : this.postgres.skipValidation(this.count(table, filter));
  }

  /** One vector shows the dimensions of a column whose type declares them. */
  override sampleVectors(matrix: MatrixOperand, limit: number): Task<unknown[]> {
    // The scan checks the dimensions of each vector again.
    return this.postgres.skipValidation(super.sampleVectors(matrix, this.catalog.dimensionsOf(matrix) ? 1 : limit));
  }

  override *findInvalidValue(
    stored: StoredNumbers,
    filter: BoundExpr | undefined,
  ): Task<{ id: Id; value: unknown } | undefined> {
    const { snapshot, auditor } = this;
    if (stored.kind === 'column' && stored.as === 'number' && !stored.path && !isLink(stored.table)) {
      const column = fromTable(snapshot, stored.table).column(stored.column);
      const table = filter || stored.where ? undefined : this.auditable(stored.table);
      if (table && (column.storage === 'number' || column.storage === 'real' || column.storage === 'integer')) {
        // Later runs repeat this test whatever they search for, so it must not fail, as the cast of a numeric can.
        const isDecimal = table.columns.some(({ name, baseType }) => name === stored.column && baseType === 'numeric');
        const isValid = isDecimal ? sql`abs(${column}) <= 1e308` : snapshot.dialect.isNumber(column);
        const isInvalid = sql<boolean>`(${column} is not null and not ${isValid})`;
        if (yield* auditor!.isFreeOf(snapshot, table, `number ${stored.column}`, isInvalid)) return undefined;
      }
    }
    return yield* super.findInvalidValue(stored, filter);
  }

  override *scan(scan: BoundScan, mayApproximate: boolean): Task<ScanResult> {
    const { source } = scan;
    if (source.kind !== 'similarity' || mayApproximate) return yield* super.scan(scan, mayApproximate);
    const table = this.auditable(source.matrix);
    if (!table) return yield* super.scan(scan, false);
    const hasSafeLengths = yield* this.hasSafeLengths({ ...scan, source }, table);
    // PostgreSQL copies each row into a sort before it compares it. With the vector, that adds an eighth to a scan.
    return yield* super.scan({ ...scan, source: { ...source, hasSafeLengths, addressColumn: 'ctid' } }, false);
  }

  /** A scan with a mask may read only a few rows, so it never has the whole table read for this. */
  private *hasSafeLengths(
    { source: { matrix }, filter, steps, limit }: BoundScan<Similarity>,
    table: PostgresTable,
  ): Task<boolean> {
    const { snapshot, auditor } = this;
    const name = `length ${matrix.column}`;
    const column = fromTable(snapshot, matrix).column(matrix.column);
    const isScreened = limit !== Infinity || steps.some(({ kind }) => kind === 'threshold');
    if (!isScreened || matrix.metric === 'l2' || column.storage !== 'vector') return false;
    if (filter && !auditor!.current(snapshot, table)?.faults.has(name)) return false;
    return yield* auditor!.isFreeOf(
      snapshot,
      table,
      name,
      hasUnsafeLength(this.catalog.listing.pgvector?.schema, column),
    );
  }

  /** The table behind an operand that reads all its rows, if those show which transaction wrote them. */
  private auditable(table: Table): PostgresTable | undefined {
    const found = this.auditor && !isLink(table) && table.selector.length === 0 ? this.catalog.find(table) : undefined;
    return found?.showsWriters && !found.isVolatile ? found : undefined;
  }
}
