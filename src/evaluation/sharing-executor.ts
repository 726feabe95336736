import { Executor } from '../../compiler/exec/executor.js';
import { countRows } from '../../compiler/exec/reads.js';
import { inputsOf, type Plan, readsTable, type Scan, type TableSource } from '../../compiler/plan/physical.js';
import type { Task } from '../../compiler/source/task.js';
import { firstRows, type Row } from '../../compiler/values/rows.js';

/** A sum reads its inputs whole if it must return at least this share of their rows. It would read most of them anyway. */
const DEEP_SHARE = 1 / 32;

function sourcesOf(plan: Plan): TableSource[] {
  return plan.kind === 'scan' && readsTable(plan.source) ? [plan.source] : inputsOf(plan).flatMap(sourcesOf);
}

/**
 * An executor for many variants of one program. The ordinary one runs each scan together with its factors and its
 * limit, so variants that differ in a factor share nothing. This one reads a scan's scores once, and applies each
 * variant's mask, steps and limit to them in this process. The rows are the same.
 *
 * It does so for every keyword search, since the database scores all the matches whatever the limit. A vector scan with
 * a limit is already fast, so a vector scan is shared only if all of its rows are wanted.
 */
export class SharingExecutor extends Executor {
  protected override readonly maxKnownSize = Infinity;

  override *rows(plan: Plan, limit = Infinity): Task<Row[]> {
    if (plan.kind === 'combine' && (yield* this.isDeep(plan, limit))) return firstRows(yield* super.rows(plan), limit);
    if (plan.kind !== 'scan' || !readsTable(plan.source) || !isWorthSharing(plan, limit))
      return yield* super.rows(plan, limit);
    const { planner } = this.context;
    const whole = planner.part(plan.source);
    // A plan that is asked for twice counts as shared, and is therefore never nested in a larger statement.
    planner.part(plan.source);
    const all = yield* super.rows(whole);
    return plan === whole ? firstRows(all, limit) : yield* super.rows({ ...plan, source: whole }, limit);
  }

  private *isDeep(plan: Plan, limit: number): Task<boolean> {
    const { source, approximate } = this.context;
    if (approximate) return false;
    for (const scanned of sourcesOf(plan)) {
      if (scanned.kind === 'similarity' && limit < DEEP_SHARE * (yield* countRows(source, scanned.matrix)))
        return false;
    }
    return true;
  }
}

function isWorthSharing({ source, mask, ids, steps, limit: own }: Scan, limit: number): boolean {
  if (source.kind === 'keywords') return true;
  const keepsAll = !mask && !ids && steps.every(({ kind }) => kind !== 'threshold');
  return source.kind === 'similarity' && !source.allowsEmptyQuery && keepsAll && Math.min(own, limit) === Infinity;
}
