/** The entries of a selector that name a day, a month or a year, and so keep every time in that period. */

import { type Period, parsePeriod } from '../values/time.js';
import { fieldOf, isLink, type RelationOperand, type Table } from './schema.js';
import { isTemporal, type Storage } from './table-info.js';

/** The period that a selector's value stands for, if any. Four digits are a year only in a column of times. */
export function getSelectorPeriod(
  table: Table,
  [column, value]: Table['selector'][number],
  storage: Storage | undefined,
): Period | undefined {
  const period = column === table.key ? undefined : parsePeriod(value);
  if (period?.unit !== 'year' || isTemporal(storage)) return period;
  const isTyped = isLink(table) || 'roles' in table;
  return isTyped && fieldOf(table as RelationOperand, column)?.type === 'time' ? period : undefined;
}

/** The columns in which a selector keeps only one value. With the key, they may be covered by a unique index. */
export function getFixedColumns(table: Table): string[] {
  return table.selector.flatMap((entry) => (getSelectorPeriod(table, entry, 'time') ? [] : entry[0]));
}
