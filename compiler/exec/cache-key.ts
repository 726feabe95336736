/** Keys for the values that are cached until the data changes. */

import type { Table } from '../catalog/schema.js';
import type { Catalog } from '../catalog/table-info.js';
import { type BoundExpr, operandsOf } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Step } from '../source/scan.js';
import { remember, type Task } from '../source/task.js';

export type Dependency = Table | BoundExpr | Step | undefined;

/**
 * The cache key for the value named `label`, given the tables, masks, weights and steps that it depends on. Returns
 * undefined if the value must not be cached:
 *
 * - A value that reads a volatile table or a subquery may change without a write.
 * - A value that depends on a list of ids or on the clock is unlikely to be needed again.
 */
export function cacheKey(catalog: Catalog, label: string, ...dependencies: Dependency[]): string | undefined {
  return joinKeys(catalog, label, dependencies);
}

function joinKeys(catalog: Catalog, label: string, dependencies: readonly Dependency[]): string | undefined {
  let key = `${label}(`;
  for (const dependency of dependencies) {
    const inner = dependency ? keyOf(catalog, dependency) : '-';
    if (inner === undefined) return undefined;
    key += `${inner},`;
  }
  return `${key})`;
}

/** A name with its length in front, so that no name can be mistaken for another part of a key. */
const delimited = (name: string): string => `${name.length}:${name}`;

/** Memoises keys so that a long mask is serialised once. None can go stale, because every run binds its masks anew. */
const keysOfLongMasks = new WeakMap<object, string | undefined>();

function keyOf(catalog: Catalog, part: NonNullable<Dependency>): string | undefined {
  if ('relation' in part) return catalog.table(part).volatile ? undefined : delimited(part.name);
  if (part.kind !== 'and' && part.kind !== 'or' && part.kind !== 'in') return newKey(catalog, part);
  if (!keysOfLongMasks.has(part)) keysOfLongMasks.set(part, newKey(catalog, part));
  return keysOfLongMasks.get(part);
}

function newKey(catalog: Catalog, part: BoundExpr | Step): string | undefined {
  return describe(part, (fields, dependencies = []) => joinKeys(catalog, `${part.kind} ${fields}`, dependencies));
}

/** These dependencies and all of theirs, down to the tables. It is complete if they have a cache key. */
export function partsOf(dependencies: readonly Dependency[]): NonNullable<Dependency>[] {
  return dependencies.flatMap((part) => {
    if (!part || 'relation' in part) return part ?? [];
    return [part, ...(describe(part, (_, inner = []) => partsOf(inner)) ?? [])];
  });
}

/** Passes a part's own fields and its direct dependencies to `key`. Undefined for a part that must not be cached. */
function describe<T>(
  part: BoundExpr | Step,
  key: (fields: string | number, dependencies?: readonly Dependency[]) => T,
): T | undefined {
  switch (part.kind) {
    case 'ids':
    case 'now':
    case 'score':
    case 'subquery':
      return undefined;
    case 'literal':
      return key(part.value);
    case 'column':
      return key(JSON.stringify([part.column, part.path, part.as, part.divisor, part.aggregate]), [
        part.table,
        part.where,
      ]);
    case 'member':
      return key('', [part.table]);
    case 'compare':
      return key(JSON.stringify([part.column, part.path, part.op, part.value, part.reading]), [part.table]);
    case 'in':
      return key(JSON.stringify([part.column, part.path, part.values, part.reading]), [part.table]);
    case 'match':
      return key(JSON.stringify([part.column, part.path, part.pattern, part.elements]), [part.table]);
    case 'present':
      return key(JSON.stringify([part.column, part.path]), [part.table]);
    case 'element':
    case 'exists':
      return key('', [part.table, part.where]);
    case 'refers':
      return key(delimited(part.column), [part.table, part.target, part.where]);
    case 'and':
    case 'or':
    case 'not':
      return key('', operandsOf(part));
    case 'call':
      return key(part.name, part.args);
    case 'times':
    case 'plus':
      return key('', [part.by]);
    case 'divide':
      return key(part.by);
    case 'threshold':
      return key(part.min);
  }
}

/** The value of `task`, from the data source's cache if it is there. */
export function* cached<T>(
  source: DataSource,
  label: string,
  dependencies: Dependency[],
  task: () => Task<T>,
): Task<T> {
  const key = joinKeys(source, label, dependencies);
  const { value } = yield* remember(source.cache, key, () => boxed(task()));
  return value;
}

/** The cache holds only objects, and a value may be a number or undefined. */
function* boxed<T>(task: Task<T>): Task<{ value: T }> {
  return { value: yield* task };
}
