/** Binds a field that is read as a number, a time or a text, after checking what is stored in it. */

import { type ColumnRef, isLink, type Table } from '../catalog/schema.js';
import { type ColumnRead, readColumn } from '../ir/expr.js';
import { type BoundExpr, type BoundRead, someExpr } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import type { Run } from './context.js';
import { assertValidJson, requireOneValue } from './fields.js';
import { lasting } from './lasting.js';
import { visibleRows } from './linked-rows.js';
import { onLinkedRows } from './links.js';
import { hasRows } from './reads.js';
import { assertSortableTimes } from './stored-dates.js';
import { verifyStored, verifyUnique } from './verify.js';

/** Validates the column's stored values. For a normalised weight, it also sets the divisor to their maximum. */
export function* bindColumn(run: Run, column: ColumnRef & Pick<ColumnRead, 'as'>): Task<BoundRead> {
  const { context, scope } = run;
  const { source, schema } = context;
  const where = visibleRows(context, column.table, scope);
  const read = { ...readColumn(column, column.as), ...(where && { where }) };
  yield* requireOneValue(run, read);
  yield* assertValidJson(run, read);
  if (read.as === 'text') {
    yield* requireOneRowPerId(run, read.table);
    return read;
  }
  const operand = schema.operands.get(read.table.name);
  if (operand?.kind === 'weight') yield* warnIfEmpty(run, operand);
  yield* verifyStored(source, read, scope);
  if (read.as === 'time') yield* assertSortableTimes(onLinkedRows(run, read.table), read);
  if (operand?.kind !== 'weight' || !operand.normalize) return read;
  const greatest = yield* lasting(source, 'greatest', [operand, scope], () => source.greatest(read, scope));
  return { ...read, divisor: greatest !== null && greatest > 0 ? greatest : 1 };
}

export function* warnIfEmpty({ context, scope }: Run, table: Table): Task<void> {
  if (table.selector.length === 0 || (yield* hasRows(context.source, table, scope))) return;
  const message = `The selector of ${table.name} matches no rows.`;
  context.warn({ code: 'empty_operand', message, hint: 'Check the selector in the contract.' });
}

/**
 * A mask may normally test a table that has several rows for one id. But if the scope of `within` reads that table too,
 * rows that share an id may belong to different tenants, and the mask would test another tenant's row. In that case a
 * repeated id is an error. A link's rows all belong to their record, so it is exempt.
 */
export function* requireOneRowPerId({ context, scope }: Run, table: Table): Task<void> {
  const isOnTable = (part: BoundExpr): boolean =>
    'table' in part && !isLink(part.table) && part.table.relation === table.relation;
  if (scope && !isLink(table) && someExpr(scope, isOnTable)) yield* verifyUnique(context.source, table, scope);
}
