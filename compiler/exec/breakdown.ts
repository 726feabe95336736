/** Why each hit ranks where it does: the value of each term, weight and fused side of the program as written. */

import type { Expr, Scores } from '../ir/logical.js';
import { labelOf } from '../ir/to-tree.js';
import { rewrite } from '../optimize/optimize.js';
import type { Plan } from '../plan/physical.js';
import { getNextRound, hasStartedNextRound } from '../plan/pools.js';
import type { Task } from '../source/task.js';
import { isLinear } from '../values/metrics.js';
import type { Id } from '../values/rows.js';
import { bindExpr } from './bind.js';
import { ColumnCache } from './column-cache.js';
import { scoresOf } from './combine.js';
import type { Run } from './context.js';
import { fusedShare } from './stages.js';

/**
 * One component of a hit's score.
 * @example for (const { label, value } of row.breakdown) console.log(label, value);
 */
export interface Part {
  readonly kind: 'term' | 'weight' | 'side';
  /** The subexpression, as program text. */
  readonly label: string;
  /**
   * For a term, its score before the coefficient is applied. For a weight, its value. For a side of `⊕`, `sum` or
   * `max`, what that side contributes to the row. It is null if the term or side does not contain the row.
   */
  readonly value: number | null;
  /** For a term: the product of the numbers that multiply it. */
  readonly coefficient?: number;
  /** For a side of `⊕`: the row's rank in that side. */
  readonly rank?: number | null;
}

/** `plans` in each round of their default pools that the run has started. */
function listStartedRounds(plans: readonly Plan[]): (readonly Plan[])[] {
  return [plans, ...(plans.some(hasStartedNextRound) ? listStartedRounds(plans.map(getNextRound)) : [])];
}

/** The rank of each id in each side of a fusion, in the first round in which any side has that id. */
function* findRanks(run: Run, sides: readonly Plan[], ids: readonly Id[]): Task<Map<Id, (number | undefined)[]>> {
  const ranks = new Map<Id, (number | undefined)[]>();
  for (const round of listStartedRounds(sides)) {
    const sideRanks: Map<Id, number>[] = [];
    for (const side of round) sideRanks.push(new Map((yield* run.rows(side)).map(({ id }, index) => [id, index + 1])));
    for (const id of ids)
      if (!ranks.has(id) && sideRanks.some((side) => side.has(id)))
        ranks.set(
          id,
          sideRanks.map((side) => side.get(id)),
        );
  }
  return ranks;
}

/** Returns the parts of each id's score, in the order in which they appear in the program. */
export function* breakdown(run: Run, program: Scores, ids: readonly Id[]): Task<Part[][]> {
  const { planner, source } = run.context;
  const parts: Part[][] = ids.map(() => []);
  const add = (node: Scores | Expr, part: (id: Id, row: number) => Omit<Part, 'label'>): void => {
    const label = labelOf(node.kind === 'top' && node.pool ? node.input : node, 200);
    for (const [row, id] of ids.entries()) parts[row]!.push({ label, ...part(id, row) });
  };
  function* scored(node: Scores, kind: 'term' | 'side', more?: { coefficient: number }): Task<void> {
    const scores = new Map<Id, number>();
    // A row has the score of the first round that gave it.
    for (const [plan] of listStartedRounds([planner.part(rewrite(node))]).reverse())
      for (const { id, score } of yield* scoresOf(run, plan!, ids)) scores.set(id, score);
    add(node, (id) => ({ kind, value: scores.get(id) ?? null, ...more }));
  }

  function* visit(node: Scores, coefficient: number): Task<void> {
    if (
      node.kind === 'similarity' &&
      isLinear(node.matrix.metric) &&
      (node.query.kind === 'addQueries' || node.query.kind === 'scaleQuery')
    ) {
      const { query } = node;
      const terms = query.kind === 'addQueries' ? query.inputs : [query.input];
      for (const term of terms)
        yield* visit({ ...node, query: term }, coefficient * (query.kind === 'scaleQuery' ? query.by : 1));
    } else if (node.kind === 'similarity' || node.kind === 'keywords' || node.kind === 'records') {
      yield* scored(node, 'term', { coefficient });
    } else if (node.kind === 'times' || node.kind === 'boost') {
      const weight = yield* new ColumnCache(ids).weight(source, yield* bindExpr(run, rewrite(node.weight)));
      add(node.weight, (_, row) => ({ kind: 'weight', value: weight(row) + 0 }));
      yield* visit(node.input, coefficient);
    } else if (node.kind === 'rrf') {
      const sides = node.inputs.map((side) => planner.part(rewrite(side)));
      const ranks = yield* findRanks(run, sides, ids);
      for (const [i, side] of node.inputs.entries()) {
        add(side, (id) => {
          const rank = ranks.get(id)?.[i] ?? null;
          return { kind: 'side', value: rank && fusedShare(node, i, rank), rank };
        });
        yield* visit(side, 1);
      }
    } else if (node.kind === 'add' || node.kind === 'sum' || node.kind === 'max') {
      for (const input of node.inputs) {
        if (node.kind !== 'add') yield* scored(input, 'side');
        yield* visit(input, coefficient);
      }
    } else if (node.kind === 'rerank' || node.kind === 'grouped' || node.kind === 'formula') {
      yield* scored(node, 'term', { coefficient });
      yield* visit(node.input, 1);
    } else if ('input' in node) {
      yield* visit(
        node.input,
        node.kind === 'scale' ? coefficient * node.by : node.kind === 'minmax' ? 1 : coefficient,
      );
    }
  }
  if (ids.length > 0) yield* visit(program, 1);
  return parts;
}
