/** Finds the rows that share a column's value with some others, without scanning a table that has no index on it. */

import { type ColumnRef, isLink } from '../catalog/schema.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import { ready, remember, type Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { stringifyJson } from '../values/json.js';
import type { Id } from '../values/rows.js';
import { cacheKey } from './cache-key.js';
import type { Context } from './context.js';
import { countRows } from './reads.js';

/** Converts a stored value to a Map key. Objects such as BLOBs and dates are serialised, so they compare by value. */
export function valueKey(value: unknown): unknown {
  return typeof value === 'object' && value !== null ? `\0${stringifyJson(value)}` : value;
}

/** What is known of one column in one version of the data. */
interface Account {
  /** The time that the data source has spent on lookups. */
  milliseconds: number;
  /** The ids that have each value, by its `valueKey`. */
  members?: Map<unknown, Id[]>;
}

/**
 * The rows that pass the filter and have the value of a row in `ids`.
 *
 * Ski-rental rule: a run on the kernel backend loads the column once its lookups have taken as long as that would. The
 * account is kept in time and not in rows, because only the time shows whether the database has an index to use.
 */
export function* rowsSharing(
  { source, planner }: Context,
  column: ColumnRef,
  ids: readonly Id[],
  filter: BoundExpr | undefined,
): Task<{ id: Id; value: unknown }[]> {
  const mayHold = planner.backend === 'kernel' && !isLink(column.table) && !column.path;
  const key = mayHold ? cacheKey(source, `groups ${JSON.stringify(column.column)}`, column.table) : undefined;
  const account = yield* remember<Account>(source.cache, key, () => ready({ milliseconds: 0 }));
  if (!account.members && account.milliseconds > 0) {
    const affordable = Math.min(account.milliseconds * THRESHOLDS.groupRowsPerMillisecond, THRESHOLDS.heldRows);
    if ((yield* countRows(source, column.table)) <= affordable) account.members = yield* readMembers(source, column);
  }
  const { members } = account;
  if (members) {
    const values = (yield* source.read(column.table, [column.column], withIds(ids))).map(([, value]) =>
      valueKey(value),
    );
    const candidates = [...new Set(values)].flatMap((value) => members.get(value) ?? []);
    return yield* source.sharing(column, ids, allOf(withIds(candidates), filter));
  }
  const start = performance.now();
  const rows = yield* source.sharing(column, ids, filter);
  account.milliseconds += performance.now() - start;
  return rows;
}

function* readMembers(source: DataSource, { table, column }: ColumnRef): Task<Map<unknown, Id[]>> {
  const members = new Map<unknown, Id[]>();
  for (const [id, value] of yield* source.read(table, [column], { kind: 'present', table, column })) {
    const key = valueKey(value);
    if (!members.get(key)?.push(id)) members.set(key, [id]);
  }
  return members;
}
