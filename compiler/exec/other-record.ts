/** `of(id, field)`, the value of a field in one record. A record outside the scope is reported as missing. */

import { make, plain } from '../../dsl/ast/constructors.js';
import type { Comparison, NodeOf, Value } from '../../dsl/ast/node.js';
import { locate, spanOf } from '../../dsl/errors/errors.js';
import { print } from '../../dsl/text/print.js';
import { isLink, type NamedColumn } from '../catalog/schema.js';
import { storedIds } from '../catalog/stored-ids.js';
import type { ValueOf } from '../ir/logical.js';
import { allOf, withIds } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { type Id, showId } from '../values/rows.js';
import { ColumnCache } from './column-cache.js';
import { bindColumn } from './columns.js';
import type { Run } from './context.js';
import { withNesting } from './fields.js';
import { onLinkedRows } from './links.js';
import { getRecordsMask } from './orphans.js';
import { readIds } from './reads.js';
import { parseNumeral } from './sort-keys.js';
import { assertEpochTimes, findStoredDates } from './stored-dates.js';

function* recordOf({ context, scope }: Run, { column, written }: ValueOf): Task<Id | undefined> {
  const { source, schema } = context;
  const table = isLink(column.table) ? schema.records! : column.table;
  const relation = schema.relations.find((each) => each === table);
  const filter = allOf(withIds(storedIds(source, [written.id])), scope, relation && getRecordsMask(context, relation));
  const [id] = yield* readIds(source, table, filter);
  if (id === undefined) {
    const message = `${print(written)} is NULL, because ${table.name} has no record ${showId(written.id)}.`;
    context.warn({ code: 'missing_ids', message, hint: 'Check the id.' });
  }
  return id;
}

/** The value as a number or as epoch milliseconds. NaN stands for NULL. */
export function* numberOf(run: Run, other: ValueOf, as = other.as): Task<number> {
  const read = yield* bindColumn(run, { ...other.column, as });
  const id = yield* recordOf(run, other);
  return id === undefined ? Number.NaN : (yield* new ColumnCache([id]).values(run.context.source, read))[0]!;
}

/** The value as literals: none for NULL, and one for each element of a list or each linked row. */
function* literalsOf(run: Run, column: NamedColumn, other: ValueOf): Task<Value[]> {
  const { source, records } = run.context;
  const isTime = (column.type === 'time' || other.as === 'time') && other.column.type !== 'list';
  const rows = onLinkedRows(run, other.column.table);
  // A number such as 20260304 is compared with its own column as it is stored.
  if (isTime && !(column.label === other.column.label && (yield* findStoredDates(rows, column)))) {
    yield* assertEpochTimes(rows, other.column);
    const time = yield* numberOf(run, other, 'time');
    return Number.isNaN(time) ? [] : [new Date(time).toISOString()];
  }
  const id = yield* recordOf(run, other);
  const values = id === undefined ? [] : yield* records.values([withNesting(source, other.column)], [id], run.scope);
  return values.flat(2).flatMap((value) => (typeof value === 'object' ? [] : plain(value as Value | bigint)));
}

/** The tests that `column op of(…)` amounts to, once the value is known. A row passes if it passes any of them. */
export function* testsAgainst(
  run: Run,
  column: NamedColumn,
  op: Comparison,
  other: ValueOf,
): Task<NodeOf<'compare' | 'in'>[]> {
  const literals = yield* literalsOf(run, column, other);
  const values =
    op === '==' ? literals : literals.map((value) => parseNumeral(column, value) as Value).map(plain<Value>);
  const tests: NodeOf<'compare' | 'in'>[] =
    op === '==' && values.length !== 1
      ? [{ kind: 'in', column: column.label, values }]
      : values.map((value) => ({ kind: 'compare', column: column.label, op, value }));
  return tests.map((test) => locate(make(test), spanOf(other.written)));
}
