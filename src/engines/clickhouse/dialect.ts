/** The dialect for ClickHouse 18.16 and later. It avoids CTEs, correlated subqueries and IS TRUE, which 18.16 lacks. */

import { sql } from 'kysely';
import { Inert, isFractional, isNumeric, isTemporal, type KeyType } from '../../../compiler/catalog/table-info.js';
import type { Dialect } from '../../../compiler/sql/dialect.js';
import type { Condition, Field, Sql } from '../../../compiler/sql/fragments.js';
import { standardFunctions } from '../../../compiler/sql/functions.js';
import { decodeJson } from '../../../compiler/sql/json.js';
import { coerce, isInt64, passesText, wholeNumbers } from '../../../compiler/sql/values.js';
import { DAY } from '../../../compiler/values/numbers.js';
import { DECIMAL, toInteger } from '../../../compiler/values/numerals.js';
import { writePattern } from '../../../compiler/values/pattern.js';
import type { Id } from '../../../compiler/values/rows.js';
import { canonicalUuid } from '../../../compiler/values/uuid.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { DYNAMIC_NESTING } from './column-types.js';
import { clickhouseJson } from './json.js';
import { selectOnShards } from './scan.js';
import { exactFromText, fromEpoch, fromText } from './time.js';

const FALSE = sql<boolean>`(1 = 0)`;
const float = (value: number): Sql<number> => sql`${value}`;
const arithmetic: Dialect['arithmetic'] = (op, a, b) => sql`(${a} ${sql.raw(op)} ${b})`;

function text(column: Field): Sql {
  if (column.nesting !== DYNAMIC_NESTING) return column.storage === 'text' ? column : sql`toString(${column})`;
  // `toString` would give an empty string for NULL, and a time without its zone.
  const json = sql`toJSONString(${column})`;
  return sql`if(startsWith(${json}, '"'), JSONExtractString(${json}), ${json})`;
}

/** `value IN (…)`, or a false condition if the list is empty. */
function listed(value: Sql, values: readonly unknown[]): Condition {
  return values.length === 0 ? FALSE : sql`${value} in (${sql.join(values)})`;
}

function number(column: Field): Sql<number> {
  if (isNumeric(column.storage)) return sql`toFloat64(${column})`;
  // Version 18 reads a number with a plus sign as 0.
  return sql`if(match(${text(column)}, ${DECIMAL}), toFloat64OrZero(replaceOne(${text(column)}, '+', '')), null)`;
}

function time(column: Field): Sql<number> {
  // Half a microsecond is added so that float rounding cannot make `floor` return the previous millisecond.
  if (column.storage === 'time') return sql`floor(toFloat64(${column}) * 1000 + 0.0005)`;
  if (column.storage === 'date') return sql`(toFloat64(${column}) * ${DAY})`;
  const counted = fromEpoch(number(column));
  return isNumeric(column.storage) ? counted : fromText(text(column), counted);
}

/** Converts a value for comparison with a column. A UUID is compared as text, which the server writes in lower case. */
function comparable(column: Field, given: Parameters<typeof coerce>[1]): ReturnType<typeof coerce> {
  const value = coerce(column.storage, given);
  return column.storage === 'uuid' && typeof value === 'string' ? canonicalUuid(value) : value;
}

const compare: Dialect['compare'] = (column, op, given) => {
  const value = comparable(column, given);
  const operator = sql.raw(op === '==' ? '=' : op);
  if (value === null) return FALSE;
  if (isTemporal(column.storage)) return sql`${time(column)} ${operator} ${value}`;
  if (!isNumeric(column.storage)) return sql`${text(column)} ${operator} ${value}`;
  if (typeof value === 'string') return passesText(op) ? sql`${column} is not null` : FALSE;
  if (isFractional(column.storage)) return sql`toFloat64(${column}) ${operator} ${Number(value)}`;
  if (op === '==' && typeof value === 'bigint' && isWide(value)) return amongIntegers(column, [value]);
  return sql`${column} ${operator} ${isInt64(value) ? BigInt(value) : value}`;
};

function among(column: Field, given: readonly Parameters<typeof coerce>[1][]): Condition {
  const values = given.map((value) => comparable(column, value)).filter((value) => value !== null);
  if (isTemporal(column.storage)) return listed(time(column), values);
  if (!isNumeric(column.storage)) return listed(text(column), values);
  const numbers = values.filter((value) => typeof value !== 'string');
  return isFractional(column.storage) ? listed(number(column), numbers.map(Number)) : amongIntegers(column, numbers);
}

/** A literal of more than 64 bits would be read as a float, so such a value of an Int128 or Int256 is sent as text. */
const isWide = (value: bigint): boolean => value < -(2n ** 63n) || value >= 2n ** 64n;

function amongIntegers(column: Sql, values: readonly Id[]): Condition {
  const integers = wholeNumbers(values);
  return integers.some(isWide) ? listed(sql`toString(${column})`, integers.map(String)) : listed(column, integers);
}

function idArray(ids: readonly Id[], type: KeyType): Sql {
  if (type === 'text') return sql`cast(${ids.map(String)} as Array(String))`;
  const integers = ids.map(BigInt);
  const isSigned = integers.some((id) => id < 0n);
  const bits = integers.some((id) => isWide(id) || (isSigned && id >= 2n ** 63n)) ? 256n : 64n;
  const element = integers.some((id) => id >= 2n ** (bits - 1n)) ? `UInt${bits}` : `Int${bits}`;
  // The server reads a literal from 2^32 up as a UInt64, which has no type in common with a negative one.
  const needsText = bits === 256n || (isSigned && integers.some((id) => id >= 2n ** 32n));
  return sql`cast(${needsText ? integers.map(String) : integers} as Array(${sql.raw(element)}))`;
}

const withoutJson: Omit<Dialect, 'json'> = {
  float,
  arithmetic,
  not: (condition) => sql`(not ifNull(${condition}, 0))`,
  fence: (query) => query,

  id(column, from, to) {
    if (from === undefined) {
      throw new AlgebraError('bad_argument', 'A Kysely subquery cannot be a mask or a weight on ClickHouse.', {
        hint: 'Make it a view, and declare that in the contract.',
      });
    }
    // `fromTable` already filters out NULL keys. Removing Nullable from the type lets IN compare this id with any
    // other.
    const key = Object.assign(sql`assumeNotNull(${column})`, { storage: column.storage });
    if (to === 'text') return sql`${text(key)}`;
    return from === 'integer'
      ? sql`${key}`
      : sql`if(match(${text(key)}, '^-?[0-9]{1,19}$'), toInt64OrZero(${text(key)}), null)`;
  },
  sortable: (id) => id,
  amongIds: (id, ids, type) => (type === 'text' ? listed(id, ids.map(String)) : amongIntegers(id, ids)),
  // GLOBAL IN runs the subquery once and sends its rows to each shard. Both sides are cast to text, so that integer
  // columns of different widths can be compared.
  amongRows: (value, rows) =>
    sql`toString(assumeNotNull(${value})) global in (select toString(assumeNotNull(algebra_id)) from ${rows} where algebra_id is not null)`,
  // Without ALL, version 18 may keep only one match for each row. It also joins only keys of the very same type.
  join: { keyword: sql`all inner join`, key: (column) => sql`toString(assumeNotNull(${column}))` },
  rowsTable(rows, type) {
    const typed = idArray(
      rows.map(({ id }) => id),
      type,
    );
    const scores = sql`cast(${rows.map(({ score }) => score)} as Array(Float64))`;
    const listing = sql`(select ${typed} as ids, ${scores} as scores) array join ids as id, scores as score, arrayEnumerate(ids) as rank`;
    return sql`(select id, score, rank from ${listing})`.as('given');
  },

  compare,
  among,
  // A regular expression is used because LIKE's escapes and its handling of line breaks differ between versions.
  matches(column, pattern) {
    const expression = writePattern(pattern, { '%': '(?s:.*)', _: '(?s:.)' }, (character) =>
      /[a-z0-9]/i.test(character) ? character : `[\\x{${character.codePointAt(0)!.toString(16)}}]`,
    );
    // lower() changes only the letters A to Z.
    return sql`match(${pattern.foldsCase ? sql`lower(${text(column)})` : text(column)}, ${`^${expression}$`})`;
  },
  number,
  isNumber: (column) => sql`isFinite(ifNull(${number(column)}, nan))`,
  time,
  exactTime: (column) => exactFromText(text(column)),
  functions: {
    ...standardFunctions(float, arithmetic),
    minlen: (column, n) => sql`lengthUTF8(${text(column)}) >= ${float(n)}`,
    decay: (moment, now, days) =>
      sql`toFloat64(toFloat32(pow(0.5, greatest(${now} - ifNull(${moment}, ${now}), ${0}) / ${DAY} / ${days})))`,
  },
  // An array cannot be NULL here, so an empty one stands for no vector.
  hasVector: (column) => sql`notEmpty(${column})`,
  output(column) {
    if (column.nesting === DYNAMIC_NESTING) return { select: sql`toJSONString(${column})`, decode: decodeJson };
    const orNull = (convert: (value: unknown) => unknown) => (value: unknown) =>
      value === null ? null : convert(value);
    switch (column.storage) {
      case 'integer':
        return { select: sql`toString(${column})`, decode: toInteger };
      case 'number':
      case 'real':
        return { select: number(column), decode: orNull(Number) };
      case 'array':
        return {
          select: sql`arrayMap(x -> toFloat64(x), ${column})`,
          decode: (value) =>
            Array.isArray(value) && value.length > 0 ? value.map((x) => Number(x ?? Number.NaN)) : null,
        };
      case 'time':
      case 'date':
        return { select: time(column), decode: orNull((value) => new Date(Number(value)).toISOString()) };
      default:
        return { select: column.storage === 'boolean' ? column : text(column), decode: (value) => value };
    }
  },

  keywords() {
    throw new Inert('kw', 'ClickHouse has no ranked text search', 'Search with similar(…), or filter on a column.');
  },
  scanner: { kind: 'flat', select: selectOnShards },
};

/** @param version The server's major version. */
export function clickhouseDialect(version: number): Dialect {
  return { ...withoutJson, json: clickhouseJson(version, withoutJson.output) };
}
