/** `count` and `facets`, which describe the rows of a plan and do not return them. */

import type { NamedColumn } from '../catalog/schema.js';
import type { Plan } from '../plan/physical.js';
import { each, type Task } from '../source/task.js';
import { compareCells } from '../values/cells.js';
import { tryParseJson } from '../values/json.js';
import { idsOf } from '../values/rows.js';
import type { Executor } from './executor.js';
import { assertValidJson, withNesting } from './fields.js';
import { refuseVectors } from './order-and-groups.js';
import { countRows } from './reads.js';
import { toGroupKey } from './sort-keys.js';

/**
 * A value of a column, and the number of rows that have it.
 *
 * @example for (const { value, count } of (await corpus.facets(S, ['text'])).text) console.log(value, count);
 */
export interface Facet<Value = unknown> {
  value: Value;
  count: number;
}

export function* count(run: Executor, plan: Plan): Task<number> {
  // The data source can count the records of a mask without returning them.
  const isListing = plan.kind === 'scan' && plan.source.kind === 'records' && plan.steps.length === 0;
  const scan = isListing ? yield* run.bind(plan) : undefined;
  if (scan?.source.kind !== 'records') return (yield* run.rows(plan)).length;
  return Math.min(scan.limit, yield* countRows(run.context.source, scan.source.table, scan.filter));
}

/** In a column that has no type, text that is a JSON array is a list, as it is in a mask. */
function parseArrayText({ type, path, column, table }: NamedColumn, value: unknown): unknown {
  if (type !== undefined || path || column === table.key || typeof value !== 'string') return value;
  return (value.startsWith('[') && tryParseJson(value)) || value;
}

/**
 * For each field, its values among the plan's rows: the most frequent first, and then by value, with NULL last. A row
 * counts once for each distinct element of a list, and for each distinct value among its linked rows.
 */
export function* facets(run: Executor, plan: Plan, columns: readonly NamedColumn[]): Task<Facet[][]> {
  const { source, records, slicer } = run.context;
  const ids = idsOf(yield* run.rows(plan));
  const fields = columns.map((column) => withNesting(source, column));
  for (const column of columns) refuseVectors(run, column);
  for (const field of fields) yield* assertValidJson(run, field);
  const columnValues = yield* records.values(fields, ids, run.scope);
  return yield* each([...columnValues.entries()], function* ([i, values]) {
    const getKey = (value: unknown): unknown => toGroupKey(fields[i]!, value);
    const counted = new Map<unknown, Facet>();
    yield* slicer.forEach(values, (stored) => {
      const cell = parseArrayText(fields[i]!, stored);
      const distinct = Array.isArray(cell) ? new Map(cell.flat().map((item) => [getKey(item), item])).values() : [cell];
      for (const value of distinct) {
        const facet = counted.get(getKey(value)) ?? { value, count: 0 };
        counted.set(getKey(value), facet);
        facet.count++;
      }
    });
    const byType = (a: Facet, b: Facet): number =>
      Number(typeof b.value === 'boolean') - Number(typeof a.value === 'boolean');
    return yield* slicer.sort(
      [...counted.values()],
      (a, b) => b.count - a.count || compareCells(a.value, b.value) || byType(a, b),
    );
  });
}
