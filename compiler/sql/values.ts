/** Comparisons for engines with typed columns. They follow SQLite, so that a mask keeps the same rows everywhere. */

import type { Comparison, Value } from '../../dsl/ast/node.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { isNumeric, isTemporal, type Storage } from '../catalog/table-info.js';
import { numberIn } from '../values/numerals.js';
import type { Id } from '../values/rows.js';
import { momentOf } from '../values/time.js';

export const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/**
 * Converts a value for comparison with a column: to a number for a numeric column, to epoch milliseconds for a time,
 * and otherwise to text. Text that is not a numeral stays text, even for a numeric column.
 */
export function coerce(storage: Storage | undefined, value: Value | bigint): string | number | bigint | null {
  if (value === null) return null;
  const plain = typeof value === 'boolean' ? Number(value) : value;
  if (isTemporal(storage)) return timeOf(plain);
  if (!isNumeric(storage)) return String(plain);
  const number = typeof plain === 'string' ? numberIn(plain) : plain;
  // A float32 column stores 4.1 rounded, so the 4.1 that is compared with it must be rounded in the same way.
  return storage === 'real' && typeof number !== 'string' ? Math.fround(Number(number)) : number;
}

function timeOf(value: string | number | bigint): number {
  const time = momentOf(value);
  if (Number.isFinite(time)) return time;
  throw new AlgebraError('bad_argument', `A time cannot be compared with ${excerpt(JSON.stringify(String(value)))}.`, {
    hint: 'Write it as "2026-03-04", as "2026-03-04T10:00:00Z", or as epoch seconds.',
  });
}

/** The result of `number op text` for text that is not a numeral. As in SQLite, every number sorts before any text. */
export function passesText(op: Comparison): boolean {
  return op === '<' || op === '<=';
}

export function wholeNumbers(values: readonly Id[]): bigint[] {
  return values.filter((value) => typeof value === 'bigint' || Number.isInteger(value)).map(BigInt);
}

export function isInt64(value: Id | null): value is number | bigint {
  return (
    (typeof value === 'bigint' || Number.isInteger(value)) &&
    Number(value) >= -(2 ** 63) &&
    (value as bigint) < 2n ** 63n
  );
}

/**
 * Flushes a query's tiniest entries to zero, so that no product underflows. They are too small to affect a float32
 * score.
 */
export function flushed(query: Float64Array): number[] {
  return Array.from(query, (value) => (Math.abs(value) < 1e-270 ? 0 : value));
}
