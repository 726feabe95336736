/** `expand` and `window`, which add the neighbours of a pool's rows. The pool's own rows are called seeds. */

import { type ColumnRef, isLink, refOf } from '../catalog/schema.js';
import { readColumn } from '../ir/expr.js';
import type { ScoresOf } from '../ir/logical.js';
import type { Plan } from '../plan/physical.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { Task } from '../source/task.js';
import { power } from '../values/numbers.js';
import { type Id, idsOf, type Row, ranked } from '../values/rows.js';
import { ColumnCache } from './column-cache.js';
import { bindColumn } from './columns.js';
import { buildComparison } from './comparisons.js';
import type { Run } from './context.js';
import { assertValidJson, requireOneValue } from './fields.js';
import { rowsSharing, valueKey } from './group-members.js';
import { readableRows } from './linked-rows.js';
import { edges } from './links.js';
import { getRecordsMask } from './orphans.js';
import { verifyUnique } from './verify.js';

interface Group {
  readonly seeds: Row[];
  readonly others: Id[];
}

/** As `rowsSharing`, for a field of times, in which one instant has many spellings. */
function* findRowsAtSameTimes(
  run: Run,
  column: ColumnRef,
  ids: readonly Id[],
  scope: BoundExpr | undefined,
): Task<{ id: Id; value: unknown }[]> {
  const { source } = run.context;
  const read = yield* bindColumn(run, readColumn(column, 'time'));
  const values = (yield* source.numbers(read, ids)).flatMap(({ value }) => value ?? []);
  const isShared = buildComparison(refOf(column), 'time', { op: 'in', values });
  return yield* source.numbers({ ...read, where: allOf(scope, isShared) });
}

/** Groups the rows in scope by a column, and returns only the groups that contain a seed. */
function* groupsOf(run: Run, column: ColumnRef, seeds: readonly Row[]): Task<Group[]> {
  const { source, schema } = run.context;
  const relation = run.context.schema.relations.find((each) => each === column.table);
  const scope = allOf(
    readableRows(run.context, column.table, run.scope),
    relation && getRecordsMask(run.context, relation),
  );
  yield* isLink(column.table) ? requireOneValue(run, column) : verifyUnique(source, column.table, scope);
  yield* assertValidJson(run, column);
  const byId = new Map(seeds.map((seed) => [seed.id, seed]));
  const groups = new Map<unknown, Group>();
  const members = yield* schema.field(schema.labelOf(column))?.type === 'time'
    ? findRowsAtSameTimes(run, column, idsOf(seeds), scope)
    : rowsSharing(run.context, column, idsOf(seeds), scope);
  for (const { id, value } of members) {
    const key = valueKey(value);
    const group = groups.get(key) ?? { seeds: [], others: [] };
    groups.set(key, group);
    const seed = byId.get(id);
    if (seed) group.seeds.push(seed);
    else group.others.push(id);
  }
  return [...groups.values()];
}

/**
 * The score that a neighbour inherits: a fraction of the seed's score. A negative score is inherited unchanged, because
 * a fraction of it would rank the neighbour above its seed.
 */
const passedOn = (share: number, score: number): number => Math.min(share * score, score);

export function* expand(run: Run, { column }: ScoresOf<'expand'>, input: Plan): Task<Row[]> {
  const rows = yield* run.rows(input);
  const scores = new Map(rows.map(({ id, score }) => [id, score]));
  for (const { seeds, others } of yield* groupsOf(run, column, rows)) {
    const best = seeds.reduce((high, seed) => Math.max(high, seed.score), -Infinity);
    if (seeds.length > 0) for (const id of others) scores.set(id, passedOn(0.5, best));
  }
  return ranked(scores);
}

export function* expandLink(run: Run, { link }: ScoresOf<'expandLink'>, input: Plan): Task<Row[]> {
  const rows = yield* run.rows(input);
  const seeds = new Map(rows.map(({ id, score }) => [id, score]));
  const scores = new Map(seeds);
  for (const [start, end] of yield* edges(run, link, withIds(idsOf(rows)))) {
    if (!seeds.has(end)) scores.set(end, Math.max(scores.get(end) ?? -Infinity, passedOn(0.5, seeds.get(start)!)));
  }
  return ranked(scores);
}

export function* window(run: Run, { n, group, position }: ScoresOf<'window'>, input: Plan): Task<Row[]> {
  const rows = yield* run.rows(input);
  const groups = yield* groupsOf(run, group, rows);
  const ids = groups.flatMap(({ seeds, others }) => [...idsOf(seeds), ...others]);
  const stored = yield* bindColumn(run, readColumn(position, 'number'));
  const values = yield* new ColumnCache(ids).values(run.context.source, stored);
  const positions = new Map(ids.map((id, i) => [id, values[i]!]));

  const scores = new Map(rows.map(({ id, score }) => [id, score]));
  for (const { seeds, others } of groups) {
    for (const seed of seeds) {
      for (const id of others) {
        const distance = Math.abs(positions.get(id)! - positions.get(seed.id)!);
        if (distance <= n)
          scores.set(id, Math.max(scores.get(id) ?? -Infinity, passedOn(power(0.6, distance), seed.score)));
      }
      yield* run.context.slicer.checkpoint();
    }
  }
  return ranked(scores);
}
