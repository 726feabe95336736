import type { SelectQueryNode } from 'kysely';
import { make } from '../ast/constructors.js';
import type { Node } from '../ast/node.js';
import { AlgebraError } from '../errors/errors.js';
import { copyData } from './copy.js';

/** A Kysely `SelectQueryBuilder` whose rows are `Row`. */
export interface Subquery<Row> {
  readonly expressionType?: Row | undefined;
  toOperationNode(): SelectQueryNode;
}

// A copy that came through JSON is not in here, so data from outside can never carry SQL.
const fromCode = new WeakSet<SelectQueryNode>();

export function subquery(as: 'mask' | 'weight', builder: Subquery<object>): Node {
  // Kysely freezes its nodes, but not a Buffer, a Date or an array that one of them holds as a parameter.
  const select = copyData(builder?.toOperationNode?.());
  if (select?.kind !== 'SelectQueryNode') {
    throw new AlgebraError('wrong_kind', `${as}() takes a name or a Kysely select query.`, {
      hint: 'Pass the query builder itself, without calling execute() or as().',
    });
  }
  if (as === 'mask' && (select.selections?.length ?? 0) > 1) {
    throw new AlgebraError('bad_argument', 'The subquery of a mask selects more than one column.', {
      hint: 'Select only the ids.',
    });
  }
  fromCode.add(select);
  return make({ kind: 'subquery', as, select });
}

export function isFromCode(select: SelectQueryNode): boolean {
  return fromCode.has(select);
}
