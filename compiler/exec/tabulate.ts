/** Precomputes a scan's weights for every row, as the table from which the vector index bounds weighted scores. */

import { literal } from '../ir/expr.js';
import { type BoundCall, type BoundExpr, constantOf } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import { type Step, varies } from '../source/scan.js';
import { remember, type Store, type Task } from '../source/task.js';
import { DAY } from '../values/numbers.js';
import { isInRange, type TabulatedSteps, tabulateWeights, type WeightTable } from '../vector/weight-table.js';
import { cacheKey } from './cache-key.js';
import type { ColumnCache } from './column-cache.js';

/**
 * The relative error that is allowed in a tabulated `decay`. A table for the exact `now` could never be reused, so
 * `now` is rounded down to a multiple of this fraction of the half-life. That overestimates each weight by a factor of
 * at most 2^(2^-12), which is less than 1 + DECAY_ERROR.
 */
const DECAY_ERROR = 2 ** -12;

const isProduct = (weight: BoundExpr): weight is BoundCall => weight.kind === 'call' && weight.name === 'multiply';

/**
 * Replaces the `now` of each `decay` with `clock(now, days)`. Only a `decay` that is a factor of its step's weight is
 * changed, because only then does its relative error carry over to the whole weight. Other uses of `now` stay exact.
 */
function withClock(steps: readonly Step[], clock: (now: number, days: number) => number): Step[] {
  const visit = (weight: BoundExpr): BoundExpr => {
    if (weight.kind !== 'call') return weight;
    if (weight.name === 'multiply') return { ...weight, args: weight.args.map(visit) };
    if (weight.name !== 'decay') return weight;
    const [time, now, days] = weight.args as [BoundExpr, BoundExpr, BoundExpr];
    return { ...weight, args: [time, literal(clock(constantOf(now), constantOf(days))), days] };
  };
  return steps.map((step) => (varies(step) ? { ...step, by: visit(step.by) } : step));
}

/** The intermediate products of a weight. For `(a ⊙ b) ⊙ c`, that is `a ⊙ b`. */
function partialProducts(weight: BoundExpr): BoundExpr[] {
  if (!isProduct(weight)) return [];
  return weight.args.filter(isProduct).flatMap((factor) => [factor, ...partialProducts(factor)]);
}

/**
 * True if an intermediate product could underflow or overflow for some row. The bound on the relative error of `decay`
 * then fails: rounding near zero can magnify the error, and a later factor can scale the product back into range.
 */
function* mayUnderflow(source: DataSource, columns: ColumnCache, steps: readonly Step[]): Task<boolean> {
  for (const product of steps.filter(varies).flatMap(({ by }) => partialProducts(by))) {
    const by = yield* columns.weight(source, product);
    if (columns.ids.some((_, row) => !isInRange(Math.abs(by(row))))) return true;
  }
  return false;
}

/** The steps of a scan up to and including the last one that varies by row. At least one must vary. */
export class ScanWeights {
  private readonly stepCount: number;
  private readonly steps: readonly Step[];
  /** The same steps, with the clock of each `decay` rounded down. */
  private readonly rounded: readonly Step[];
  private decays = 0;
  private readonly store: Store;
  private readonly key: string | undefined;

  constructor(
    private readonly source: DataSource,
    private readonly columns: ColumnCache,
    all: readonly Step[],
  ) {
    this.stepCount = all.findLastIndex(varies) + 1;
    this.steps = all.slice(0, this.stepCount).filter((step) => step.kind !== 'threshold');
    this.rounded = withClock(this.steps, (now, days) => {
      this.decays++;
      const interval = Math.floor(days * DAY * DECAY_ERROR);
      return interval > 1 && interval < 2 ** 50 ? Math.floor(now / interval) * interval : now;
    });
    this.store = columns.cache.storeFor(source, this.rounded);
    this.key = cacheKey(source, 'weight table', ...this.rounded);
  }

  /** Records a use. True unless these weights have been used since their columns were last written. */
  isFirstUse(): boolean {
    if (this.key === undefined) return true;
    const key = `used ${this.key}`;
    if (this.store.get(key)) return false;
    this.store.set(key, {});
    return true;
  }

  *tabulate(): Task<TabulatedSteps> {
    const table = yield* remember(this.store, this.key, () => this.newTable());
    return { table, relativeError: (1 + DECAY_ERROR) ** this.decays - 1, stepCount: this.stepCount };
  }

  private *newTable(): Task<WeightTable> {
    const { source, columns, rounded } = this;
    const size = columns.ids.length;
    const weights = tabulateWeights(yield* columns.steps(source, rounded), size);
    if (this.decays === 0 || weights.maxSlope === Infinity) return weights;
    if (yield* mayUnderflow(source, columns, rounded)) return { ...weights, maxSlope: Infinity };
    // A decay below the normal range of float32 has an absolute error, which the other weights multiply. To bound that
    // error, the maxima are computed with every decay set to 1, which a `now` of -Infinity achieves.
    const undecayed = withClock(this.steps, () => -Infinity);
    const { maxSlope, maxInterceptSize } = tabulateWeights(yield* columns.steps(source, undecayed), size);
    return { ...weights, maxSlope, maxInterceptSize };
  }
}
