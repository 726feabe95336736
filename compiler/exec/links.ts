/** Binds the masks and weights that reach the rows of a link. */

import { isLink, type LinkOperand, type Table } from '../catalog/schema.js';
import { storedIds } from '../catalog/stored-ids.js';
import { readColumn } from '../ir/expr.js';
import type { Expr, OfKind } from '../ir/logical.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import type { Id } from '../values/rows.js';
import type { Run } from './context.js';
import { assertValidJson, withScope } from './fields.js';
import { readableRows, visibleRows } from './linked-rows.js';
import { assertEpochTimes } from './stored-dates.js';
import { verifyStored } from './verify.js';

/** The run as it is on a table's rows. For a link, the checks of stored data that it makes see no row that is hidden. */
export function onLinkedRows(run: Run, table: Table): Run {
  return isLink(table) ? withScope(run, readableRows(run.context, table, run.scope)) : run;
}

/** True for a record that has a linked row which passes `where`. */
export function someRow({ context, scope }: Run, link: LinkOperand, where: BoundExpr | undefined): BoundExpr {
  return { kind: 'exists', table: link, where: allOf(where, visibleRows(context, link, scope)) };
}

export function countOfRows({ context, scope }: Run, link: LinkOperand, where: BoundExpr | undefined): BoundExpr {
  const read = readColumn({ table: link, column: link.key }, 'count');
  return {
    kind: 'call',
    name: 'zeroIfNull',
    args: [{ ...read, where: allOf(where, visibleRows(context, link, scope)) }],
  };
}

export function* aggregateOfRows(
  run: Run,
  { field, written: { isAge, aggregate } }: OfKind<Expr, 'linkAggregate'>,
  where: BoundExpr | undefined,
): Task<BoundExpr> {
  const { context, scope } = run;
  const visible = { ...readColumn(field, isAge ? 'time' : 'number'), where: visibleRows(context, field.table, scope) };
  yield* assertValidJson(run, visible);
  yield* verifyStored(context.source, visible, scope);
  const read = { ...visible, where: allOf(where, visible.where), aggregate };
  if (!isAge) return read;
  yield* assertEpochTimes(onLinkedRows(run, field.table), visible);
  // The least age is that of the greatest time.
  const ofTimes = aggregate === 'min' ? 'max' : aggregate === 'max' ? 'min' : aggregate;
  return {
    kind: 'call',
    name: 'daysSince',
    args: [
      { ...read, aggregate: ofTimes },
      { kind: 'now', value: context.now },
    ],
  };
}

/** The edges that start at a record which passes `from`, as pairs of ids. Both ends are existing records in scope. */
export function* edges(run: Run, link: LinkOperand, from: BoundExpr | undefined): Task<[Id, Id][]> {
  const { source, schema } = run.context;
  const { scope } = run;
  const to = link.to!;
  const isRecord = (column: string): BoundExpr => ({
    kind: 'refers',
    table: link,
    column,
    target: schema.records!,
    where: scope,
  });
  const startsAtRecord = link.origin ? undefined : ({ kind: 'member', table: schema.records! } as const);
  const visible = visibleRows(run.context, link, scope) ?? isRecord(to);
  const rows = yield* source.read(link, [to], allOf(from, scope, startsAtRecord, visible));
  return rows.flatMap(([start, end]) => storedIds(source, [end as Id]).map((id): [Id, Id] => [start, id]));
}
