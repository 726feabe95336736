/** The SQL that `explain` shows. */
import type { DryRun } from '../../../compiler/exec/dry-run.js';
import { inputsOf, type Plan } from '../../../compiler/plan/physical.js';
import { each, type Task } from '../../../compiler/source/task.js';
import { asSqlSource } from '../../../compiler/sql/sql-source.js';

/** The statement of each scan, as the SQL backend would send it. `plans` lists each plan after those that it reads. */
export function* statementsOf(run: DryRun, plans: readonly Plan[]): Task<string[]> {
  const source = asSqlSource(run.context.source);
  const requests = plans.filter((plan) => run.context.planner.fitsOneRequest(plan));
  const nested = new Set(requests.flatMap(inputsOf));
  const scans = yield* each(
    requests.filter((plan) => !nested.has(plan)),
    (plan) => run.bind(plan),
  );
  const statements = (yield* each(scans, (scan) => source.statementsRunFor(scan))).flat();
  return statements.map((statement) => statement.compile().sql.replace(/\s*\n\s*/g, ' '));
}
