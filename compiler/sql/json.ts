/** Tests and reads of a field, which may be a plain column or a value inside JSON. */

import { sql } from 'kysely';
import { SWAPPED } from '../../dsl/ast/constructors.js';
import type { Comparison, Value } from '../../dsl/ast/node.js';
import type { ColumnPath } from '../catalog/schema.js';
import { parseJson } from '../values/json.js';
import type { Dialect } from './dialect.js';
import { type Condition, type Field, type TableAlias, typed } from './fragments.js';
import type { JsonScalar } from './json-dialect.js';
import { balanced } from './tables.js';

/** A field as one SQL value. At a path, that is the string or the number there, and NULL for anything else. */
export function plainField({ json }: Dialect, row: TableAlias, { column, path }: ColumnPath): Field {
  return path ? json.at(row.column(column), path).scalar.plain : row.column(column);
}

/** A field whose text is wanted. At a path, a value that is not a string is NULL. */
export function textField({ json }: Dialect, row: TableAlias, { column, path }: ColumnPath): Field {
  return path ? json.at(row.column(column), path).scalar.text : row.column(column);
}

export function outputOf(
  dialect: Dialect,
  row: TableAlias,
  { column, path }: ColumnPath,
): ReturnType<Dialect['output']> {
  return path ? dialect.json.at(row.column(column), path).output : dialect.output(row.column(column));
}

/** A tree holds an integer past 2^53 as its digits, so such a text may mean either a string or a number. */
export const isLargeInteger = (value: Value): value is string =>
  typeof value === 'string' && /^-?[1-9]\d{15,18}$/.test(value) && !Number.isSafeInteger(Number(value));

/**
 * Tests a JSON value against literals, each of which can match only a value of its own type. An integer past 2^53 may
 * only be tested for equality.
 *
 * @param test Compares one reading of the value with the literals of that type.
 */
export function byType(
  item: JsonScalar,
  values: readonly Value[],
  test: (field: Field, values: readonly Value[]) => Condition,
): Condition {
  const large = values.filter(isLargeInteger);
  const groups: [Field, readonly Value[]][] = [
    [item.text, values.filter((value) => typeof value === 'string')],
    [item.number, values.filter((value) => typeof value === 'number')],
    [item.truth, values.filter((value) => typeof value === 'boolean')],
    [item.digits, large],
  ];
  const tests = groups.flatMap(([field, some]) => (some.length > 0 ? [test(field, some)] : []));
  return tests.length > 0 ? balanced(tests, 'or') : sql<boolean>`(1 = 0)`;
}

/** Orders a JSON value and an integer past 2^53. Where both round to the same float64, their digits decide. */
export function compareLargeInteger(
  { compare }: Dialect,
  item: JsonScalar,
  op: Exclude<Comparison, '=='>,
  digits: string,
): Condition {
  const rounded = Number(digits);
  const toStrict = (each: Comparison): Comparison => (each.startsWith('<') ? '<' : '>');
  const onMagnitude = rounded < 0 ? SWAPPED[op] : op;
  const stored = typed(sql`coalesce(${item.digits}, ${String(BigInt(rounded))})`, 'text');
  const length = typed(sql`length(${stored})`, 'integer');
  return sql`(${compare(item.text, op, digits)} or ${compare(item.number, toStrict(op), rounded)}
    or (${compare(item.number, '==', rounded)} and (${compare(length, toStrict(onMagnitude), digits.length)}
      or (${compare(length, '==', digits.length)} and ${compare(stored, onMagnitude, digits)}))))`;
}

/** Parses JSON text that a database has returned. */
export function decodeJson(text: unknown): unknown {
  return text === null ? null : parseJson(text as string);
}
