/**
 * Scalar expressions: a mask gives each row a truth value, and a weight gives it a number. The logical plan and the
 * bound scan share these types, and each adds its own kinds of leaf through the parameter `Extra`.
 */

import type { SelectQueryNode } from 'kysely';
import type { Node } from '../../dsl/ast/node.js';
import type { FunctionName } from '../../dsl/functions/table.js';
import { type ColumnRef, refOf, type Table } from '../catalog/schema.js';
import type { Id } from '../values/rows.js';

/**
 * Reads a field for each row, giving NULL if the row has no value. A `time` is read as epoch milliseconds. `length` reads
 * the number of elements of a list, and `count` the number of rows of a link.
 */
export interface ColumnRead extends ColumnRef {
  readonly kind: 'column';
  readonly as: 'number' | 'time' | 'text' | 'length' | 'count';
  /** The value is divided by this. It is 1, except that binding sets it to the maximum of a normalised weight. */
  readonly divisor: number;
  /** The node that this came from, for printing. It is absent for a declared weight or a role. */
  readonly written?: Node;
}

/** A Kysely subquery from the app. As a mask it selects ids, and as a weight it selects `id` and `weight`. */
export interface Subquery {
  readonly kind: 'subquery';
  readonly as: 'mask' | 'weight';
  readonly select: SelectQueryNode;
}

export type Leaf =
  | Readonly<
      /** NaN stands for NULL. */
      | { kind: 'literal'; value: number }
      /** The row's present score, inside `formula` or `order`. */
      | { kind: 'score' }
      /** True for a row whose id occurs in `table`. */
      | { kind: 'member'; table: Table }
      | { kind: 'ids'; ids: readonly Id[] }
    >
  | Subquery;

/** A call of a scalar function. `args` has an entry for every parameter, including implicit ones such as `now`. */
export interface Call<Extra> {
  readonly kind: 'call';
  readonly name: FunctionName;
  readonly args: readonly ExprWith<Extra>[];
}

export type ExprWith<Extra> =
  | Leaf
  | Extra
  | Call<Extra>
  /** If `isLive` is set, each statement must evaluate the mask itself. A list of ids never replaces it. */
  | { readonly kind: 'and' | 'or'; readonly inputs: readonly ExprWith<Extra>[]; readonly isLive?: true }
  | { readonly kind: 'not'; readonly input: ExprWith<Extra> };

export const literal = (value: number): Extract<Leaf, { kind: 'literal' }> => ({ kind: 'literal', value });

export function readColumn(field: ColumnRef, as: ColumnRead['as']): ColumnRead {
  return { kind: 'column', ...refOf(field), as, divisor: 1 };
}
