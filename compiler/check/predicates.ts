/** Checks the tests of one field against values that the program writes. */

import { make } from '../../dsl/ast/constructors.js';
import type { NodeOf, Value } from '../../dsl/ast/node.js';
import type { ColumnType } from '../../dsl/contract/declarations.js';
import { type AlgebraError, excerpt, faultAt, locate, spanOf } from '../../dsl/errors/errors.js';
import { printField } from '../../dsl/text/print.js';
import { fieldOf, isLink, type NamedColumn, type RelationOperand, type Schema } from '../catalog/schema.js';
import { momentOf } from '../values/time.js';
import { checkField } from './fields.js';
import type { Checked, Inference } from './types.js';

const NUMBER = {
  wanted: 'a number',
  fits: (value: Value) => typeof value === 'number' || (typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value)),
};
const TYPES: Record<ColumnType, { wanted: string; fits: (value: Value) => boolean }> = {
  json: { wanted: 'a value', fits: () => true },
  list: { wanted: 'a value', fits: () => true },
  integer: NUMBER,
  number: NUMBER,
  text: { wanted: 'text', fits: (value) => typeof value !== 'boolean' },
  boolean: { wanted: 'true or false', fits: (value) => typeof value === 'boolean' || value === 0 || value === 1 },
  time: {
    wanted: 'a quoted "2026", "2026-03-04" or "2026-03-04T10:00:00Z", or epoch seconds',
    fits: (value) => Number.isFinite(momentOf(value)),
  },
};

/** The type of the values that a field is compared with. For a list, that is the type of its elements. */
export function comparedType({ type, element }: NamedColumn): ColumnType | undefined {
  return type === 'list' ? element : type;
}

export function checkPredicate({ schema, scope }: Inference, node: NodeOf<'compare' | 'in'>): Checked {
  const column = checkField(node, node.column, schema, scope.link);
  const type = comparedType(column);
  if (node.kind === 'compare' && node.value === null && node.op !== '==') {
    const name = printField(node.column);
    const hint = `To test for a value, write ${name} is null or ${name} is not null.`;
    throw faultAt(node, 'bad_argument', `${name} ${node.op} null is true for no row, since null has no order.`, hint);
  }
  for (const value of node.kind === 'in' ? node.values : [node.value]) {
    // A contract may give a boolean column the type `number`. Only the catalog knows how the column is stored, so
    // `bindPredicate` checks this case.
    if (type === 'number' && typeof value === 'boolean') continue;
    if (value === null || type === undefined || TYPES[type].fits(value)) continue;
    if (node.kind === 'in' || typeof value !== 'string' || !schema.field(value)) throw wrongValue(node, type, value);
    const hint = `A bare word is text. To compare two columns, write ${printField(node.column)} ${node.op} (${printField(value)}).`;
    throw wrongValue(node, type, value, hint);
  }
  return { kind: 'mask', plan: { kind: 'predicate', column, written: node, isInner: scope.link !== undefined } };
}

/** A weight or the score has one value for each record, so its range is a plain conjunction. */
export function checkRange(checker: Inference, node: NodeOf<'range'>): Checked {
  const inputs = node.inputs.map(
    (bound) => checker.expect(locate(make({ ...bound }), spanOf(node)), 'mask', 'between').plan,
  );
  const isOnField = inputs.every(({ kind }) => kind === 'predicate' || kind === 'relative');
  return { kind: 'mask', plan: { kind: isOnField ? 'range' : 'and', inputs } };
}

/** True for the name of a link's column, or of a path into a JSON column. */
export function namesNestedField(name: string, schema: Schema): boolean {
  const field = schema.field(name);
  if (!field) return false;
  return isLink(field.table) || fieldOf(field.table as RelationOperand, field.column)?.type === 'json';
}

export function checkTextTest({ schema, scope }: Inference, node: NodeOf<'match'>): Checked {
  const column = checkField(node, node.column, schema, scope.link);
  const type = comparedType(column);
  const testsElement = node.test === 'contains' && (column.type === 'list' || node.column === column.table.name);
  if (type !== undefined && type !== 'text' && type !== 'json' && !testsElement) throw notText(node, `of type ${type}`);
  return { kind: 'mask', plan: { kind: 'predicate', column, written: node, isInner: scope.link !== undefined } };
}

/** @param is What the column is instead, such as "of type time". */
export function notText(node: NodeOf<'match'>, is: string): AlgebraError {
  const name = printField(node.column);
  const hint = `Compare it instead, as in ${name} == a, or ${name} >= a & ${name} < b.`;
  return faultAt(node, 'bad_argument', `${node.test} tests text, but the column ${name} is ${is}.`, hint);
}

export function wrongValue(
  node: NodeOf<'compare' | 'in'>,
  type: ColumnType,
  value: Value,
  hint = `Compare it with ${TYPES[type].wanted}.`,
): AlgebraError {
  const message = `The column ${node.column} is of type ${type}, so it cannot be compared with ${excerpt(JSON.stringify(value))}.`;
  return faultAt(node, 'bad_argument', message, hint);
}
