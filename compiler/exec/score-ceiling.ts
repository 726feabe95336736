/**
 * Bounds the final score of every row of a matrix from its similarity alone, by interval arithmetic on the ranges of
 * the columns. A scan can then apply its weights to the most similar rows only, and prove that no other row could win.
 */

import { ANYTHING, between, corners, type Interval, point, union } from '../../dsl/functions/interval.js';
import { DAY } from '../../dsl/functions/math.js';
import { FUNCTIONS } from '../../dsl/functions/table.js';
import { type BoundCall, type BoundExpr, constantOf } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Step } from '../source/scan.js';
import { each, type Task } from '../source/task.js';
import { applyStep } from '../values/steps.js';
import type { ColumnCache } from './column-cache.js';

/** No ceiling is made if a value may be larger than this, since a row that was left out could then hide an overflow. */
const MAX_MAGNITUDE = 1e100;

const isModest = ({ low, high }: Interval): boolean => -MAX_MAGNITUDE < low && low <= high && high < MAX_MAGNITUDE;

/** The columns are never changed in place, so each one's range is found once. */
const ranges = new WeakMap<Float64Array, Interval>();

function rangeOfColumn(values: Float64Array): Interval {
  const known = ranges.get(values);
  if (known) return known;
  let [low, high, mayBeNull] = [Infinity, -Infinity, false];
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    if (value < low) low = value;
    if (value > high) high = value;
    if (Number.isNaN(value)) mayBeNull = true;
  }
  ranges.set(values, { low, high, mayBeNull });
  return { low, high, mayBeNull };
}

/** An interval that holds a weight's value in every row. Undefined if there may be an infinite value on the way. */
function* rangeOf(source: DataSource, columns: ColumnCache, weight: BoundExpr): Task<Interval | undefined> {
  if (weight.kind === 'call') return yield* rangeOfCall(source, columns, weight);
  if (weight.kind !== 'column' && weight.kind !== 'subquery') return point(constantOf(weight));
  const range = rangeOfColumn(yield* columns.values(source, weight));
  return range.low === -Infinity || range.high === Infinity ? undefined : range;
}

function* rangeOfCall(source: DataSource, columns: ColumnCache, { name, args }: BoundCall): Task<Interval | undefined> {
  if (name === 'decay') return between(0, 1);
  const parts = yield* each(args.slice(name === 'when' ? 1 : 0), (arg) => rangeOf(source, columns, arg));
  if (!parts.every((part) => part !== undefined)) return undefined;
  const [first, second] = parts as [Interval, Interval];
  if (name === 'when') return union(first, second);
  if (name === 'daysSince')
    return { ...first, low: (second.low - first.high) / DAY, high: (second.low - first.low) / DAY };
  const entry = FUNCTIONS[name];
  const range = 'bound' in entry && entry.bound ? entry.bound(...parts) : ANYTHING;
  // The functions of formulas turn an overflow into NULL, but a product of weights keeps it.
  return name === 'multiply' && !isModest(range) ? undefined : range;
}

/** The greatest final score of a row whose similarity lies between two values. Infinity if it cannot be bounded. */
export type Ceiling = (low: number, high: number) => number;

/** Each step is applied to the ends of the interval as it is to a score, so the ceiling needs no margin for rounding. */
export function* ceilingOf(
  source: DataSource,
  columns: ColumnCache,
  steps: readonly Step[],
): Task<Ceiling | undefined> {
  const bounded: { kind: 'times' | 'plus' | 'divide'; by: Interval }[] = [];
  for (const step of steps) {
    if (step.kind === 'threshold') continue;
    const by = step.kind === 'divide' ? point(step.by) : yield* rangeOf(source, columns, step.by);
    if (!by || by.mayBeNull || !isModest(by)) return undefined;
    bounded.push({ kind: step.kind, by });
  }
  return (low, high) => {
    let score = between(low, high);
    for (const { kind, by } of bounded) {
      score = corners((a, b) => applyStep(kind, a, b))(score, by);
      if (!isModest(score)) return Infinity;
    }
    return score.high;
  };
}
