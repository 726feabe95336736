/** JSON on SQLite, as text or as JSONB. A path is always a bound value. */

import { sql } from 'kysely';
import { type Sql, typed } from '../../../compiler/sql/fragments.js';
import { decodeJson } from '../../../compiler/sql/json.js';
import type { JsonDialect, JsonScalar } from '../../../compiler/sql/json-dialect.js';
import type { Path } from '../../../dsl/ast/field-names.js';

/** SQLite ends a quoted key at the first quote, even an escaped one, so a quote is written by its code. */
function pathText(path: Path): string {
  const key = (step: string): string =>
    JSON.stringify(step)
      .slice(1, -1)
      .replace(/\\./g, (pair) => (pair === '\\"' ? '\\u0022' : pair));
  return `$${path.map((step) => (typeof step === 'number' ? `[${step}]` : `."${key(step)}"`)).join('')}`;
}

/** @param type The value's type, as `json_type` names it. */
function scalarOf(type: Sql, value: Sql): JsonScalar {
  const where = <T>(types: Sql, result: Sql): Sql<T> => sql`(case when ${type} in ${types} then ${result} end)`;
  const finite = sql`nullif(nullif(cast(${value} as real), 9e999), -9e999)`;
  return {
    text: typed(where(sql`('text')`, value), 'text'),
    number: typed(where(sql`('integer', 'real')`, finite), 'number'),
    truth: typed(where(sql`('true', 'false')`, value), 'integer'),
    digits: typed(where(sql`('integer')`, sql`cast(${value} as text)`), 'text'),
    plain: where(sql`('text', 'integer', 'real')`, value),
  };
}

/** The flags accept JSON text and well-formed JSONB. */
const isValid = (column: Sql): Sql<boolean> => sql`json_valid(${column}, 9)`;

export const json: JsonDialect = {
  isValid,
  at(column, steps) {
    const document = sql`iif(${isValid(column)}, ${column}, null)`;
    const path = pathText(steps);
    const type = sql`json_type(${document}, ${path})`;
    const scalar = scalarOf(type, sql`json_extract(${document}, ${path})`);
    const element = scalarOf(sql`algebra_item.type`, sql`algebra_item.atom`);
    return {
      scalar,
      isPresent: sql`${type} <> 'null'`,
      some: (test) => sql`(case when ${type} = 'array'
        then exists (select 1 from json_each(${column}, ${path}) as algebra_item where ${test(element, true)})
        else ${test(scalar, false)} end)`,
      length: sql`(case when ${type} = 'array' then cast(json_array_length(${column}, ${path}) as real) end)`,
      output: { select: sql`nullif(${document} -> ${path}, 'null')`, decode: decodeJson },
    };
  },
};
