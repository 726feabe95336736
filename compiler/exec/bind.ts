/** Binds the masks, weights and steps of a plan to values. This runs the earlier stages that they depend on. */

import { FUNCTIONS, hasSql } from '../../dsl/functions/table.js';
import { storedIds } from '../catalog/stored-ids.js';
import { literal } from '../ir/expr.js';
import { type Expr, type OfKind, readsScore } from '../ir/logical.js';
import { type Plan, type PlanStep, withStep } from '../plan/physical.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { Step } from '../source/scan.js';
import { each, type Task } from '../source/task.js';
import { idsOf } from '../values/rows.js';
import { overflow } from '../values/steps.js';
import { resolveComparison } from './all-rows.js';
import { bindColumn, warnIfEmpty } from './columns.js';
import type { Run } from './context.js';
import { compareFields, mayCompareText } from './field-pairs.js';
import { bindCallOnStoredDates, bindFieldTests, type FieldExpr } from './field-tests.js';
import { aggregateOfRows, countOfRows, edges, onLinkedRows, someRow } from './links.js';
import { numberOf } from './other-record.js';
import { assertEpochTimes } from './stored-dates.js';
import { verifyStored } from './verify.js';

/** Binds a mask or a weight. The result is memoised, so a mask that was pushed down to many scans is bound once. */
export function bindExpr(run: Run, expr: Expr): Task<BoundExpr> {
  return run.once(expr, () => bindNewExpr(run, expr));
}

function* bindNewExpr(run: Run, expr: Expr): Task<BoundExpr> {
  const { source, planner, now } = run.context;
  switch (expr.kind) {
    case 'literal':
    case 'score':
      return expr;
    case 'now':
      return { kind: 'now', value: now };
    case 'ids':
      return withIds(storedIds(source, expr.ids));
    case 'support':
      return withIds(idsOf(yield* run.rows(planner.planOfEmbedded(expr.input))));
    case 'member':
      yield* warnIfEmpty(run, expr.table);
      return { ...expr };
    case 'predicate':
    case 'relative':
      return yield* bindFieldTests(run, [expr]);
    case 'range':
      return yield* bindFieldTests(run, expr.inputs as readonly FieldExpr[]);
    case 'of':
      return literal(yield* numberOf(run, expr));
    case 'exists':
    case 'linkCount':
      return (expr.kind === 'exists' ? someRow : countOfRows)(
        run,
        expr.link,
        expr.where && (yield* bindExpr(run, expr.where)),
      );
    case 'linkAggregate':
      return yield* aggregateOfRows(run, expr, expr.where && (yield* bindExpr(run, expr.where)));
    case 'follow': {
      const from = allOf(yield* bindExpr(run, expr.seeds), expr.where && (yield* bindExpr(run, expr.where)));
      return withIds([...new Set((yield* edges(run, expr.link, from)).map(([, end]) => end))]);
    }
    case 'column': {
      const read = yield* bindColumn(run, expr);
      // In an expression, as in `recent` and `decay`, a time meets the clock.
      if (read.as === 'time') yield* assertEpochTimes(onLinkedRows(run, read.table), read);
      return read;
    }
    case 'subquery':
      yield* expr.as === 'mask' ? source.checkSubquery(expr) : verifyStored(source, expr, run.scope);
      return expr;
    case 'not':
      return { kind: 'not', input: yield* bindExpr(run, expr.input) };
    case 'and': {
      // The other tests go first, so that a formula is computed only for the rows that they keep.
      const others = yield* each(
        expr.inputs.filter((input) => !comparesFormulas(input)),
        (input) => bindExpr(run, input),
      );
      const among = readsScore(expr) ? undefined : allOf(...others);
      const inputs = yield* each(expr.inputs, (input) =>
        comparesFormulas(input) ? bindCall(run, input, among) : bindExpr(run, input),
      );
      return { kind: 'and', inputs };
    }
    case 'or':
      return { kind: 'or', inputs: yield* each(expr.inputs, (input) => bindExpr(run, input)) };
    case 'call':
      return yield* bindCall(run, expr);
  }
}

type Call = OfKind<Expr, 'call'>;

/** True for a comparison of formulas that can be evaluated before any row has a score. */
function comparesFormulas(expr: Expr): expr is Call {
  return expr.kind === 'call' && FUNCTIONS[expr.name].result === 'mask' && !hasSql(expr.name) && !readsScore(expr);
}

function* bindCall(run: Run, call: Call, among?: BoundExpr): Task<BoundExpr> {
  if (mayCompareText(run, call)) return yield* compareFields(run, call, among);
  const inNotation = yield* bindCallOnStoredDates(run, call);
  const bound = inNotation ?? { ...call, args: yield* each(call.args, (arg) => bindExpr(run, arg)) };
  return comparesFormulas(call) ? yield* resolveComparison(run, bound, among) : bound;
}

/**
 * Binds `minmax` to the steps `(score - min) / (max - min)`. The minimum and the maximum each come from a top-1 scan,
 * so that no scan has to return every score. If all the scores are equal, each becomes 1.
 */
function* minmaxSteps(run: Run, of: Plan): Task<Step[]> {
  // The top score of the negated scan is `-min`.
  const heads = yield* run.context.scans.together([1, -1], (by) => run.rows(withStep(of, { kind: 'scale', by }), 1));
  const [highest, lowest] = heads.map(([row]) => row);
  const range = highest && lowest ? highest.score + lowest.score : 0;
  if (range === Infinity) throw overflow();
  return lowest && range > 0
    ? [
        { kind: 'plus', by: literal(lowest.score) },
        { kind: 'divide', by: range },
      ]
    : [
        { kind: 'times', by: literal(0) },
        { kind: 'plus', by: literal(1) },
      ];
}

/** A step of a scan, or the replacement of each score by a formula, which no backend applies. */
export type RefiningStep = Step | { readonly kind: 'formula'; readonly by: BoundExpr };

export function* bindSteps(run: Run, steps: readonly PlanStep[]): Task<RefiningStep[]> {
  const bound: RefiningStep[] = [];
  for (const step of steps) {
    if (step.kind === 'threshold') bound.push(step);
    else if (step.kind === 'scale') bound.push({ kind: 'times', by: literal(step.by) });
    else if (step.kind === 'minmax') bound.push(...(yield* run.once(step, () => minmaxSteps(run, step.of))));
    else bound.push({ kind: step.kind === 'boost' ? 'plus' : step.kind, by: yield* bindExpr(run, step.weight) });
  }
  return bound;
}
