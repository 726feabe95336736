/** How an operand's table appears in a statement. */
import { type Expression, ExpressionWrapper, type SelectQueryNode, sql } from 'kysely';
import { isLink, type LinkOperand, type Schema, sharesRows, type Table } from '../catalog/schema.js';
import { getSelectorPeriod } from '../catalog/selectors.js';
import { isLive } from '../catalog/table-info.js';
import type { Id } from '../values/rows.js';
import type { Dialect, Snapshot } from './dialect.js';
import type { TableAlias, TableQuery } from './fragments.js';
import { type Condition, type Field, type Select, type Sql, typed } from './fragments.js';
import { keyTypeOf, linkedRows, RECORD } from './link-rows.js';

/**
 * Starts a query on an operand's table, without the rows that fail its selector or have a NULL key.
 *
 * @param start A query that already has the table, under this alias, in its FROM clause.
 */
export function fromTable(snapshot: Snapshot, table: Table, alias = 't', start?: Select<object>): TableQuery {
  const needsJoin = isLink(table) && (table.origin || table.junction || table.undirected);
  return needsJoin ? fromLink(snapshot, table, alias) : fromOwnTable(snapshot, table, alias, start);
}

function columnsOf(snapshot: Snapshot, table: Table, alias: string): TableAlias['column'] {
  const { storageOf, nestingOf } = snapshot.table(table);
  return (name) => Object.assign(sql.id(alias, name), { storage: storageOf(name), nesting: nestingOf?.(name) });
}

function buildSelectorTest(dialect: Dialect, table: Table, entry: Table['selector'][number], column: Field): Condition {
  const isEqual = dialect.compare(column, '==', entry[1]);
  const period = getSelectorPeriod(table, entry, column.storage);
  if (!period) return isEqual;
  const time = typed(sql`${dialect.time(column)}`, 'number');
  return sql`(${isEqual} or (${dialect.compare(time, '>=', period.start)} and ${dialect.compare(time, '<', period.end)}))`;
}

function fromOwnTable(snapshot: Snapshot, table: Table, alias: string, start?: Select<object>): TableQuery {
  const { db, dialect } = snapshot;
  const { path, keyType, nullableKey, modifier } = snapshot.table(table);
  const column = columnsOf(snapshot, table, alias);
  const id = dialect.id(column(table.key), keyType, snapshot.primary().keyType);
  const named = sql<object>`${sql.id(...path)}`;
  const aliased = modifier ? named.as(sql`${sql.id(alias)} ${modifier}`) : named.as(alias);
  let from: Select<object> = start ?? db.selectFrom(aliased);
  for (const entry of table.selector) from = from.where(buildSelectorTest(dialect, table, entry, column(entry[0])));
  return { id, table, column, from: nullableKey ? from.where(column(table.key), 'is not', null) : from };
}

/** The rows of a link that takes more than one table or direction. They come from a subquery, which link-rows.ts writes. */
function fromLink(snapshot: Snapshot, link: LinkOperand, alias: string): TableQuery {
  const rows = linkedRows(snapshot, link, (table, name) => fromOwnTable(snapshot, table, name));
  const id = typed(sql.id<Id>(alias, RECORD), snapshot.primary().keyType);
  return { id, table: link, column: columnsOf(snapshot, link, alias), from: snapshot.db.selectFrom(rows.as(alias)) };
}

/** The id that a column holds, converted to the corpus's id type. */
export function idIn(snapshot: Snapshot, column: Field): Field<Id> {
  return snapshot.dialect.id(column, keyTypeOf(column), snapshot.primary().keyType);
}

/**
 * Starts a query on the app's subquery. With `columns`, its single column is renamed to `id`, whatever it was called.
 */
export function fromSubquery(snapshot: Snapshot, select: SelectQueryNode, columns?: 'id'): TableQuery {
  const { db, dialect } = snapshot;
  const query = new ExpressionWrapper(select);
  const rows = columns ? sql`(with algebra_given(id) as ${query} select id from algebra_given)` : sql`${query}`;
  const column = (name: string): Sql => sql.id('t', name);
  const id = dialect.id(column('id'), undefined, snapshot.primary().keyType);
  return { id, column, from: db.selectFrom(rows.$castTo<object>().as('t')).where(column('id'), 'is not', null) };
}

export function inIdOrder(snapshot: Snapshot, { id }: Pick<TableAlias, 'id'>): Sql {
  return snapshot.dialect.sortable(id, snapshot.primary().keyType);
}

/** Casts a result's `id` so that the app can join it to the key of its records. Undefined if no cast is needed. */
export function joinableId(snapshot: Snapshot, { relations }: Schema): Sql | undefined {
  const records = relations.find((table) => isLive(snapshot, table));
  return snapshot.dialect.storedId?.(sql`id`, (records ? snapshot.table(records) : snapshot.primary()).keyStorage);
}

export function amongIds(snapshot: Snapshot, { id }: TableAlias, ids: readonly Id[]): Condition {
  return snapshot.dialect.amongIds(id, ids, snapshot.primary().keyType);
}

/** True if the columns of `table` can be read through this alias without a join. */
export function isOn(alias: TableAlias, table: Table): boolean {
  return alias.table !== undefined && sharesRows(alias.table, table);
}

/** The table's key column without a cast or a collation, if it is indexed and already has the corpus's id type. */
export function indexedKey(snapshot: Snapshot, { table, column }: TableAlias): Sql | undefined {
  if (!table || isLink(table)) return undefined;
  const { indexed, keyType } = snapshot.table(table);
  return indexed && keyType === snapshot.primary().keyType ? column(table.key) : undefined;
}

/** Joins conditions in a balanced tree: engines limit the depth of an expression, and a chain may be long. */
export function balanced(conditions: readonly Condition[], op: 'and' | 'or' | '&&' | '||'): Condition {
  if (conditions.length <= 1) return conditions[0] ?? sql.lit(op === 'and');
  const half = conditions.length >> 1;
  return sql`(${balanced(conditions.slice(0, half), op)} ${sql.raw(op)} ${balanced(conditions.slice(half), op)})`;
}

export function whereAll<Result>(
  query: Select<Result>,
  conditions: readonly (Expression<boolean | 0 | 1> | undefined)[],
): Select<Result> {
  const present = conditions.filter((condition) => condition !== undefined);
  return present.length > 0 ? query.where(balanced(present, 'and')) : query;
}
