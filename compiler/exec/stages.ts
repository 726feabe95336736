/** The operators on ranked lists. Each is written once and serves every backend. */

import { match, P } from 'ts-pattern';
import { readColumn } from '../ir/expr.js';
import type { ScoresOf } from '../ir/logical.js';
import type { Plan, Stage, StageNode } from '../plan/physical.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { compareIds, compareRows, firstRows, type Id, idsOf, type Row, ranked } from '../values/rows.js';
import { overflow } from '../values/steps.js';
import { ColumnCache } from './column-cache.js';
import { bindColumn } from './columns.js';
import { visitInputs } from './combine.js';
import type { Run } from './context.js';
import { valuesOf } from './fields.js';
import { dedup, diverse } from './mmr-and-dedup.js';
import { expand, expandLink, window } from './neighbours.js';
import { grouped, order } from './order-and-groups.js';
import {
  appendNewRows,
  createPoolLimitError,
  findNewRows,
  MAX_WIDENED_RERANK_ROWS,
  type PreviousRows,
  runRounds,
} from './pools.js';
import { toGroupKey } from './sort-keys.js';

/** Runs a stage. It may return more than `limit` rows, because only some stages can stop early. */
export function* runStage(run: Run, stage: Stage, limit: number): Task<Row[]> {
  if (!stage.previous) return yield* runRound(run, stage, limit, undefined);
  const previous = yield* run.rows(stage.previous, limit);
  if (previous.length >= limit) return previous;
  return appendNewRows(previous, yield* runRound(run, stage, limit, previous));
}

function runRound(run: Run, { node, inputs }: Stage, limit: number, previous: PreviousRows): Task<Row[]> {
  const input = inputs[0]!;
  return match<StageNode, Task<Row[]>>(node)
    .with({ kind: 'widen' }, (n) => runRounds(run, input, Math.min(n.limit, limit)))
    .with({ kind: 'rrf' }, (n) => fuse(run, n, inputs, previous))
    .with({ kind: 'rerank' }, (n) => rerank(run, n, input, previous))
    .with({ kind: P.union('diverse', 'mmr') }, (n) => diverse(run, n, input, limit, previous))
    .with({ kind: 'order' }, (n) => order(run, n, input))
    .with({ kind: 'grouped' }, (n) => grouped(run, n, input))
    .with({ kind: 'dedup' }, (n) => dedup(run, n, input, limit, previous))
    .with({ kind: 'per' }, (n) => per(run, n, input, limit, previous))
    .with({ kind: P.union('earliest', 'latest') }, (n) => byTime(run, n, input))
    .with({ kind: 'expand' }, (n) => expand(run, n, input))
    .with({ kind: 'expandLink' }, (n) => expandLink(run, n, input))
    .with({ kind: 'window' }, (n) => window(run, n, input))
    .exhaustive();
}

export function fusedShare({ k, weights }: ScoresOf<'rrf'>, side: number, rank: number): number {
  return (weights?.[side] ?? 1) / (k + rank);
}

/** A row of a later round scores no more than the last of `previous`, so that the result stays in order of score. */
function* fuse(run: Run, node: ScoresOf<'rrf'>, inputs: readonly Plan[], previous: PreviousRows): Task<Row[]> {
  const scores = new Map<Id, number>();
  yield* visitInputs(run, inputs, Infinity, (rows, side) =>
    run.context.slicer.forEach(rows, ({ id }, i) =>
      scores.set(id, (scores.get(id) ?? 0) + fusedShare(node, side, i + 1)),
    ),
  );
  for (const score of scores.values()) if (!Number.isFinite(score)) throw overflow();
  const last = previous?.at(-1);
  return last ? ranked(scores).map(({ id, score }) => ({ id, score: Math.min(score, last.score) })) : ranked(scores);
}

function* rerank(run: Run, { name }: ScoresOf<'rerank'>, input: Plan, previous: PreviousRows): Task<Row[]> {
  const { records, select, schema } = run.context;
  const rows = findNewRows(previous, yield* run.rows(input));
  if (rows.length === 0) return rows;
  const previousCount = previous?.length ?? 0;
  if (previous && previousCount + rows.length > MAX_WIDENED_RERANK_ROWS) throw createPoolLimitError('rerank');
  const { text } = schema;
  const columns = yield* records.read(
    [...new Set(text === undefined ? select : [text, ...select])],
    idsOf(rows),
    run.scope,
  );
  const scores = yield* run.context.rerank(
    name,
    rows.map((row, i) => ({
      ...(text !== undefined && { text: columns[i]![text] }),
      ...columns[i],
      ...row,
      rank: previousCount + i + 1,
    })),
  );
  return rows.map(({ id }, i) => ({ id, score: scores[i]! + 0 })).sort(compareRows);
}

/**
 * `per` needs no pool: it reads a longer prefix of its input each time, until it has `limit` rows or the input ends.
 */
function* per(
  run: Run,
  { column, n }: ScoresOf<'per'>,
  input: Plan,
  limit: number,
  previous: PreviousRows,
): Task<Row[]> {
  for (let depth = n === 0 ? 0 : THRESHOLDS.perDepthPerRow * limit + THRESHOLDS.leastDepth; ; depth *= 8) {
    const head = yield* run.rows(input, depth);
    const rows = appendNewRows(previous, head);
    const values = yield* valuesOf(run, column, idsOf(rows));
    const counts = new Map<unknown, number>();
    const kept = rows.filter((_, i) => {
      const value = toGroupKey(column, values[i]);
      const count = (counts.get(value) ?? 0) + 1;
      counts.set(value, count);
      return count <= n;
    });
    if (n === 0 || kept.length >= limit || head.length < depth) return firstRows(kept, limit);
  }
}

function* byTime(run: Run, { kind, n, time }: ScoresOf<'earliest' | 'latest'>, input: Plan): Task<Row[]> {
  const rows = yield* run.rows(input);
  const times = yield* new ColumnCache(idsOf(rows)).values(
    run.context.source,
    yield* bindColumn(run, readColumn(time, 'time')),
  );
  const direction = kind === 'earliest' ? 1 : -1;
  const timed = rows.map((row, i) => ({ row, time: times[i]! })).filter(({ time }) => !Number.isNaN(time));
  const sorted = yield* run.context.slicer.sort(
    timed,
    (a, b) => direction * (a.time - b.time) || compareIds(a.row.id, b.row.id),
  );
  return sorted.slice(0, n).map(({ row }) => row);
}
