/** Applies a scan's mask, steps and limit in this process, to the rows of another plan. */

import type { Interval } from '../../dsl/functions/interval.js';
import type { Table } from '../catalog/schema.js';
import { among, inputsOf, type Plan, readsTable, withStep } from '../plan/physical.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Step } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { has, listBits } from '../values/bitmap.js';
import { compareRows, firstRows, idsOf, type Row } from '../values/rows.js';
import { applySteps } from '../values/steps.js';
import { TopK } from '../vector/top-k.js';
import { allRows } from './all-rows.js';
import { bindExpr, type RefiningStep } from './bind.js';
import { ColumnCache } from './column-cache.js';
import type { Run } from './context.js';
import { upperBounds } from './score-intervals.js';

export interface Refining {
  readonly filter: BoundExpr | undefined;
  readonly steps: readonly RefiningStep[];
  readonly limit: number;
}

/** Refines the given rows. They keep their order unless a step changes their scores. */
export function* refineRows(
  { context: { source } }: Run,
  given: readonly Row[],
  { filter, steps, limit }: Refining,
): Task<Row[]> {
  let rows = given;
  if (filter) {
    const mask = yield* new ColumnCache(idsOf(rows)).bitmap(source, filter);
    rows = rows.filter((_, row) => has(mask, row));
  }
  // A formula reads the scores that the steps before it gave, so each formula starts a new pass over the rows.
  for (let start = 0, end = 0; start < steps.length; start = end) {
    end = steps.findIndex((step, i) => i > start && step.kind === 'formula');
    if (end < 0) end = steps.length;
    const first = steps[start]!;
    const columns = new ColumnCache(
      idsOf(rows),
      false,
      rows.map(({ score }) => score),
    );
    const formula = first.kind === 'formula' ? yield* columns.weight(source, first.by) : undefined;
    const rest = yield* columns.steps(source, steps.slice(formula ? start + 1 : start, end) as Step[]);
    rows = rows.flatMap(({ id, score: before }, row) => {
      const score = applySteps(rest, row, formula ? formula(row) : before);
      return score === undefined ? [] : [{ id, score }];
    });
  }
  return firstRows(steps.every((step) => step.kind === 'threshold') ? [...rows] : rows.toSorted(compareRows), limit);
}

/** The tables that a plan scans, if its rows may be any of theirs and come in order of score. Otherwise undefined. */
export function scannedTables(plan: Plan): Table[] | undefined {
  if (plan.kind === 'stage' || (plan.kind === 'scan' && (plan.ids || plan.limit !== Infinity))) return undefined;
  if (plan.kind === 'scan' && readsTable(plan.source))
    return [plan.source.kind === 'similarity' ? plan.source.matrix : plan.source.table];
  const inputs = inputsOf(plan).map(scannedTables);
  return inputs.every((tables) => tables !== undefined) ? inputs.flat() : undefined;
}

/**
 * Finds the best refined rows without scoring every row of the input, by Fagin's threshold algorithm. It reads the input's
 * first rows. Every other row scores no more than the last of those, which bounds what the steps can make of it. The rows
 * with the highest bounds are then scored too. It reads deeper until no unscored row can reach the result.
 */
export function* refineBest(run: Run, input: Plan, tables: readonly Table[], refining: Refining): Task<Row[]> {
  const { source } = run.context;
  const { filter, steps, limit } = refining;
  let floor: number | undefined;
  let bounds: Bounds | undefined;
  for (let depth = Math.max(THRESHOLDS.combineDepthPerRow * limit, THRESHOLDS.leastDepth); ;) {
    const head = yield* run.rows(input, depth);
    const best = yield* refineRows(run, head, refining);
    if (head.length < depth) return best;

    const own = input.kind === 'scan' && input.mask ? yield* bindExpr(run, input.mask) : undefined;
    bounds ??= yield* boundsOf(source, tables, allOf(run.scope, own, filter), steps);
    const range = { low: floor ?? -Number.MAX_VALUE, high: head.at(-1)!.score, mayBeNull: false };
    const rivals = bounds(range, head, best[limit - 1], THRESHOLDS.rivalsPerRow * depth + 1);
    const unscored = rivals.splice(THRESHOLDS.rivalsPerRow * depth)[0];
    if (rivals.length === 0) return best;

    const more = yield* refineRows(run, yield* run.rows(among(input, idsOf(rivals))), refining);
    const rows = firstRows([...best, ...more].sort(compareRows), limit);
    if (!unscored || (rows.length === limit && compareRows(rows.at(-1)!, unscored) < 0)) return rows;
    // A formula such as pow(score, 2) also grows as the score falls, so the lowest score is needed to bound it.
    if (floor === undefined) floor = -(yield* run.rows(withStep(input, { kind: 'scale', by: -1 }), 1))[0]!.score;
    else depth *= 8;
  }
}

/** Gives the `most` rows outside `seen` that have the highest upper bounds, as their scores, and that might beat `last`. */
type Bounds = (range: Interval, seen: readonly Row[], last: Row | undefined, most: number) => Row[];

function* boundsOf(
  source: DataSource,
  tables: readonly Table[],
  filter: BoundExpr | undefined,
  steps: readonly RefiningStep[],
): Task<Bounds> {
  const { columns, kept } = yield* allRows(source, tables, filter);
  const upperOf = yield* upperBounds(source, columns, steps);
  return (range, seen, last, most) => {
    const [highest, known] = [new TopK(most), new Set(idsOf(seen))];
    for (const row of listBits(kept)) {
      const [id, score] = [columns.ids[row]!, upperOf(row, range)];
      const mayWin = last ? score >= last.score && compareRows({ id, score }, last) < 0 : score > -Infinity;
      if (mayWin && !known.has(id)) highest.push(id, score);
    }
    return highest.take();
  };
}
