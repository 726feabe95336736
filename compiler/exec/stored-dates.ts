/** Finds the columns whose numbers are dates in some notation other than epoch time, so that none is read as an epoch time. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import { printField } from '../../dsl/text/print.js';
import { type ColumnRef, refOf } from '../catalog/schema.js';
import { isTemporal } from '../catalog/table-info.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { type DateNotation, EARLY_MILLISECONDS, notationOf } from '../values/date-numbers.js';
import { toMilliseconds } from '../values/time.js';
import { buildAnd, buildComparison, buildNot, buildOr, buildReadableTest } from './comparisons.js';
import type { Run } from './context.js';
import { lasting } from './lasting.js';
import { hasRows } from './reads.js';

export interface StoredDates {
  readonly column: ColumnRef;
  readonly notation: DateNotation;
  /** A stored number in that notation. */
  readonly example: number;
  /** True if every number in scope is in the notation's range. */
  readonly isUniform: boolean;
}

/** As epoch seconds, the numbers below this are times before March 1973. Every YYYYMMDD is among them. */
const EIGHT_DIGIT_LIMIT = 1e8;
/** As epoch seconds, every year, YYYYMM, Julian day and serial date is before this time, in April 1970. */
const SHORT_NOTATION_LIMIT = 1e10;

/**
 * Tests whether a column's numbers look like dates such as 20260304. It examines only the rows in scope, and ignores
 * zero and negative numbers, which apps store to mean "unknown".
 */
export function* findStoredDates({ context: { source }, scope }: Run, field: ColumnRef): Task<StoredDates | undefined> {
  const column = refOf(field);
  const { table } = column;
  if (isTemporal(source.table(table).storageOf(column.column))) return undefined;
  const compare = (op: '<' | '>', value: number): BoundExpr =>
    buildComparison(column, 'epoch', { op, values: [toMilliseconds(value)] });
  function* findGreatest(range: BoundExpr): Task<number | null> {
    // Most tables have no such number. Where that answer stays cached, it saves a scan for each new scope.
    if (scope && source.kernel && !(yield* hasRows(source, table, range))) return null;
    const filter = allOf(scope, range);
    return yield* lasting(source, 'greatest positive', [table, filter], () => source.greatest(column, filter));
  }

  const positive = compare('>', 0);
  const example = yield* findGreatest(positive);
  if (example === null) return undefined;
  const notation = notationOf(example);
  if (notation) {
    const outside = buildOr([compare('<', notation.least), compare('>', notation.greatest)]);
    const isUniform = !(yield* hasRows(source, table, allOf(scope, positive, outside)));
    if (isUniform || notation.isDistinctive) return { column, notation, example, isUniform };
  }
  if (example < EIGHT_DIGIT_LIMIT) return undefined;
  if (toMilliseconds(example) === example) {
    const { least, greatest } = EARLY_MILLISECONDS;
    const isEarly = buildOr([
      buildAnd(compare('>', least), compare('<', greatest)),
      buildAnd(compare('>', -greatest), compare('<', -least)),
    ]);
    const early = yield* findGreatest(isEarly);
    if (early !== null && Math.abs(early) <= greatest)
      return { column, notation: EARLY_MILLISECONDS, example: early, isUniform: false };
  }
  // Some rows may hold YYYYMMDD among epoch times.
  const short = yield* findGreatest(buildAnd(positive, compare('<', EIGHT_DIGIT_LIMIT)));
  const shortNotation = short !== null && short >= 19_700_101 ? notationOf(short) : undefined;
  return shortNotation && { column, notation: shortNotation, example: short!, isUniform: false };
}

/**
 * True if a program's time is as small as the stored numbers would be as epoch times. Both are then taken for epoch times,
 * as in a simulation whose clock starts at 0.
 */
export function isEpochScale({ notation }: StoredDates, milliseconds: number): boolean {
  return (
    toMilliseconds(notation.greatest) < SHORT_NOTATION_LIMIT && milliseconds >= 0 && milliseconds < SHORT_NOTATION_LIMIT
  );
}

export function createNotationError({ context }: Run, { column, notation, example }: StoredDates): AlgebraError {
  const name = printField(context.schema.labelOf(column));
  const day = new Date(toMilliseconds(example)).toISOString().split('T')[0];
  const message = `${name} holds ${example}, which looks like ${notation.name}, but as an epoch time is on ${day}.`;
  return new AlgebraError('bad_data', message, {
    hint: `Convert ${name} to ISO 8601 text in a view or a generated column, and declare that in the contract.`,
  });
}

/** Throws if the time since the column's values, as `decay` and `age` compute it, would be wrong. */
export function* assertEpochTimes(run: Run, column: ColumnRef): Task<void> {
  const dates = yield* findStoredDates(run, column);
  if (dates && !isEpochScale(dates, run.context.now)) throw createNotationError(run, dates);
}

/** Throws if the column's times would sort wrongly. One notation keeps their order, and a mixture does not. */
export function* assertSortableTimes(run: Run, field: ColumnRef): Task<void> {
  const dates = yield* findStoredDates(run, field);
  if (!dates) return;
  const { column } = dates;
  const isText = buildAnd(buildReadableTest(column, 'time'), buildNot(buildReadableTest(column, 'epoch')));
  if (!dates.isUniform || (yield* hasRows(run.context.source, column.table, allOf(run.scope, isText))))
    throw createNotationError(run, dates);
}
