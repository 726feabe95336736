/** Arrays on every version of ClickHouse, and JSON from version 22, which has the functions to read it by type. */

import { sql } from 'kysely';
import { Inert, isFractional, isTemporal, type Storage } from '../../../compiler/catalog/table-info.js';
import type { Dialect } from '../../../compiler/sql/dialect.js';
import { type Field, type Sql, typed } from '../../../compiler/sql/fragments.js';
import { decodeJson } from '../../../compiler/sql/json.js';
import type { JsonDialect, JsonScalar, JsonValue } from '../../../compiler/sql/json-dialect.js';
import type { Path } from '../../../dsl/ast/field-names.js';

const FIRST_WITH_JSON = 22;

const ITEM = sql`algebra_item`;
const nothing = <T>(type: string, storage: Storage): Field<T> =>
  typed(sql<T>`cast(null as Nullable(${sql.raw(type)}))`, storage);

const NO_SCALAR: JsonScalar = {
  text: nothing('String', 'text'),
  number: nothing('Float64', 'number'),
  truth: nothing('UInt8', 'integer'),
  digits: nothing('String', 'text'),
  plain: nothing('String', 'text'),
};

function elementOf(storage: Storage, value: Sql): JsonScalar {
  const text = typed(sql`toString(${value})`, 'text');
  const plain = typed(sql`${value}`, storage);
  if (storage === 'boolean') return { ...NO_SCALAR, truth: typed(sql`toUInt8(${value})`, 'integer') };
  if (storage !== 'integer' && !isFractional(storage))
    return { ...NO_SCALAR, text, plain: isTemporal(storage) ? plain : text };
  // The storage `real` makes a literal round to float32 before it is compared, as the element did.
  const number = typed(sql<number>`toFloat64(${value})`, storage === 'real' ? storage : 'number');
  return { ...NO_SCALAR, number, plain, ...(storage === 'integer' && { digits: text }) };
}

function inArray(column: Field, element: Storage, output: Dialect['output']): JsonValue {
  const { select, decode } = output(typed(sql`${ITEM}`, element));
  return {
    scalar: NO_SCALAR,
    isPresent: sql`(1 = 1)`,
    // A condition that does not use the element is a constant, which some versions refuse as the body of a lambda.
    some: (test) =>
      sql`arrayExists(${ITEM} -> ifNull(${test(elementOf(element, ITEM), true)}, 0) or ignore(${ITEM}), ${column})`,
    length: sql`toFloat64(length(${column}))`,
    output: {
      select: sql`arrayMap(${ITEM} -> ${select}, ${column})`,
      decode: (items) => (items as unknown[]).map(decode),
    },
  };
}

/** @param raw The value as JSON text, which is empty if the value is missing. */
function scalarOf(raw: Sql): JsonScalar {
  const where = <T>(types: string[], result: Sql): Sql<T> =>
    sql`if(toString(JSONType(${raw})) in (${sql.join(types)}), ${result}, null)`;
  const [integers, text] = [['Int64', 'UInt64'], sql`JSONExtractString(${raw})`];
  return {
    text: typed(where(['String'], text), 'text'),
    number: typed(where([...integers, 'Double'], sql`toFloat64OrNull(${raw})`), 'number'),
    truth: typed(where(['Bool'], sql`toUInt8(${raw} = 'true')`), 'integer'),
    digits: typed(where(integers, raw), 'text'),
    plain: typed(where(['String', ...integers, 'Double'], sql`if(startsWith(${raw}, '"'), ${text}, ${raw})`), 'text'),
  };
}

/** The server's own path arguments would take a position for the n-th member of an object, so each step is taken alone. */
function inJson(document: Sql, path: Path): JsonValue {
  const raw = path.reduce<Sql>(
    (outer, step) =>
      typeof step === 'string'
        ? sql`JSONExtractRaw(${outer}, ${step})`
        : sql`JSONExtractArrayRaw(${outer})[${sql.lit(step + 1)}]`,
    path.length === 0 ? sql`JSONExtractRaw(${document})` : document,
  );
  const isArray = sql`startsWith(${raw}, '[')`;
  return {
    scalar: scalarOf(raw),
    isPresent: sql`${raw} not in ('', 'null')`,
    some: (test) => sql`if(${isArray},
      arrayExists(${ITEM} -> ifNull(${test(scalarOf(ITEM), true)}, 0), JSONExtractArrayRaw(${raw})),
      ifNull(${test(scalarOf(raw), false)}, 0))`,
    length: sql`if(${isArray}, toFloat64(JSONLength(${raw})), null)`,
    output: { select: sql`nullIf(nullIf(${raw}, ''), 'null')`, decode: decodeJson },
  };
}

export function clickhouseJson(version: number, output: Dialect['output']): JsonDialect {
  function documentOf(column: Field): Sql {
    if (version >= FIRST_WITH_JSON)
      return sql`ifNull(${column.nesting ? sql`toJSONString(${column})` : sql`toString(${column})`}, '')`;
    const hint = `Upgrade the server to version ${FIRST_WITH_JSON} or later, or store the value in a column or an Array of its own.`;
    throw new Inert('JSON', `ClickHouse ${version} cannot read it by type`, hint);
  }
  return {
    isValid: (column) => (column.nesting ? sql`(1 = 1)` : sql`isValidJSON(${documentOf(column)})`),
    at(column, path) {
      const { nesting } = column;
      const isFlatArray = nesting?.kind === 'array' && path.length === 0;
      return isFlatArray ? inArray(column, nesting.element, output) : inJson(documentOf(column), path);
    },
  };
}
