/** Runs the rounds of default pools, which plan/pools.ts defines. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import { isLink, refOf } from '../catalog/schema.js';
import { isLive } from '../catalog/table-info.js';
import { POOLS } from '../check/pools.js';
import type { ScoresOf } from '../ir/logical.js';
import { inputsOf, type Plan, readsTable, type Scan } from '../plan/physical.js';
import { getNextRound, hasOpenPool, isDefaultPool } from '../plan/pools.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import { each, type Task } from '../source/task.js';
import { firstRows, idsOf, type Row } from '../values/rows.js';
import { bindExpr } from './bind.js';
import { buildComparison, buildNot } from './comparisons.js';
import type { Run } from './context.js';
import { valuesOf } from './fields.js';

/** The greatest size to which the default pool of `rerank` is widened. */
export const MAX_WIDENED_RERANK_ROWS = 1000;
/** The greatest number of cosines that `dedup`, `diverse` or `mmr` computes for a widened pool. */
export const MAX_WIDENED_COSINES = 25_000_000;

export function createPoolLimitError(operator: 'rerank' | 'dedup' | 'diverse' | 'mmr'): AlgebraError {
  const work = operator === 'rerank' ? `score over ${MAX_WIDENED_RERANK_ROWS} rows` : 'compare too many rows';
  return new AlgebraError(
    'limit',
    `${operator} has no top inside it, and would have to ${work} to complete this result.`,
    {
      hint: `Choose its input, as in ${operator}(…, top(${POOLS[operator]}, S)), and put any mask inside that top.`,
    },
  );
}

/** All the rows that a stage gave in the earlier rounds, or undefined in the first round. */
export type PreviousRows = readonly Row[] | undefined;

/** The elements of `rows` whose ids are not in `previous`. */
export function findNewRows(previous: PreviousRows, rows: Row[]): Row[] {
  if (!previous?.length) return rows;
  const previousIds = new Set(idsOf(previous));
  return rows.filter(({ id }) => !previousIds.has(id));
}

export function appendNewRows(previous: PreviousRows, rows: Row[]): Row[] {
  return previous?.length ? previous.concat(findNewRows(previous, rows)) : rows;
}

/** Runs rounds of `input` until they have given `limit` rows, or no later round can add one. */
export function* runRounds(run: Run, input: Plan, limit: number): Task<Row[]> {
  let rows: Row[] = [];
  for (let round = input; ; round = getNextRound(round)) {
    rows = appendNewRows(rows, yield* run.rows(round, limit));
    if (rows.length >= limit || (yield* boundLaterScores(run, round)) === -Infinity) return firstRows(rows, limit);
  }
}

/**
 * An upper bound on the score of any row that a later round adds to `plan` or scores differently. It is -Infinity if
 * there can be no such row. The bound lets a threshold end the rounds without reading the whole table.
 */
function* boundLaterScores(run: Run, plan: Plan): Task<number> {
  if (!hasOpenPool(plan)) return -Infinity;
  const inputBound = Math.max(...(yield* each(inputsOf(plan), (input) => boundLaterScores(run, input))));
  if (plan.kind === 'scan') return yield* boundLaterScan(run, plan, inputBound);
  if (inputBound === -Infinity) return inputBound;
  if (plan.kind === 'combine' || plan.node.kind === 'rerank') return Infinity;
  if (plan.node.kind === 'per' && (yield* areGroupsFull(run, plan, plan.node))) return -Infinity;
  // Any other stage keeps the scores of its input, or gives lower scores to the rows that it adds.
  return plan.node.kind === 'rrf' ? ((yield* run.rows(plan)).at(-1)?.score ?? Infinity) : inputBound;
}

function* boundLaterScan(run: Run, scan: Scan, inputBound: number): Task<number> {
  let bound = inputBound;
  for (const step of scan.steps) {
    if (bound === -Infinity) break;
    if (step.kind === 'threshold') bound = bound < step.min ? -Infinity : bound;
    else bound = step.kind === 'scale' && step.by > 0 ? Math.max(step.by * bound, -Number.MAX_VALUE) : Infinity;
  }
  if (bound > -Infinity && (yield* isMaskExhausted(run, scan))) bound = -Infinity;
  const lastPooled = isDefaultPool(scan) ? (yield* run.rows(scan))[scan.limit - 1] : undefined;
  return lastPooled ? Math.max(bound, isSortedAcrossRounds(scan) ? lastPooled.score : Infinity) : bound;
}

/** True if the stage that `scan` reads has already given every row that passes the scan's mask. */
function* isMaskExhausted(run: Run, { source: input, mask, steps }: Scan): Task<boolean> {
  if (!mask || input.kind !== 'stage' || steps.some(({ kind }) => kind === 'minmax')) return false;
  return yield* includesEveryMatch(run, yield* run.rows(input), yield* bindExpr(run, mask));
}

/** True if every row that `per` has not given is in a group that already has `n` rows. */
function* areGroupsFull(run: Run, stage: Plan, { column, n }: ScoresOf<'per'>): Task<boolean> {
  if (isLink(column.table) || column.path) return false;
  // Under any other storage, `in` may match a value of another group.
  const storage = run.context.source.table(column.table).storageOf(column.column) ?? 'text';
  if (storage !== 'text' && storage !== 'integer') return false;
  const rows = yield* run.rows(stage);
  const groups = Map.groupBy(yield* valuesOf(run, column, idsOf(rows)), (value) => value);
  const fullGroups = [...groups.keys()].filter((value) => groups.get(value)!.length >= n);
  const values = fullGroups.filter((value) => typeof value === 'string' || typeof value === 'number');
  const masks = values.length > 0 ? [buildNot(buildComparison(refOf(column), 'stored', { op: 'in', values }))] : [];
  if (fullGroups.includes(null)) masks.push({ kind: 'present', ...refOf(column) });
  return yield* includesEveryMatch(run, rows, allOf(...masks));
}

/** True if `rows` has every row in scope that passes `mask`. */
function* includesEveryMatch(run: Run, rows: readonly Row[], mask: BoundExpr | undefined): Task<boolean> {
  const { source, schema } = run.context;
  const filter = allOf(run.scope, mask, buildNot(withIds(idsOf(rows))));
  for (const table of [...schema.relations, ...schema.matrices])
    if (isLive(source, table) && (yield* source.exists(table, filter))) return false;
  return true;
}

/** True if the plan's rows are in order of score, and no later round inserts a row among them. */
function isSortedAcrossRounds(plan: Plan): boolean {
  if (plan.kind === 'combine') return !hasOpenPool(plan);
  if (plan.kind === 'stage')
    return (
      plan.node.kind === 'rrf' || (['per', 'dedup'].includes(plan.node.kind) && isSortedAcrossRounds(plan.inputs[0]!))
    );
  if (readsTable(plan.source)) return true;
  return plan.steps.every(({ kind }) => kind === 'threshold')
    ? isSortedAcrossRounds(plan.source)
    : !hasOpenPool(plan.source);
}
