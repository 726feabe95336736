/** JSON and arrays on PostgreSQL. Each is read as jsonb, and a path is always a bound value. */

import { sql } from 'kysely';
import { type Condition, type Field, type Sql, typed } from '../../../compiler/sql/fragments.js';
import { decodeJson } from '../../../compiler/sql/json.js';
import type { JsonDialect, JsonScalar } from '../../../compiler/sql/json-dialect.js';
import type { Path } from '../../../dsl/ast/field-names.js';

/** In strict mode, a key does not reach into an array, and a position does not reach into anything else. */
const pathText = (path: Path): string =>
  `strict $${path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${JSON.stringify(step)}`)).join('')}`;

function scalarOf(value: Sql): JsonScalar {
  const where = <T>(types: Sql, result: Sql): Sql<T> =>
    sql`(case when jsonb_typeof(${value}) in ${types} then ${result} end)`;
  const text = sql`${value} #>> '{}'`;
  // A JSON number has any size, and the cast to float8 fails for one that would round to zero or to infinity.
  const size = sql`abs(${value}::numeric)`;
  const number = sql`case when ${size} < 2.5e-324 then 0 when ${size} < 1.7976931348623158e308 then ${value}::numeric::float8 end`;
  return {
    text: typed(where(sql`('string')`, text), 'text'),
    number: typed(where(sql`('number')`, number), 'number'),
    truth: typed(where(sql`('boolean')`, sql`${value}::boolean::int`), 'integer'),
    digits: typed(where(sql`('number')`, text), 'text'),
    plain: typed(where(sql`('string', 'number')`, text), 'text'),
  };
}

/** @param version The server's major version. */
export function postgresJson(version: number): JsonDialect {
  // Before version 16 the server cannot test text without failing, so only text that looks like JSON is parsed.
  const isValid = (column: Field): Condition =>
    column.nesting
      ? sql`true`
      : version >= 16
        ? sql`pg_input_is_valid(${column}::text, 'jsonb')`
        : sql`${column}::text collate "C" ~ '^\\s*([{]\\s*["}].*|\\[.*\\]\\s*|".*"\\s*|true|false|null|-?(0|[1-9][0-9]*)([.][0-9]+)?)$'`;

  return {
    isValid,
    at(column, path) {
      const document = column.nesting
        ? column.nesting.kind === 'json'
          ? sql`${column}::jsonb`
          : sql`to_jsonb(${column})`
        : sql`(case when ${isValid(column)} then ${column}::text::jsonb end)`;
      const value =
        path.length === 0
          ? document
          : sql`jsonb_path_query_first(${document}, ${pathText(path)}::text::jsonpath, '{}', true)`;
      const isArray = sql`jsonb_typeof(${value}) = 'array'`;
      return {
        scalar: scalarOf(value),
        isPresent: sql`jsonb_typeof(${value}) <> 'null'`,
        some: (test) => sql`(case when ${isArray}
          then exists (select from jsonb_array_elements(${value}) as algebra_items(algebra_item) where ${test(scalarOf(sql`algebra_item`), true)})
          else ${test(scalarOf(value), false)} end)`,
        length: sql`(case when ${isArray} then jsonb_array_length(${value})::float8 end)`,
        output: { select: sql`nullif(${value}::text, 'null')`, decode: decodeJson },
      };
    },
  };
}
