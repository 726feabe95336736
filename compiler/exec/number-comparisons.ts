/** Binds the comparisons of a number with a field that holds text, such as "1000" or "N/A". */

import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { printField } from '../../dsl/text/print.js';
import type { ColumnRef, NamedColumn } from '../catalog/schema.js';
import { isNumeric } from '../catalog/table-info.js';
import { comparedType } from '../check/predicates.js';
import { readColumn } from '../ir/expr.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { patternOf } from '../values/pattern.js';
import { showId } from '../values/rows.js';
import { buildComparison, buildOr, isOrdering, type LiteralTest } from './comparisons.js';
import type { Run } from './context.js';
import { findFault } from './lasting.js';
import { hasRows } from './reads.js';

const MAX_DECIMALS = 6;

/** The spellings of a number with trailing zeros, such as "9.5" and "9.50". An index can look each of them up. */
function listSpellings(value: number): string[] {
  const padded = Array.from({ length: MAX_DECIMALS + 1 }, (_, decimals) => value.toFixed(decimals));
  return [...new Set([String(value), ...padded.filter((text) => Number(text) === value)])];
}

function* holdsText(run: Run, field: NamedColumn, column: ColumnRef, { op }: LiteralTest): Task<boolean> {
  if (column.path) return comparedType(field) === 'text';
  const { source } = run.context;
  const storage = source.table(column.table).storageOf(column.column);
  if (storage === 'text') return true;
  // An engine that has the kernel follows SQLite, where any column can hold text, and all text sorts after all numbers.
  // A numeric column converts each numeral, so its text equals no number and is less than none.
  if (!source.kernel || (isNumeric(storage) && op !== '>' && op !== '>=')) return false;
  // The answer cannot change which rows pass, so it is found once for the table and not for each scope.
  return yield* hasRows(source, column.table, buildComparison(column, 'stored', { op: '>=', values: [''] }));
}

/** Throws for text such as "$1,000", which stands for a number that cannot be read. Text with no digit stands for none. */
function* assertReadableNumbers(
  { context: { source }, scope }: Run,
  field: NamedColumn,
  column: ColumnRef,
): Task<void> {
  const read = readColumn(column, 'number');
  const hasDigit = buildOr(
    Array.from(
      '0123456789',
      (digit): BoundExpr => ({ kind: 'match', ...column, pattern: patternOf('contains', digit) }),
    ),
  );
  const invalid = yield* findFault(source, 'invalid numeral', read, scope, (filter) =>
    source.findInvalidValue(read, allOf(filter, hasDigit)),
  );
  if (!invalid) return;
  const name = printField(field.label);
  const value = `${excerpt(showId(invalid.value))} in row ${showId(invalid.id)}`;
  throw new AlgebraError('bad_data', `${name} is compared with a number, but its value ${value} is not a number.`, {
    hint: `To compare ${name} as text, put the number in quotes. To compare by value, store plain numbers in it.`,
  });
}

/** Returns undefined if the test has no number or the field has no text, so that the stored values can be compared. */
export function* bindNumberTest(
  run: Run,
  field: NamedColumn,
  column: ColumnRef,
  test: LiteralTest,
): Task<BoundExpr | undefined> {
  const { op, values } = test;
  if (!values.some((value) => typeof value === 'number') || !(yield* holdsText(run, field, column, test)))
    return undefined;
  // An id is a name: "d11" stands for no number, and "1.0" is another id than "1".
  const isKey = column.column === column.table.key && !column.path;
  if (isOrdering(op)) {
    if (!isKey) yield* assertReadableNumbers(run, field, column);
    return buildComparison(column, 'number', test);
  }
  if (isKey) return undefined;
  const isDeclaredNumeric = field.type === 'integer' || field.type === 'number';
  if (isDeclaredNumeric && values.every((value) => typeof value === 'number'))
    return buildComparison(column, 'number', test);
  const spellings = values.flatMap((value) => (typeof value === 'number' ? listSpellings(value) : []));
  return buildComparison(column, 'stored', { op: 'in', values: [...values, ...spellings] });
}
