/** `+`, `sum` and `max` of inputs that could not be folded into one scan. */

import { among, type Combine, type Plan, readsTable, withStep } from '../plan/physical.js';
import { each, type Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { compareRows, type Id, idsOf, type Row } from '../values/rows.js';
import { overflow } from '../values/steps.js';
import { PASS_SEARCHES } from '../vector/layout.js';
import { TopK } from '../vector/top-k.js';
import type { Run } from './context.js';
import { countRows } from './reads.js';
import { scannedTables } from './refine.js';
import type { TimeSlicer } from './time-slicer.js';

/** Evaluates a plan for these ids only. This is the random access of the threshold algorithm. */
export function scoresOf(run: Run, plan: Plan, ids: readonly Id[]): Task<Row[]> {
  return run.rows(among(plan, ids));
}

/**
 * Visits the first `limit` rows of each input, in order. As many inputs share a pass over a matrix as the memory budget
 * allows, so the rows of all the inputs are never held at once.
 */
export function* visitInputs(
  run: Run,
  inputs: readonly Plan[],
  limit: number,
  visit: (rows: Row[], index: number) => Task<void>,
): Task<void> {
  const maxRows = Math.min(limit, Math.max(...inputs.map((input) => (input.kind === 'scan' ? input.limit : Infinity))));
  const groupSize = Math.min(Math.max(Math.floor(THRESHOLDS.memoisedRows / maxRows), 2), PASS_SEARCHES);
  for (let start = 0; start < inputs.length; start += groupSize) {
    const group = inputs.slice(start, start + groupSize);
    const results = yield* run.context.scans.together(group, (input) => run.rows(input, limit));
    for (const [i, rows] of results.entries()) yield* visit(rows, start + i);
  }
}

/** Combines the scores of the inputs by id, one input at a time. */
class ScoreAccumulator {
  private readonly scores = new Map<Id, number>();
  /** For `+`, the number of inputs that have each id. */
  private readonly counts = new Map<Id, number>();

  constructor(
    private readonly plan: Combine,
    private readonly slicer: TimeSlicer,
  ) {}

  addRows(rows: readonly Row[]): Task<void> {
    const { scores, counts } = this;
    const { op } = this.plan;
    return this.slicer.forEach(rows, ({ id, score }) => {
      const before = scores.get(id);
      scores.set(id, before === undefined ? score : op === 'max' ? Math.max(before, score) : before + score);
      if (op === 'add') counts.set(id, (counts.get(id) ?? 0) + 1);
    });
  }

  *getTopRows(limit: number): Task<Row[]> {
    const { scores } = this;
    for (const [id, count] of this.counts) if (count < this.plan.inputs.length) scores.delete(id);
    for (const score of scores.values()) if (!Number.isFinite(score)) throw overflow();
    // Adding zero turns -0 into 0.
    if (limit === Infinity)
      return yield* this.slicer.sort(
        Array.from(scores, ([id, score]) => ({ id, score: score + 0 })),
        compareRows,
      );
    const top = new TopK(limit);
    for (const [id, score] of scores) top.push(id, score + 0);
    return top.take();
  }
}

/**
 * An upper bound on the combined score of any row that no input has returned yet.
 *
 * @param tails The last score read from each input that is not yet exhausted.
 * @param inputs The total number of inputs. `+` needs a row in all of them, so it has no unseen row once one is
 * exhausted.
 */
function ceiling(op: Combine['op'], tails: readonly number[], inputs: number): number {
  const total = (scores: readonly number[]): number => scores.reduce((a, b) => a + b);
  if (op === 'add') return tails.length < inputs ? -Infinity : total(tails);
  const positive = tails.filter((score) => score > 0);
  return op === 'sum' && positive.length > 0 ? total(positive) : Math.max(...tails);
}

/**
 * Fagin's threshold algorithm. It reads the top rows of each input, looks up those rows' scores in every input, and
 * reads deeper until no unseen row could enter the top `limit`. The result is the same as combining every row.
 */
export function* combine(run: Run, plan: Combine, limit: number): Task<Row[]> {
  const { op, inputs } = plan;
  const { slicer } = run.context;
  // The algorithm needs inputs sorted by score, which `diverse`, for example, is not. A no-op step makes a scan sort.
  const sorted = inputs.map((input) => (isByScore(input) ? input : withStep(input, { kind: 'scale', by: 1 })));
  // A sum often needs more than the first rows. In this process, reading more of them costs less than scanning again.
  const perRow = op !== 'max' && run.context.source.kernel ? THRESHOLDS.sumDepthPerRow : THRESHOLDS.combineDepthPerRow;
  let depth = Math.max(perRow * limit, THRESHOLDS.leastDepth);
  const hasManyInputs = inputs.length > THRESHOLDS.manyInputs;
  // A row of the top `limit` of `max` is in the top `limit` of the input that gives it its score.
  if (hasManyInputs && op === 'max') return yield* combineHeads(run, plan, sorted, limit, limit);
  // Once the heads could cover the table, looking up the seen rows costs more than reading every input in full.
  const maxDepth = hasManyInputs ? (yield* countScannedRows(run, plan)) / inputs.length : Infinity;
  while (depth < maxDepth) {
    const heads: Row[][] = [];
    const tails: number[] = [];
    const seen = new Set<Id>();
    let rowCount = 0;
    yield* visitInputs(run, sorted, depth, (head, i) => {
      if (head.length === depth) tails.push(head.at(-1)!.score);
      rowCount += head.length;
      // The rows of an input whose head is not kept are all looked up below.
      if (i < 2 || rowCount <= THRESHOLDS.memoisedRows) heads.push(head);
      return slicer.forEach(head, ({ id }) => seen.add(id));
    });

    const accumulator = new ScoreAccumulator(plan, slicer);
    for (const [i, input] of sorted.entries()) {
      const head = heads[i];
      if (head) yield* accumulator.addRows(head);
      if (head && head.length < depth) continue;
      const missing = [...seen.difference(new Set(idsOf(head ?? [])))];
      if (missing.length > 0) yield* accumulator.addRows(yield* scoresOf(run, input, missing));
    }
    const rows = yield* accumulator.getTopRows(limit);
    const unread = ceiling(op, tails, inputs.length);
    if (unread === -Infinity || (rows.length === limit && (rows.at(-1)?.score ?? Infinity) > unread)) return rows;
    depth *= 8;
  }
  return yield* combineHeads(run, plan, sorted, Infinity, limit);
}

/** Combines the first `depth` rows of each input, and returns the top `limit`. */
function* combineHeads(run: Run, plan: Combine, inputs: readonly Plan[], depth: number, limit: number): Task<Row[]> {
  const accumulator = new ScoreAccumulator(plan, run.context.slicer);
  yield* visitInputs(run, inputs, depth, (rows) => accumulator.addRows(rows));
  return yield* accumulator.getTopRows(limit);
}

/** The number of rows in scope in the largest table that a plan scans, or Infinity if the plan has a stage or a limit. */
function* countScannedRows({ context, scope }: Run, plan: Plan): Task<number> {
  const tables = scannedTables(plan);
  if (!tables) return Infinity;
  return Math.max(...(yield* each([...new Set(tables)], (table) => countRows(context.source, table, scope))));
}

function isByScore(plan: Plan): boolean {
  if (plan.kind !== 'scan') return plan.kind === 'combine';
  const { source, steps } = plan;
  return readsTable(source) || steps.some((step) => step.kind !== 'threshold') || isByScore(source);
}
