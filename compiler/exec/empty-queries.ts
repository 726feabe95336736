/** An empty query matches no row. `+` keeps only the rows that all its terms have, so it needs a rule of its own. */

import { type Expr, PLAN, type ScoresOf } from '../ir/logical.js';
import { labelOf } from '../ir/to-tree.js';
import { type Plan, readsTable, type Scan, type TableSource } from '../plan/physical.js';
import { each, type Task } from '../source/task.js';
import type { Run } from './context.js';
import type { BoundQuery } from './queries.js';

interface QueryBinder extends Run {
  bindQuery(similarity: ScoresOf<'similarity'>): Task<BoundQuery>;
}

/** Replaces each term of a sum. It descends through nested sums, masks and steps, but not through a limit. */
function mapTerms(plan: Plan, replace: (term: Plan) => Plan): Plan {
  if (plan.kind === 'combine' && plan.op === 'add')
    return { ...plan, inputs: plan.inputs.map((input) => mapTerms(input, replace)) };
  if (plan.kind !== 'scan' || plan.limit !== Infinity || readsTable(plan.source)) return replace(plan);
  const source = mapTerms(plan.source, replace);
  return source === plan.source ? plan : { ...plan, source };
}

function* hasEmptyQuery(run: QueryBinder, term: Plan): Task<boolean> {
  if (term.kind !== 'scan' || term.limit !== Infinity) return false;
  const { source } = term;
  return source.kind === 'similarity' && !source.allowsEmptyQuery && (yield* run.bindQuery(source)).isEmpty;
}

function withZeroScores(scan: Scan): Scan {
  const source = { ...(scan.source as TableSource), allowsEmptyQuery: true };
  return { ...scan, source, steps: [{ kind: 'scale', by: 0 }, ...scan.steps] };
}

/**
 * Makes each term of `+` that has an empty query score 0 for every row, as it does when `fold-linear` merges it with
 * another term. If all the terms have empty queries, the plan is returned unchanged, and has no rows.
 */
export function* resolveEmptyTerms<Sum extends Plan>(run: QueryBinder, plan: Sum): Task<Sum> {
  const terms: Plan[] = [];
  mapTerms(plan, (term) => {
    terms.push(term);
    return term;
  });
  const isEmpty = yield* each(terms, (term) => hasEmptyQuery(run, term));
  if (isEmpty.every((value) => value === isEmpty[0])) return plan;
  return mapTerms(plan, (term) => (isEmpty[terms.indexOf(term)] ? withZeroScores(term as Scan) : term)) as Sum;
}

/** Warns if a listing's mask negates the rows of an empty query. `delete` refuses a mask that has a warning. */
export function* warnOfNegatedEmptyQuery(run: QueryBinder, mask: Expr): Task<void> {
  const negations = [...PLAN.descendants(mask)].filter(({ kind }) => kind === 'not');
  for (const node of new Set(negations.flatMap((negation) => [...PLAN.descendants(negation)]))) {
    if (node.kind !== 'similarity' || !(yield* run.bindQuery(node)).isEmpty) continue;
    const message = `The query ${labelOf(node.query)} matches no row, so negating its rows excludes none.`;
    run.context.warn({ code: 'doubtful', message, hint: 'Check the text, ids or coefficients of the query.' });
  }
}
