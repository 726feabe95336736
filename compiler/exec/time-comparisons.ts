/** Binds the comparisons of a field with times. A literal that names a day, a month or a year stands for that whole period. */

import type { Value } from '../../dsl/ast/node.js';
import type { ColumnRef } from '../catalog/schema.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { notationOf } from '../values/date-numbers.js';
import { DAY } from '../values/numbers.js';
import { exactTimeOf, momentOf, type Period, parsePeriod, toMilliseconds } from '../values/time.js';
import {
  buildAnd,
  buildComparison,
  buildNot,
  buildOr,
  buildReadableTest,
  isOrdering,
  type LiteralTest,
} from './comparisons.js';
import type { Run } from './context.js';
import { hasRows } from './reads.js';
import { createNotationError, findStoredDates, isEpochScale } from './stored-dates.js';

/** Each range parses the stored time twice. Above this number of ranges, the test is a list of days, which parses it once. */
const MAX_RANGES = 4;
/** Text that starts with a space sorts before this. */
const AFTER_SPACE = '!';

/** Converts epoch milliseconds to the value that the same time has in a column's reading. */
type Encode = (milliseconds: number) => number;

/** The ranges of epoch milliseconds that some periods cover, with those that touch or overlap joined. */
function mergePeriods(periods: readonly Period[]): [start: number, end: number][] {
  const ranges: [number, number][] = [];
  for (const { start, end } of periods.toSorted((a, b) => a.start - b.start)) {
    const last = ranges.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else ranges.push([start, end]);
  }
  return ranges;
}

/** Compares the column with instants and periods, to the millisecond. */
function compareTimes(
  column: ColumnRef,
  reading: 'time' | 'epoch',
  { op, values }: LiteralTest,
  encode: Encode = (milliseconds) => milliseconds,
): BoundExpr {
  const compare = (op: LiteralTest['op'], ...times: number[]): BoundExpr =>
    buildComparison(column, reading, { op, values: times.map(encode) });
  const instants = values.filter((value) => !parsePeriod(value)).map(momentOf);
  const ranges = mergePeriods(values.flatMap((value) => parsePeriod(value) ?? []));
  if (ranges.length === 0) return compare(op, ...instants);
  if (isOrdering(op))
    return compare(op === '<' || op === '<=' ? '<' : '>=', ranges[0]![op === '<' || op === '>=' ? 0 : 1]);

  const listDays = ([start, end]: [number, number]): number[] =>
    Array.from({ length: (end - start) / DAY }, (_, i) => start / DAY + i);
  return buildOr([
    ...(instants.length > 0 ? [compare('in', ...instants)] : []),
    ...(reading === 'time' && ranges.length > MAX_RANGES && ranges.flat().every((time) => time % DAY === 0)
      ? [buildComparison(column, 'day', { op: 'in', values: ranges.flatMap(listDays) })]
      : ranges.map(([start, end]) => buildAnd(compare('>=', start), compare('<', end)))),
  ]);
}

/** As `compareTimes`, for the times that are stored as ISO 8601 text alone. */
function compareTextTimes(column: ColumnRef, test: LiteralTest): BoundExpr {
  return buildAnd(compareTimes(column, 'time', test), buildNot(buildReadableTest(column, 'epoch')));
}

/**
 * If the column's numbers are dates in a notation such as YYYYMMDD, returns the test on those numbers. Throws if the
 * literals cannot be converted to the notation.
 */
function* compareInNotation(run: Run, column: ColumnRef, test: LiteralTest): Task<BoundExpr | undefined> {
  const dates = yield* findStoredDates(run, column);
  if (!dates) return undefined;
  const isInNotation = (value: Value): boolean =>
    (typeof value === 'number' || /^\d{16,19}$/.test(`${value}`)) && notationOf(Number(value)) === dates.notation;
  if (dates.isUniform && test.values.every(isInNotation))
    return buildComparison(column, 'epoch', { ...test, values: test.values.map(Number).map(toMilliseconds) });
  if (test.values.every((value) => !parsePeriod(value) && isEpochScale(dates, momentOf(value)))) return undefined;
  const { write } = dates.notation;
  if (!write || !dates.isUniform) throw createNotationError(run, dates);
  return compareTimes(column, 'epoch', test, (milliseconds) => toMilliseconds(write(milliseconds)));
}

/** Binds a test on a field in which every value is a time. */
export function* bindTimeTest(run: Run, column: ColumnRef, test: LiteralTest): Task<BoundExpr> {
  const onNumbers = yield* compareInNotation(run, column, test);
  return onNumbers ? buildOr([onNumbers, compareTextTimes(column, test)]) : compareTimes(column, 'time', test);
}

/** Compares text that is not a time. `"2026-03-04 noon"` starts with a day, so it must not sort after that day. */
function compareOtherText(column: ColumnRef, test: LiteralTest): BoundExpr {
  const [value] = test.values;
  const unit = parsePeriod(value)?.unit;
  const includesEnd = (test.op === '<=' || test.op === '>') && (unit === 'day' || unit === 'month');
  const asText = buildComparison(column, 'stored', includesEnd ? { ...test, values: [`${value}~`] } : test);
  return buildAnd(asText, buildNot(buildReadableTest(column, 'time')));
}

/** Compares the times that are stored as text with instants, to any precision. */
function compareExactTimes(column: ColumnRef, { op, values }: LiteralTest): BoundExpr {
  return buildComparison(column, 'time', { op, values: values.map(String).map(exactTimeOf) });
}

/**
 * Binds a test with dates on a field that is not declared as a time. A value that is a time is compared as one, and any
 * other value as it is stored. A number is not compared with a year such as "2026" as an epoch time.
 */
export function* bindDateTest(run: Run, column: ColumnRef, test: LiteralTest): Task<BoundExpr> {
  const { context, scope } = run;
  const isNumber = buildReadableTest(column, 'epoch');
  // Where the answer stays cached, it is found once for the table and not for each scope.
  if (yield* hasRows(context.source, column.table, allOf(context.source.kernel ? undefined : scope, isNumber)))
    return yield* bindMixedDateTest(run, column, test);
  const { op, values } = test;
  const periods = values.filter(parsePeriod);
  const instants = values.filter((value) => !parsePeriod(value));
  const parsed = buildOr([
    ...(periods.length > 0 ? [compareTimes(column, 'time', { op, values: periods })] : []),
    ...(instants.length > 0 ? [compareExactTimes(column, { op, values: instants })] : []),
    compareOtherText(column, test),
  ]);
  return skipDistantDates(column, test, parsed);
}

/**
 * An equivalent of `parsed` for a field that holds only text. Parsing a time is slow and cannot use an index, and an
 * offset moves a time by less than a day. So text is parsed only if its date is near a literal, or if it is padded.
 */
function skipDistantDates(column: ColumnRef, { op, values }: LiteralTest, parsed: BoundExpr): BoundExpr {
  if (!values.every((value) => /^[12]\d{3}(?:-|$)/.test(`${value}`))) return parsed;
  const times = values
    .flatMap((value) => [momentOf(value), parsePeriod(value)?.end ?? []].flat())
    .sort((a, b) => a - b);
  const [low, high] = [times[0]! - 2 * DAY, times.at(-1)! + 2 * DAY].map((time) =>
    new Date(time).toISOString().slice(0, 10),
  ) as [string, string];
  const compare = (op: '<' | '>=', text: string): BoundExpr =>
    buildComparison(column, 'stored', { op, values: [text] });
  const isNear = buildOr([buildAnd(compare('>=', low), compare('<', high)), compare('<', AFTER_SPACE)]);
  const nearMatches = buildAnd(isNear, parsed);
  if (!isOrdering(op)) return nearMatches;
  return buildOr([
    op.startsWith('>') ? compare('>=', high) : buildAnd(compare('<', low), compare('>=', AFTER_SPACE)),
    nearMatches,
  ]);
}

/** As `bindDateTest`, for a field that holds numbers or numerals. */
function* bindMixedDateTest(run: Run, column: ColumnRef, { op, values }: LiteralTest): Task<BoundExpr> {
  const groups = Object.groupBy(values, (value) => {
    const unit = parsePeriod(value)?.unit;
    return unit === undefined ? 'instants' : unit === 'year' ? 'years' : 'periods';
  });
  const isNumber = buildReadableTest(column, 'epoch');
  const alternatives: BoundExpr[] = [];
  if (groups.periods) alternatives.push(yield* bindTimeTest(run, column, { op, values: groups.periods }));
  if (groups.instants) {
    const test = { op, values: groups.instants };
    alternatives.push(
      (yield* compareInNotation(run, column, test)) ?? compareTimes(column, 'epoch', test),
      compareExactTimes(column, test),
    );
  }
  if (groups.years) {
    const test = { op, values: groups.years };
    alternatives.push(compareTextTimes(column, test), buildAnd(isNumber, buildComparison(column, 'stored', test)));
  }
  return buildOr([...alternatives, compareOtherText(column, { op, values })]);
}
