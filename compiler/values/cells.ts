/** The order of stored values, for sorting by a column. It is the same whichever engine the values came from. */

import { stringifyJson } from './json.js';
import { compareIds, type Id } from './rows.js';

function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const at = a.findIndex((byte, i) => byte !== b[i]);
  return at < 0 || at >= b.length ? a.length - b.length : a[at]! - b[at]!;
}

/** NaN, which a server can store, is greater than every other number. */
const rankOf = (value: unknown): number =>
  typeof value === 'object'
    ? 3 + Number(value instanceof Uint8Array)
    : typeof value === 'string'
      ? 2
      : Number.isNaN(value)
        ? 1
        : 0;

const scalar = (value: unknown): Id =>
  typeof value === 'boolean' ? Number(value) : typeof value === 'object' ? stringifyJson(value) : (value as Id);

/**
 * Ascending, numbers come first, by value. Text follows, by its UTF-8 bytes, then JSON arrays and objects, and then BLOBs. NULL comes last in both
 * directions.
 */
export function compareCells(a: unknown, b: unknown, descending = false): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (descending) return compareCells(b, a);
  if (a instanceof Uint8Array && b instanceof Uint8Array) return compareBytes(a, b);
  return rankOf(a) - rankOf(b) || compareIds(scalar(a), scalar(b));
}
