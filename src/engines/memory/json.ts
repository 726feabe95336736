/** Values inside JSON. Each matches only a literal of its own type, as on the SQL engines. */

import { tryParseJson } from '../../../compiler/values/json.js';
import type { Path } from '../../../dsl/ast/field-names.js';
import type { Comparison, Value } from '../../../dsl/ast/node.js';
import { isObject } from '../../api/options.js';
import { type Cell, comparisonWith, isLargeInteger } from './cells.js';
import type { StoredRow } from './table.js';

/** The value that a cell holds as JSON, or undefined if it holds something else. */
export function parseCell(cell: Cell): unknown {
  if (typeof cell === 'string') return tryParseJson(cell);
  return cell instanceof Uint8Array ? undefined : cell;
}

/** The value at a path, or null if there is none. */
export function follow(document: unknown, path: Path): unknown {
  let value = document;
  for (const step of path) {
    const hasStep = typeof step === 'number' ? Array.isArray(value) : isObject(value) && Object.hasOwn(value, step);
    value = hasStep ? (value as Record<string | number, unknown>)[step] : null;
  }
  return value ?? null;
}

/** The value at a path in a row's cell. Each cell is parsed once, so the value must not be handed to the app. */
export function valueAt(row: StoredRow, position: number, path: Path): unknown {
  row.parsed ??= [];
  row.parsed[position] ??= parseCell(row.cells[position] ?? null);
  return follow(row.parsed[position], path);
}

/** A string or a number as itself, and any other value as NULL. */
export function plainOf(value: unknown): Cell {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint' ? value : null;
}

export function finiteOf(value: unknown): number | null {
  return (typeof value === 'number' || typeof value === 'bigint') && Number.isFinite(Number(value))
    ? Number(value)
    : null;
}

export function jsonComparison(op: Comparison, values: readonly Value[]): (value: unknown) => boolean {
  const numbers = values.filter((value) => typeof value === 'number');
  const onInteger = comparisonWith(op, values.filter(isLargeInteger).map(BigInt));
  const onText = comparisonWith(
    op,
    values.filter((value) => typeof value === 'string'),
  );
  const onTruth = comparisonWith(op, values.filter((value) => typeof value === 'boolean').map(Number));
  const onNumber = comparisonWith(op, numbers);
  return (value) => {
    if (typeof value === 'string') return onText(value);
    if (typeof value === 'boolean') return onTruth(Number(value));
    const number = finiteOf(value);
    const isExact = typeof value === 'bigint' || (op !== '==' && number !== null);
    return (isExact && onInteger(value as number | bigint)) || onNumber(number);
  };
}
