/** Binds a program's tests on one field, which may be a column of a link, and may be compared with `of(…)`. */

import { FORMULA_COMPARISONS } from '../../dsl/functions/formulas.js';
import { isLink, type NamedColumn, refOf } from '../catalog/schema.js';
import type { Expr, OfKind } from '../ir/logical.js';
import { type BoundExpr, withIds } from '../source/bound-expr.js';
import { each, type Task } from '../source/task.js';
import { DAY } from '../values/numbers.js';
import { bindColumn, requireOneRowPerId } from './columns.js';
import { buildAnd, buildNot, buildOr } from './comparisons.js';
import type { Run } from './context.js';
import { warnOfAbsentPath } from './fields.js';
import { isSingle } from './linked-rows.js';
import { onLinkedRows, someRow } from './links.js';
import { testsAgainst } from './other-record.js';
import { bindPredicate, bindPresenceTest, type FieldTest } from './predicates.js';
import { findStoredDates, isEpochScale } from './stored-dates.js';
import { bindTimeTest } from './time-comparisons.js';
import { verifyStored } from './verify.js';

export type FieldExpr = OfKind<Expr, 'predicate' | 'relative'>;

/** No stored date is earlier than this. */
const EARLIEST_TIME = Date.parse('0000-01-01T00:00:00Z');

/** Outside `exists`, a test on a link's column holds if any linked row passes, and the test for NULL if none has a value. */
function* bindWrittenTests(
  run: Run,
  field: NamedColumn,
  isInner: boolean | undefined,
  tests: readonly FieldTest[],
): Task<BoundExpr> {
  const { table } = field;
  const rows = onLinkedRows(run, table);
  const inSomeRow = (mask: BoundExpr): BoundExpr => (isLink(table) && !isInner ? someRow(run, table, mask) : mask);
  const test = tests[0]!;
  const hasNull = test.kind === 'in' ? test.values.includes(null) : test.kind === 'compare' && test.value === null;
  if (!hasNull) {
    const mask = yield* bindPredicate(rows, tests, field);
    // Where a record has one linked row, each comparison can be evaluated by itself, from an index.
    const isSeparable = mask.kind === 'and' && isLink(table) && (yield* isSingle(run.context, table, run.scope));
    return isSeparable ? buildAnd(...mask.inputs.map(inSomeRow)) : inSomeRow(mask);
  }
  // This is a negation so that it also holds for a row that has no record, whose columns all count as NULL.
  const isNull = buildNot(inSomeRow(yield* bindPresenceTest(rows, field)));
  if (test.kind !== 'in') return isNull;
  const values = test.values.filter((value) => value !== null);
  return buildOr([inSomeRow(yield* bindPredicate(rows, [{ ...test, values }], field)), isNull]);
}

/** Binds one test, or the two bounds of a range, which the same value must pass. */
export function* bindFieldTests(run: Run, exprs: readonly FieldExpr[]): Task<BoundExpr> {
  const { column, isInner } = exprs[0]!;
  yield* requireOneRowPerId(run, column.table);
  yield* warnOfAbsentPath(run, column);
  // `of` gives a test for each value of the other record, and a row may pass any of them.
  let alternatives: FieldTest[][] = [[]];
  for (const expr of exprs) {
    const tests = expr.kind === 'predicate' ? [expr.written] : yield* testsAgainst(run, column, expr.op, expr.other);
    alternatives = alternatives.flatMap((earlier) => tests.map((test) => [...earlier, test]));
  }
  const masks = yield* each(alternatives, (tests) => bindWrittenTests(run, column, isInner, tests));
  return masks.length === 0 ? withIds([]) : buildOr(masks);
}

/**
 * Binds `recent`, or a comparison of two times, on numbers that are dates in a notation such as YYYYMMDD. Neither needs
 * the time between two dates, which cannot be computed from such numbers. Returns undefined for any other call.
 */
export function* bindCallOnStoredDates(run: Run, call: OfKind<Expr, 'call'>): Task<BoundExpr | undefined> {
  const [first, second] = call.args;
  if (first?.kind !== 'column' || first.as !== 'time') return undefined;
  if (call.name !== 'recent' && !(call.name in FORMULA_COMPARISONS)) return undefined;
  const dates = yield* findStoredDates(onLinkedRows(run, first.table), first);
  if (!dates) return undefined;
  if (second?.kind === 'column') {
    const other = yield* findStoredDates(onLinkedRows(run, second.table), second);
    if (other?.notation !== dates.notation) return undefined;
    return { ...call, args: [yield* bindColumn(run, first), yield* bindColumn(run, second)] };
  }
  const days = call.args.at(-1)!;
  const { now } = run.context;
  if (call.name !== 'recent' || days.kind !== 'literal' || isEpochScale(dates, now)) return undefined;
  yield* verifyStored(run.context.source, first, run.scope);
  const since = new Date(Math.max(now - days.value * DAY, EARLIEST_TIME)).toISOString();
  return yield* bindTimeTest(run, refOf(first), { op: '>=', values: [since] });
}
