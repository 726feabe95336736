/** What a run must find out about a field before it reads it, since the contract alone does not say. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import { printField } from '../../dsl/text/print.js';
import { type ColumnRef, isLink, type NamedColumn } from '../catalog/schema.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Task } from '../source/task.js';
import { patternOf } from '../values/pattern.js';
import { type Id, showId } from '../values/rows.js';
import type { Run } from './context.js';
import { faultAt, findFault } from './lasting.js';
import { isSingle, readableRows } from './linked-rows.js';
import { hasRows } from './reads.js';

/** A server's own JSON or array column is read by its values, whatever type the contract gives it. */
export function withNesting<Field extends ColumnRef>(source: DataSource, field: Field): Field {
  return !field.path && source.table(field.table).nestingOf?.(field.column) ? { ...field, path: [] } : field;
}

/** Refuses a column of a link that may have several rows for a record, in a place that needs one value. */
export function* requireOneValue({ context, scope }: Run, field: ColumnRef): Task<void> {
  const { table } = field;
  if (!isLink(table) || (yield* isSingle(context, table, scope))) return;
  const [name, link] = [printField(context.schema.labelOf(field)), printField(table.name)];
  throw new AlgebraError('bad_argument', `A record can have several rows of ${link}, so ${name} is not one value.`, {
    hint: `Compare it, as in ${name} == "…", count the rows that pass, as in count(${link}, ${printField(field.column)} == "…"), or write aggregate(${name}, max).`,
  });
}

/** The same run, on the rows of another scope. */
export function withScope(run: Run, scope: BoundExpr | undefined): Run {
  return { context: run.context, scope, rows: run.rows.bind(run), once: run.once.bind(run) };
}

/**
 * Throws if a column that is read as JSON has malformed JSON, since what a path leads to there cannot be known. Empty
 * text has no paths. Nor has plain text in a column that is not declared as JSON, unless it starts as JSON would.
 */
export function* assertValidJson({ context, scope }: Run, { table, column, path }: ColumnRef): Task<void> {
  const { source, schema } = context;
  if (!path || source.table(table).nestingOf?.(column)) return;
  const whole = { table, column };
  const label = schema.labelOf(whole);
  const type = schema.field(label)?.type;
  const meansJson: BoundExpr =
    type === 'json' || type === 'list'
      ? { kind: 'not', input: { kind: 'compare', ...whole, reading: 'stored', op: '==', value: '' } }
      : { kind: 'match', ...whole, pattern: patternOf('startswith', typeof path[0] === 'string' ? '{' : '[') };
  const filter = allOf(readableRows(context, table, scope), meansJson);
  const invalid = yield* findFault(source, `invalid JSON in ${column}`, table, filter, (kept) =>
    faultAt(source.findInvalidJson(whole, kept)),
  );
  if (!invalid) return;
  const message = `${printField(label)} is read as JSON, but its value in row ${showId(invalid.id)} is not JSON.`;
  throw new AlgebraError('bad_data', message, {
    hint: 'Store JSON or NULL in that row. If the column holds plain text, give it the type "text", and compare it without a path.',
  });
}

/** Warns if a path that the contract does not declare leads to a value in no row, since it is probably misspelt. */
export function* warnOfAbsentPath({ context, scope }: Run, field: NamedColumn): Task<void> {
  const { source } = context;
  const { table, column, path, type, label } = field;
  if (!path?.length || type !== undefined) return;
  const rows = readableRows(context, table, scope);
  if (yield* hasRows(source, table, allOf(rows, { kind: 'present', table, column, path }))) return;
  if (!(yield* hasRows(source, table, rows))) return;
  const hint = 'Check its spelling against orient. If it is right, name it in "types" in the contract.';
  context.warn({ code: 'doubtful', message: `No row has a value at ${printField(label)}.`, hint });
}

/** The one value of a field in each of these records. */
export function* valuesOf(run: Run, column: NamedColumn, ids: readonly Id[]): Task<unknown[]> {
  yield* requireOneValue(run, column);
  yield* assertValidJson(run, column);
  return (yield* run.context.records.values([column], ids, run.scope))[0]!;
}
