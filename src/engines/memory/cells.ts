/** How a stored value is compared, and read as a number or a time. The rules are SQLite's, so a mask keeps the same rows. */

import { isNumeric, type KeyType, type Storage } from '../../../compiler/catalog/table-info.js';
import type { Reading } from '../../../compiler/source/bound-expr.js';
import { compareCells } from '../../../compiler/values/cells.js';
import { DAY } from '../../../compiler/values/numbers.js';
import { numberIn, toInteger } from '../../../compiler/values/numerals.js';
import { compareIds, type Id } from '../../../compiler/values/rows.js';
import { exactTimeOf, toMilliseconds } from '../../../compiler/values/time.js';
import type { Comparison, Value } from '../../../dsl/ast/node.js';

/** A stored value. A boolean is 0 or 1, JSON is text, a vector is float32 bytes, and an integer is a bigint only past 2^53. */
export type Cell = string | number | bigint | Uint8Array | null;

export type CellTest = (cell: Cell) => boolean;

const HOLDS: Readonly<Record<Comparison, (order: number) => boolean>> = {
  '==': (order) => order === 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** The number that a value is or spells, if any. */
export function numeralOf(cell: Cell): number | bigint | undefined {
  const value = typeof cell === 'string' ? numberIn(cell.trim()) : cell;
  if (typeof value === 'bigint') return toInteger(value) as number | bigint;
  return typeof value === 'number' ? value : undefined;
}

export const holdsFiniteNumber: CellTest = (cell) => Number.isFinite(Number(numeralOf(cell)));

/** A value that is not a number reads as 0. A run refuses such a value in any row that it can see. */
export const numberOf = (cell: Cell): number | null => (cell === null ? null : Number(numeralOf(cell) ?? 0));

/** A value as an id of the given type. Text that is not a numeral stays text, and so equals no integer id. */
export function idOf(cell: Cell, type: KeyType): Id {
  return type === 'text' ? String(cell) : (numeralOf(cell) ?? String(cell));
}

/** A program may write a time in more ways than this, but a stored one must be in ISO 8601. */
const STORED_TIME = /^ *\d{4}-\d\d-\d\d(?:[T ]+\d\d:\d\d(?::\d\d(?:\.\d+)?)? *(?:[Zz]|[-+]\d\d(?::?\d\d)?)?)? *$/;

/** Epoch milliseconds, or null if the value is not a time. */
export function timeOf(cell: Cell): number | null {
  const isWritten = typeof cell === 'string' && STORED_TIME.test(cell);
  const time = toMilliseconds(isWritten ? cell : Number(numeralOf(cell)));
  return Number.isNaN(time) ? null : time;
}

/** Converts a stored value as a comparison with `literal` needs it. See `Reading`. */
export function readerFor(reading: Exclude<Reading, 'stored'>, literal: Value | undefined): (cell: Cell) => Cell {
  if (reading === 'number') return (cell) => (holdsFiniteNumber(cell) ? numberOf(cell) : null);
  if (reading === 'day')
    return (cell) => {
      const time = timeOf(cell);
      return time === null ? null : Math.floor(time / DAY);
    };
  if (reading === 'epoch') return (cell) => (holdsFiniteNumber(cell) ? timeOf(cell) : null);
  if (typeof literal !== 'string') return timeOf;
  return (cell) => (holdsFiniteNumber(cell) || timeOf(cell) === null ? null : exactTimeOf(cell as string));
}

/** A tree holds an integer past 2^53 as its digits, so such a text may mean either a string or a number. */
export const isLargeInteger = (value: unknown): value is string =>
  typeof value === 'string' && /^-?[1-9]\d{15,18}$/.test(value) && !Number.isSafeInteger(Number(value));

/** True for a value that stands in this relation to any of the literals. Numbers sort before text, and NULL passes nothing. */
export function comparisonWith(op: Comparison, literals: readonly Id[]): CellTest {
  if (op === '==') {
    // A float64 past 2^53 equals the integer of the same value.
    const keyOf = (value: Cell): Cell =>
      typeof value === 'number' && Math.abs(value) >= 2 ** 53 && Number.isFinite(value) ? BigInt(value) : value;
    const wanted = new Set(literals.map(keyOf));
    return (cell) => wanted.has(keyOf(cell));
  }
  const [holds, [literal]] = [HOLDS[op], literals];
  if (literal === undefined) return () => false;
  return (cell) =>
    cell !== null && holds(typeof cell === 'object' ? compareCells(cell, literal) : compareIds(cell, literal));
}

/** As `comparisonWith`, after the literals have been converted to the type of the column, as by SQLite's affinity. */
export function columnComparison(storage: Storage | undefined, op: Comparison, values: readonly Value[]): CellTest {
  const literals = values
    .filter((value) => value !== null)
    .map((value) => (typeof value === 'boolean' ? +value : value));
  if (storage === 'text') return comparisonWith(op, literals.map(String));
  if (isNumeric(storage))
    return comparisonWith(
      op,
      literals.map((value) => numeralOf(value) ?? value),
    );
  const onText = comparisonWith(op, literals);
  const onOthers = comparisonWith(
    op,
    literals.map((value) => (isLargeInteger(value) ? BigInt(value) : value)),
  );
  return (cell) => (typeof cell === 'string' ? onText(cell) : onOthers(cell));
}
