/** Masks as SQL conditions. */

import { sql } from 'kysely';
import type { Value } from '../../dsl/ast/node.js';
import type { ColumnPath, Table } from '../catalog/schema.js';
import type { ColumnRead } from '../ir/expr.js';
import type { OfKind } from '../ir/logical.js';
import {
  type BoundExpr,
  foldElementMask,
  misplacedExpr,
  type Predicate,
  type Reading,
  tableOf,
} from '../source/bound-expr.js';
import { DAY } from '../values/numbers.js';
import type { Id } from '../values/rows.js';
import type { Dialect, Snapshot } from './dialect.js';
import type { TableAlias, TableQuery } from './fragments.js';
import { type Condition, type Field, type Select, typed } from './fragments.js';
import { callSql } from './functions.js';
import { byType, compareLargeInteger, isLargeInteger, plainField, textField } from './json.js';
import type { JsonScalar } from './json-dialect.js';
import { amongIds, balanced, fromSubquery, fromTable, idIn, indexedKey, isOn, whereAll } from './tables.js';

type Comparing = OfKind<Predicate, 'compare' | 'in'>;

/** A stored value in the reading that a comparison with `value` needs. */
function inReading(dialect: Dialect, stored: Field, reading: Reading, value: unknown): Field {
  if (reading === 'stored') return stored;
  if (reading === 'number')
    return typed(sql`(case when ${dialect.isNumber(stored)} then ${dialect.number(stored)} else null end)`, 'number');
  if (reading === 'day') return typed(sql`floor(${dialect.time(stored)} / ${dialect.float(DAY)})`, 'number');
  // Such a value is in the form of `exactTimeOf`, and only times that are stored as text are compared with it.
  if (reading === 'time' && typeof value === 'string')
    return typed(sql`(case when ${dialect.isNumber(stored)} then null else ${dialect.exactTime(stored)} end)`, 'text');
  const time = dialect.time(stored);
  return typed(
    reading === 'time' ? sql`${time}` : sql`(case when ${dialect.isNumber(stored)} then ${time} else null end)`,
    'number',
  );
}

/** @param item The value's readings by JSON type, if it is inside JSON. */
function compareValue(dialect: Dialect, predicate: Comparing, stored: Field, item?: JsonScalar): Condition {
  const all = predicate.kind === 'in' ? predicate.values : [predicate.value];
  const test = (field: Field, values: readonly Value[]): Condition =>
    predicate.kind === 'in' ? dialect.among(field, values) : dialect.compare(field, predicate.op, values[0] ?? null);
  if (!item || predicate.reading !== 'stored') return test(inReading(dialect, stored, predicate.reading, all[0]), all);
  return predicate.kind === 'compare' && predicate.op !== '==' && isLargeInteger(predicate.value)
    ? compareLargeInteger(dialect, item, predicate.op, predicate.value)
    : byType(item, all, test);
}

/** True if the value at a path, or in a list one element, passes a combination of comparisons. */
function testElements(dialect: Dialect, { column, path }: ColumnPath, mask: BoundExpr, row: TableAlias): Condition {
  return dialect.json.at(row.column(column), path!).some((item) => {
    const passes = foldElementMask(
      mask,
      (comparison) => compareValue(dialect, comparison, item.plain, item),
      (kind, inputs) => (kind === 'not' ? dialect.not(inputs[0]!) : balanced(inputs, kind)),
    );
    // SQLite short-circuits AND and OR in the condition of a CASE, but not in its result.
    return 'inputs' in mask ? sql`((case when ${passes} then 1 else 0 end) = 1)` : passes;
  });
}

/** What a predicate asks of a row of its own table. It is undefined where any row of that table will do. */
function test(snapshot: Snapshot, predicate: Predicate, row: TableAlias): Condition | undefined {
  const { dialect } = snapshot;
  switch (predicate.kind) {
    case 'member':
    case 'subquery':
      return undefined;
    case 'exists':
      return predicate.where && condition(snapshot, predicate.where, row);
    case 'refers': {
      const target = fromTable(snapshot, predicate.target);
      const column = row.column(predicate.column);
      const ids = filtered(snapshot, target, predicate.where).select(target.id.as('id'));
      return sql`(${column} is not null and ${dialect.amongRows(idIn(snapshot, column), ids)})`;
    }
    case 'compare':
    case 'in':
      return predicate.path
        ? testElements(dialect, predicate, predicate, row)
        : compareValue(dialect, predicate, row.column(predicate.column));
    case 'element':
      return testElements(dialect, predicate, predicate.where, row);
    case 'match': {
      const { column, path, pattern, elements } = predicate;
      if (!path) return dialect.matches(row.column(column), pattern);
      return dialect.json
        .at(row.column(column), path)
        .some((item, isElement) =>
          isElement && elements ? byType(item, elements, dialect.among) : dialect.matches(item.text, pattern),
        );
    }
    case 'present': {
      const column = row.column(predicate.column);
      return predicate.path ? dialect.json.at(column, predicate.path).isPresent : sql`${column} is not null`;
    }
    case 'call':
      return callSql<boolean>(dialect.functions, predicate, (arg, type) =>
        type === 'time'
          ? dialect.time(plainField(dialect, row, arg as ColumnRead))
          : textField(dialect, row, arg as ColumnRead),
      );
  }
}

/** The same condition, in a form that the planner does not try to serve with an index. */
const hidden = (condition: Condition): Condition => sql`coalesce(${condition}, false)`;

const keepsRecords = (mask: BoundExpr): boolean => mask.kind === 'member' && 'roles' in mask.table;

const conjunctsOf = (mask: BoundExpr): BoundExpr[] => (mask.kind === 'and' ? mask.inputs.flatMap(conjunctsOf) : [mask]);

/** The ids that a predicate keeps, optionally only those `among` a list. */
export function selectIds(snapshot: Snapshot, predicate: Predicate, among?: readonly Id[]): Select<{ id: Id }> {
  const rows =
    predicate.kind === 'subquery'
      ? fromSubquery(snapshot, predicate.select, 'id')
      : fromTable(snapshot, tableOf(predicate));
  const passes = test(snapshot, predicate, rows);
  const isSecondList = among && predicate.kind === 'in' && snapshot.table(predicate.table).takesOneList;
  const conditions = [passes && isSecondList ? hidden(passes) : passes, among && amongIds(snapshot, rows, among)];
  return whereAll(rows.from, conditions).select(rows.id.as('id'));
}

/** Nearly every vector has a record, so each row looks its own up where it can. A list of all ids would cost far more. */
function hasRecord(snapshot: Snapshot, records: Table, row: TableAlias): Condition {
  const { scanner, amongRows } = snapshot.dialect;
  const record = fromTable(snapshot, records, 'record');
  const key = indexedKey(snapshot, record);
  if (scanner.kind !== 'nested' || !key)
    return amongRows(row.id, selectIds(snapshot, { kind: 'member', table: records }));
  return sql`exists ${record.from.select(sql.lit(1).as('one')).where(scanner.sameId(record.id, row.id, key))}`;
}

/** True for the rows that the mask keeps, and false or NULL for the others. */
export function condition(snapshot: Snapshot, mask: BoundExpr, row: TableAlias): Condition {
  switch (mask.kind) {
    case 'ids':
      return amongIds(snapshot, row, mask.ids);
    case 'and':
    case 'or':
      return balanced(
        mask.inputs.map((input) => condition(snapshot, input, row)),
        mask.kind,
      );
    case 'not':
      return snapshot.dialect.not(condition(snapshot, mask.input, row));
    case 'literal':
    case 'now':
    case 'score':
    case 'column':
      throw misplacedExpr(mask);
    default: {
      if (mask.kind === 'member' && keepsRecords(mask)) return hasRecord(snapshot, mask.table, row);
      // A predicate on the row's own table tests the row. One on another table becomes `id IN (SELECT id …)`.
      // `exists` asks about all of a record's linked rows, so it is a subquery even among those rows.
      const direct =
        mask.kind !== 'subquery' && mask.kind !== 'exists' && isOn(row, tableOf(mask)) && test(snapshot, mask, row);
      return direct || snapshot.dialect.amongRows(row.id, selectIds(snapshot, mask));
    }
  }
}

/** The rows of the query that the mask keeps. */
export function filtered(snapshot: Snapshot, rows: TableQuery, mask: BoundExpr | undefined): Select<object> {
  if (!mask) return rows.from;
  if (!rows.table || !snapshot.table(rows.table).takesOneList) return rows.from.where(condition(snapshot, mask, rows));

  // This table accepts only one `id IN …` constraint, so the others are hidden from the database's query planner. An
  // explicit list of ids is likely to be the shortest, so it is the one that stays visible.
  const conjuncts = conjunctsOf(mask);
  const lists = conjuncts.filter((part) => listsIds(part, rows));
  const first =
    lists.find(({ kind }) => kind === 'ids') ?? lists.find((part) => part.kind !== 'or' && !keepsRecords(part));
  const shown = first && conjuncts.indexOf(first);
  return whereAll(
    rows.from,
    conjuncts.map((part, i) => {
      const keeps = condition(snapshot, part, rows);
      return i === shown || !lists.includes(part) ? keeps : hidden(keeps);
    }),
  );
}

/** Whether the database's query planner sees `id IN …` in a mask. It does not look inside a negation. */
function listsIds(mask: BoundExpr, row: TableAlias): boolean {
  if ('inputs' in mask) return mask.inputs.some((input) => listsIds(input, row));
  if (mask.kind === 'call') return listsIds(mask.args[0]!, row);
  if (!('column' in mask)) return mask.kind !== 'not';
  return mask.column === mask.table.key || !isOn(row, mask.table);
}
