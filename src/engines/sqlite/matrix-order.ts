/** Finds an order in which a matrix can be read a page at a time, so that a load can stop and be taken up again. */
import { sql } from 'kysely';
import type { MatrixOperand } from '../../../compiler/catalog/schema.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import type { Select, Sql } from '../../../compiler/sql/fragments.js';
import { fromTable } from '../../../compiler/sql/tables.js';
import type { SqliteTable } from './catalog.js';
import type { Read } from './pragmas.js';
import { vec0Rows } from './virtual-tables.js';

export interface MatrixOrder {
  /** A value that differs from row to row, and by which an index is sorted. */
  readonly place: Sql;
  /** A query that has the matrix's table as `t`, if it takes more than that table. */
  readonly from?: Select<object>;
}

/** The steps of a query plan that would read a whole table for each page. */
const READS_EVERYTHING = /^(?:SCAN|MATERIALIZE|USE TEMP B-TREE)|AUTOMATIC/;

/**
 * A vec0 table as `t`, read one key at a time from its shadow table `listed`. Its own scan cannot start at a key, and
 * sorts all the keys before it gives the first row. Undefined for any other table.
 */
export function fromVec0(snapshot: Snapshot, table: SqliteTable): Select<object> | undefined {
  if (table.vec0Key === undefined) return undefined;
  const joined = sql<object>`${vec0Rows(table.path)} as listed cross join ${sql.id(...table.path)}`;
  const isListed = sql<boolean>`${sql.id('t', table.vec0Key)} = coalesce(listed.id, listed.rowid)`;
  return snapshot.db.selectFrom(joined.as('t')).where(isListed);
}

/** Undefined for a view that has no index to follow. */
export function orderOf(
  snapshot: Snapshot,
  read: Read,
  matrix: MatrixOperand,
  table: SqliteTable,
): MatrixOrder | undefined {
  if (table.hasRowid) return { place: sql`t._rowid_` };
  const listed = fromVec0(snapshot, table);
  if (listed) return { place: sql`listed.rowid`, from: listed };
  if (table.virtual || table.volatile) return undefined;
  const place = sql`${sql.id('t', matrix.key)} collate binary`;
  const { from, column } = fromTable(snapshot, matrix);
  const page = from.select(column(matrix.column).as('vector')).where(place, '>', 0).orderBy(place);
  const plan = read(sql<{ detail: string }>`explain query plan select * from ${page.limit(1)}`);
  return plan.some(({ detail }) => READS_EVERYTHING.test(detail) && !/^SCAN \(subquery-\d+\)$/.test(detail))
    ? undefined
    : { place };
}
