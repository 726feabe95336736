import type { ScoresOf } from '../ir/logical.js';
import { allOf, type BoundExpr, someExpr, withIds } from '../source/bound-expr.js';
import { ready, type Task } from '../source/task.js';
import type { Row } from '../values/rows.js';
import type { Context } from './context.js';
import { Executor } from './executor.js';
import type { BoundQuery } from './queries.js';
import { readDimensions } from './reads.js';

const NO_ROWS = withIds([]);

/**
 * An executor for `explain`, which binds plans without scoring anything. Earlier results and query vectors are replaced
 * by placeholders, since `explain` shows only the text of each statement and not its parameters.
 */
export class DryRun extends Executor {
  /**
   * If the scope contains a list of ids, that list may be a placeholder, and the scope could then match another
   * tenant's rows. The checks of stored data name a row in their errors, so they get an empty scope in that case. The
   * statements are still built with `shownScope`.
   */
  constructor(
    context: Context,
    private readonly shownScope: BoundExpr | undefined,
  ) {
    super(context, shownScope && someExpr(shownScope, ({ kind }) => kind === 'ids') ? NO_ROWS : shownScope);
  }

  override rows(): Task<Row[]> {
    return ready([{ id: 0, score: 1 }]);
  }

  protected override confine(filter: BoundExpr | undefined): BoundExpr | undefined {
    return allOf(this.shownScope, filter);
  }

  override *bindQuery({ matrix }: ScoresOf<'similarity'>): Task<BoundQuery> {
    const { source, limits } = this.context;
    return { vector: new Float64Array((yield* readDimensions(source, matrix, limits)) ?? 1).fill(1), isEmpty: false };
  }
}
