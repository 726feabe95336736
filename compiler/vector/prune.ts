import { applyStep, type RowStep } from '../values/steps.js';
import type { Candidates } from './screen.js';

/** The rows to settle, with an upper bound on the final score of each, sorted by that bound from the highest. */
export interface Pending {
  readonly rows: Int32Array;
  readonly uppers: Float64Array;
}

/**
 * Applies the steps to both ends of each candidate's interval, in float64, and drops a candidate if it must fail a
 * threshold or if `limit` others are sure to score higher. Every step is monotone, also after rounding, so the ends
 * need no margin for error.
 *
 * @param estimateScale The factor that turns an estimate into a similarity.
 * @param onExact Receives each row whose interval closes to a point, as under a zero weight. It need not be settled.
 */
export function prune(
  { rows, estimates, errors }: Candidates,
  estimateScale: number,
  steps: readonly RowStep[],
  limit: number,
  onExact: (row: number, score: number) => void,
): Pending {
  const uppers = new Float64Array(rows.length);
  const lowers = new Float64Array(rows.length);
  const unsettled: number[] = [];
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i]!;
    let lower = (estimates[i]! - errors[i]!) * estimateScale;
    let upper = (estimates[i]! + errors[i]!) * estimateScale;
    // Whether the row is sure to pass every threshold, and whether it may.
    let mustPass = true;
    let mayPass = true;
    for (const step of steps) {
      if (step.kind === 'threshold') {
        mustPass &&= lower >= step.min;
        mayPass &&= upper >= step.min;
        continue;
      }
      const by = step.by(row);
      const a = applyStep(step.kind, lower, by);
      const b = applyStep(step.kind, upper, by);
      lower = Math.min(a, b);
      upper = Math.max(a, b);
    }
    uppers[i] = upper;
    lowers[i] = mustPass ? lower : -Infinity;
    if (mustPass && lower === upper) onExact(row, lower + 0);
    else if (mayPass) unsettled.push(i);
  }
  const cutoff = rows.length > limit ? lowers.sort().at(-limit)! : -Infinity;
  const order = unsettled.filter((i) => uppers[i]! >= cutoff).sort((a, b) => uppers[b]! - uppers[a]!);
  return { rows: new Int32Array(order.map((i) => rows[i]!)), uppers: new Float64Array(order.map((i) => uppers[i]!)) };
}
