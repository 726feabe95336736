/** `count` and `facets`, for the corpus's methods and for the text that the agent tool and the command accept. */

import { checkField } from '../../compiler/check/fields.js';
import type { Executor } from '../../compiler/exec/executor.js';
import { count, type Facet, facets } from '../../compiler/exec/summaries.js';
import { optimize } from '../../compiler/index.js';
import { dropRanking } from '../../compiler/optimize/drop-ranking.js';
import type { Plan } from '../../compiler/plan/physical.js';
import type { Task } from '../../compiler/source/task.js';
import type { Warning } from '../../compiler/values/warning.js';
import { listing } from '../../dsl/ast/constructors.js';
import type { Params } from '../../dsl/ast/parameters.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { checkOptions, SUMMARY_OPTIONS, type SummaryOptions } from './options.js';
import type { Session } from './session.js';

interface Answer<T> {
  readonly value: T;
  readonly warnings: Warning[];
}

function summarise<T>(
  session: Session,
  rows: unknown,
  user: 'count' | 'facets',
  options: SummaryOptions,
  task: (run: Executor, plan: Plan) => Task<T>,
): Promise<Answer<T>> {
  checkOptions(options, SUMMARY_OPTIONS);
  const { onWarning } = options;
  const program = session.checkRows(rows, user, options.params);
  const answer = session.execute([program], options, function* (run, warnings) {
    const value = yield* task(run, run.context.planner.root(optimize(dropRanking(program))));
    return { value, warnings };
  });
  return answer.then((result) => {
    for (const warning of result.warnings) onWarning?.(warning);
    return result;
  });
}

export function countOf(session: Session, rows: unknown, options: SummaryOptions): Promise<Answer<number>> {
  return summarise(session, rows, 'count', options, count);
}

/** Gives a list of values for each of `names`, in that order. */
export function facetsOf(
  session: Session,
  rows: unknown,
  names: unknown,
  options: SummaryOptions,
): Promise<Answer<[string, Facet[]][]>> {
  if (!Array.isArray(names) || !names.every((name) => typeof name === 'string')) {
    const hint = "Write facets(S, ['column']).";
    throw new AlgebraError('bad_argument', 'facets takes a list of column names after its rows.', { hint });
  }
  const columns = names.map((name) => checkField(listing(), name, session.schema));
  return summarise(session, rows, 'facets', options, function* (run, plan) {
    return (yield* facets(run, plan, columns)).map((values, i): [string, Facet[]] => [columns[i]!.label, values]);
  });
}

/** The answer to `count(x)` or `facets(column, …, x)`, as a table. */
export interface SummaryTable {
  readonly columns: readonly string[];
  readonly rows: readonly object[];
  readonly warnings: readonly Warning[];
}

export type SummaryRunner = (options: SummaryOptions) => Promise<SummaryTable>;

/** If the text's last line is `count(…)` or `facets(…)`, returns the function that runs it. */
export function summaryIn(session: Session, source: string, params?: Params): SummaryRunner | undefined {
  const summary = session.summaryIn(source, params);
  if (!summary) return undefined;
  return async (options) => {
    if (summary.kind === 'count') {
      const { value, warnings } = await countOf(session, summary.input, options);
      return { columns: ['count'], rows: [{ count: value }], warnings };
    }
    const { value, warnings } = await facetsOf(session, summary.input, summary.columns, options);
    const rows = value.flatMap(([column, values]) => values.map((facet) => ({ column, ...facet })));
    return { columns: ['column', 'value', 'count'], rows, warnings };
  };
}
