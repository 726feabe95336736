/** The operators that arrange rows by the values of columns. They have no pool, and read every row of their input. */

import type { Aggregate } from '../../dsl/ast/node.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { NamedColumn } from '../catalog/schema.js';
import { readColumn } from '../ir/expr.js';
import type { ScoresOf, SortKey } from '../ir/logical.js';
import type { Plan } from '../plan/physical.js';
import { each, type Task } from '../source/task.js';
import { compareCells } from '../values/cells.js';
import { compareIds, idsOf, type Row } from '../values/rows.js';
import { overflow } from '../values/steps.js';
import { bindExpr } from './bind.js';
import { ColumnCache } from './column-cache.js';
import { bindColumn } from './columns.js';
import type { Run } from './context.js';
import { valuesOf } from './fields.js';
import { toGroupKey, toSortKey } from './sort-keys.js';

export function refuseVectors({ context }: Run, column: NamedColumn): void {
  const storage = context.source.table(column.table).storageOf(column.column);
  if (column.path || (storage !== 'vector' && storage !== 'array')) return;
  throw new AlgebraError(
    'bad_argument',
    `The column ${column.label} holds arrays, so rows cannot be sorted or grouped by it.`,
    {
      hint: 'Name a column of numbers, text or times.',
    },
  );
}

/** The values by which a key sorts. A time becomes epoch milliseconds, so that its format and zone do not affect its order. */
function* sortValuesOf(run: Run, key: SortKey, rows: readonly Row[]): Task<unknown[]> {
  const ids = idsOf(rows);
  if ('formula' in key) {
    const columns = new ColumnCache(
      ids,
      false,
      rows.map(({ score }) => score),
    );
    const formula = yield* columns.weight(run.context.source, yield* bindExpr(run, key.formula));
    return ids.map((_, row) => formula(row)).map((value) => (Number.isFinite(value) ? value : null));
  }
  const { column } = key;
  refuseVectors(run, column);
  if (column.type !== 'time') return (yield* valuesOf(run, column, ids)).map((value) => toSortKey(column, value));
  const times = yield* new ColumnCache(ids).values(
    run.context.source,
    yield* bindColumn(run, readColumn(column, 'time')),
  );
  return Array.from(times, (time) => (Number.isNaN(time) ? null : time));
}

export function* order(run: Run, { keys }: ScoresOf<'order'>, input: Plan): Task<Row[]> {
  const rows = yield* run.rows(input);
  const columns = yield* each(keys, (key) => sortValuesOf(run, key, rows));
  const compare = (i: number, j: number): number => {
    for (let k = 0; k < keys.length; k++) {
      const difference = compareCells(columns[k]![i], columns[k]![j], keys[k]!.descending);
      if (difference !== 0) return difference;
    }
    return i - j;
  };
  return (yield* run.context.slicer.sort([...rows.keys()], compare)).map((i) => rows[i]!);
}

/** Scores are added in the order of the input, so that the rounding is the same on every backend. */
const total = (rows: readonly Row[]): number => rows.reduce((sum, { score }) => sum + score, 0);

const AGGREGATE: Record<Aggregate, (rows: readonly Row[]) => number> = {
  max: (rows) => rows.reduce((most, { score }) => Math.max(most, score), -Infinity),
  min: (rows) => rows.reduce((least, { score }) => Math.min(least, score), Infinity),
  sum: total,
  mean: (rows) => total(rows) / rows.length,
  count: (rows) => rows.length,
};

export function* grouped(run: Run, { column, aggregate }: ScoresOf<'grouped'>, input: Plan): Task<Row[]> {
  const rows = yield* run.rows(input);
  refuseVectors(run, column);
  const groups = new Map<unknown, Row[]>();
  const { slicer } = run.context;
  yield* slicer.forEach(yield* valuesOf(run, column, idsOf(rows)), (value, i) => {
    const members = groups.get(toGroupKey(column, value)) ?? [];
    groups.set(toGroupKey(column, value), members);
    members.push(rows[i]!);
  });
  const scored = Array.from(groups.values(), (members) => ({
    members,
    score: AGGREGATE[aggregate](members) + 0,
    lowestId: idsOf(members).reduce((a, b) => (compareIds(a, b) <= 0 ? a : b)),
  }));
  if (scored.some(({ score }) => !Number.isFinite(score))) throw overflow();
  const sorted = yield* slicer.sort(scored, (a, b) => b.score - a.score || compareIds(a.lowestId, b.lowestId));
  return sorted.flatMap(({ members, score }) => members.map(({ id }) => ({ id, score })));
}
