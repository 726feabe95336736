/** Masks and weights after binding, which replaces `now`, `support(S)` and the program's ids with concrete values. */

import type { Path } from '../../dsl/ast/field-names.js';
import type { Comparison, Value } from '../../dsl/ast/node.js';
import type { ColumnRef, LinkOperand, Table } from '../catalog/schema.js';
import type { Call, ColumnRead, ExprWith, Subquery } from '../ir/expr.js';
import type { OfKind } from '../ir/logical.js';
import type { Pattern } from '../values/pattern.js';
import type { Id } from '../values/rows.js';

/**
 * How a predicate reads its column:
 *
 * - `stored` compares the value as it is stored.
 * - `number` parses a number or a numeral, as a float64.
 * - `time` parses any supported form of time, as epoch milliseconds.
 * - `epoch` does the same for epoch numbers alone.
 * - `day` is `time` as whole days since 1970.
 *
 * All but the first give NULL if the value does not parse, and are compared with numbers.
 * The exception is `time` with text values, which are compared at full precision in the form of `exactTimeOf`.
 */
export type Reading = 'stored' | 'number' | 'time' | 'epoch' | 'day';

export interface BoundRead extends ColumnRead {
  /** For a link, the linked rows to read. */
  readonly where?: BoundExpr | undefined;
  /** For a link, how this process makes one number from those of a record's rows. A data source never sees it. */
  readonly aggregate?: 'max' | 'min' | 'sum' | 'mean';
}

type BoundLeaf = Readonly<
  | BoundRead
  | ({ kind: 'compare'; op: Comparison; value: Value; reading: Reading } & ColumnRef)
  /** If `elements` is given, it replaces the pattern for a list: the list passes if it has one of them. */
  | ({ kind: 'match'; pattern: Pattern; elements?: readonly Value[] } & ColumnRef)
  /** True for a row whose column is not NULL. */
  | ({ kind: 'present' } & ColumnRef)
  | ({ kind: 'in'; values: readonly Value[]; reading: Reading } & ColumnRef)
  /** True if the value, or in a list one element, passes `where`, which combines comparisons on this same field. */
  | ({ kind: 'element'; path: Path; where: BoundExpr } & ColumnRef)
  /** True for a record that has a linked row which passes `where`. */
  | { kind: 'exists'; table: LinkOperand; where: BoundExpr | undefined }
  /** True for a row whose column holds the id of a row of `target` that passes `where`. */
  | ({ kind: 'refers'; target: Table; where: BoundExpr | undefined } & ColumnRef)
  /** Epoch milliseconds. */
  | { kind: 'now'; value: number }
>;

export type BoundExpr = ExprWith<BoundLeaf>;
export type BoundCall = Call<BoundLeaf>;

/** A mask that tests the rows of one table, or that a subquery selects. The data source evaluates it. */
export type Predicate = OfKind<
  BoundExpr,
  'compare' | 'in' | 'match' | 'present' | 'element' | 'member' | 'exists' | 'refers' | 'subquery' | 'call'
>;

/** A column or a subquery from which the data source reads one number for each id. */
export type StoredNumbers = BoundRead | Subquery;

/** The conjunction of the masks that are defined. If there are none it returns undefined, which keeps every row. */
export function allOf(...given: (BoundExpr | undefined)[]): BoundExpr | undefined {
  const inputs = given.filter((mask) => mask !== undefined);
  return inputs.length > 1 ? { kind: 'and', inputs } : inputs[0];
}

export const withIds = (ids: readonly Id[]): BoundExpr => ({ kind: 'ids', ids });

export function operandsOf(expr: BoundExpr): readonly BoundExpr[] {
  if (expr.kind === 'call') return expr.args;
  if ('where' in expr && expr.where) return [expr.where];
  return expr.kind === 'not' ? [expr.input] : expr.kind === 'and' || expr.kind === 'or' ? expr.inputs : [];
}

/** Folds the `where` of an `element` mask, from its comparisons up. */
export function foldElementMask<T>(
  mask: BoundExpr,
  compare: (comparison: OfKind<BoundExpr, 'compare' | 'in'>) => T,
  combine: (kind: 'and' | 'or' | 'not', inputs: T[]) => T,
): T {
  if (mask.kind === 'compare' || mask.kind === 'in') return compare(mask);
  if (mask.kind !== 'and' && mask.kind !== 'or' && mask.kind !== 'not') throw misplacedExpr(mask);
  return combine(
    mask.kind,
    operandsOf(mask).map((input) => foldElementMask(input, compare, combine)),
  );
}

/** Whether the expression, or any part of it, passes a test. */
export function someExpr(expr: BoundExpr, test: (part: BoundExpr) => boolean): boolean {
  return test(expr) || operandsOf(expr).some((operand) => someExpr(operand, test));
}

/** The table whose rows a predicate tests. A function that gives a mask has a column as its first argument. */
export function tableOf(predicate: Exclude<Predicate, Subquery>): Table {
  return predicate.kind === 'call' ? (predicate.args[0] as ColumnRead).table : predicate.table;
}

/** The value of an argument that is the same for every row. */
export function constantOf(arg: BoundExpr): number {
  if (arg.kind === 'literal' || arg.kind === 'now') return arg.value;
  throw misplacedExpr(arg);
}

/** The internal error for a mask that is used as a number, or the reverse. The checker rejects all such programs. */
export function misplacedExpr({ kind }: BoundExpr): Error {
  return new Error(`Internal error: an expression of the kind ${kind} cannot stand here.`);
}
