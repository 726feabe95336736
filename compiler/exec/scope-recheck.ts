/**
 * A server may give each statement of a run its own snapshot, so a row can leave the scope of `within` after the scan
 * that returned it. Every later lookup by id therefore tests the scope again, and treats such a row as deleted.
 */

import { allOf, type BoundExpr, tableOf, withIds } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import { readIds } from './reads.js';

/** The mask to add to a lookup by id. An engine that has the kernel restarts a run after a write, so it needs none. */
export function getRecheckMask(source: DataSource, scope: BoundExpr | undefined): BoundExpr | undefined {
  return scope && !source.kernel ? { kind: 'and', inputs: [scope], isLive: true } : undefined;
}

/** The same data source, with the scope added to the lookups that take no filter. */
export function confineLookups(source: DataSource, scope: BoundExpr | undefined): DataSource {
  const mask = getRecheckMask(source, scope);
  if (!mask) return source;
  const lookups: Pick<DataSource, 'matching' | 'numbers'> = {
    matching: (predicate, among) =>
      among && predicate.kind !== 'subquery'
        ? readIds(source, tableOf(predicate), allOf(withIds(among), predicate, mask))
        : source.matching(predicate, among),
    numbers: (stored, among) =>
      source.numbers(
        among && stored.kind === 'column' ? { ...stored, where: allOf(stored.where, mask) } : stored,
        among,
      ),
  };
  return Object.assign(Object.create(source), lookups);
}
