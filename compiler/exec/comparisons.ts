/** Builds the bound masks from which the tests on one field are composed. */

import type { Comparison, Value } from '../../dsl/ast/node.js';
import type { ColumnRef } from '../catalog/schema.js';
import type { BoundExpr, Reading } from '../source/bound-expr.js';

/** A comparison with one literal, or with `in`, equality with any of several. */
export interface LiteralTest {
  readonly op: Comparison | 'in';
  readonly values: readonly Value[];
}

export const isOrdering = (op: LiteralTest['op']): op is Exclude<Comparison, '=='> => op !== '==' && op !== 'in';

export function buildComparison(column: ColumnRef, reading: Reading, { op, values }: LiteralTest): BoundExpr {
  return op === 'in' || values.length !== 1
    ? { kind: 'in', ...column, reading, values }
    : { kind: 'compare', ...column, reading, op, value: values[0]! };
}

export const buildAnd = (...inputs: BoundExpr[]): BoundExpr =>
  inputs.length === 1 ? inputs[0]! : { kind: 'and', inputs };

/** @param inputs At least one mask. */
export const buildOr = (inputs: readonly BoundExpr[]): BoundExpr =>
  inputs.length === 1 ? inputs[0]! : { kind: 'or', inputs };

export const buildNot = (input: BoundExpr): BoundExpr => ({ kind: 'not', input });

/** True for a value that `reading` can parse. */
export function buildReadableTest(column: ColumnRef, reading: Exclude<Reading, 'stored'>): BoundExpr {
  return { kind: 'compare', ...column, reading, op: '<', value: Number.MAX_VALUE };
}

/** Makes a combination of comparisons on `column` apply to one element, where the field may be a list. */
export function applyToOneElement(column: ColumnRef, mask: BoundExpr): BoundExpr {
  return column.path && 'inputs' in mask ? { kind: 'element', ...column, path: column.path, where: mask } : mask;
}
