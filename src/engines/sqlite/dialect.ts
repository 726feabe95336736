/** SQLite's dialect. The exact forms call the functions that `open` registers on the connection. */

import { sql } from 'kysely';
import type { RelationOperand } from '../../../compiler/catalog/schema.js';
import { isNumeric } from '../../../compiler/catalog/table-info.js';
import type { Dialect } from '../../../compiler/sql/dialect.js';
import type { Field, Sql } from '../../../compiler/sql/fragments.js';
import { standardFunctions } from '../../../compiler/sql/functions.js';
import { isInt64 } from '../../../compiler/sql/values.js';
import { DAY } from '../../../compiler/values/numbers.js';
import { numberIn } from '../../../compiler/values/numerals.js';
import { writePattern } from '../../../compiler/values/pattern.js';
import type { Row } from '../../../compiler/values/rows.js';
import { EPOCH_BOUNDS, EXACT_TIME_OFFSET, NANOSECOND_SLACK } from '../../../compiler/values/time.js';
import type { Value } from '../../../dsl/ast/node.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Extras, SqliteDriver } from './driver.js';
import type { KeywordIndex } from './fts-query.js';
import { ftsReader } from './fts-reader.js';
import { json } from './json.js';
import { type OwnScores, selectKeywords } from './keywords.js';
import { scoresAmong } from './own-statistics.js';
import { scoreInProcess } from './own-statistics-in-process.js';
import type { Read } from './pragmas.js';
import { scannerFor } from './scanner.js';

export const DECAY_FUNCTION = 'algebra_decay';

/** Most drivers bind every number as a REAL, and a TEXT column would read 123 as '123.0'. */
function bindable(value: Value | bigint): string | number | bigint | null {
  return typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

/** A tree holds an integer past 2^53 as its digits, which only a column with a declared type converts by itself. */
function largeIntegers({ storage }: Field, values: readonly (Value | bigint)[]): bigint[] {
  if (storage) return [];
  const digits = values
    .filter((value) => typeof value === 'string')
    .filter((value) => /^-?[1-9]\d{15,18}$/.test(value));
  return digits.map(BigInt).filter((value) => isInt64(value) && !Number.isSafeInteger(Number(value)));
}

/** The conversion that a column's affinity makes before a comparison. The columns of a vec0 table have no affinity. */
function withAffinity({ storage }: Field, value: Value | bigint): Value | bigint {
  if (storage === 'text' && (typeof value === 'bigint' || Number.isSafeInteger(value))) return String(value);
  if (typeof value !== 'string' || !isNumeric(storage)) return value;
  const number = numberIn(value);
  return typeof number === 'bigint' && !isInt64(number) ? value : number;
}

function toJson(value: Value | bigint): string {
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

export function toJsonList(values: readonly (Value | bigint)[]): string {
  return `[${values.map(toJson).join()}]`;
}

/** One bound JSON array, so a list may be longer than the limit on bound values. */
function list(values: readonly (Value | bigint)[]): Sql {
  return sql`(select +value from json_each(${toJsonList(values)}))`;
}

/** A float64 as integers [m, e] with value m × 2^e. SQLite does not promise to round a decimal correctly. */
function binary(value: number): [number, number] {
  if (value === 0) return [0, 0];
  const exponent = Math.max(Math.floor(Math.log2(Math.abs(value))) - 53, -1074);
  return [value / 2 ** exponent, exponent];
}

const arithmetic: Dialect['arithmetic'] = (op, a, b) => sql`(${a} ${sql.raw(op)} ${b})`;
const holdsNumber = (value: Sql): Sql<boolean> => sql`cast(${value} as numeric) = ${value}`;

/** Epoch milliseconds, as `toMilliseconds` reads a time. */
function time(column: Field): Sql<number> {
  const count = sql`cast(${column} as real)`;
  const { seconds, milliseconds, microseconds } = EPOCH_BOUNDS;
  const fromEpoch = sql`case
    when abs(${count}) < ${sql.lit(seconds)} then ${count} * 1000
    when abs(${count}) < ${sql.lit(milliseconds)} then ${count}
    when abs(${count}) < ${sql.lit(microseconds)} then floor(${count} / 1000)
    else floor(${count} / 1e6 + ${sql.lit(NANOSECOND_SLACK)}) end`;

  const text = sql`trim(${column})`;
  // SQLite would round to the millisecond, so later digits are cut off first.
  const cut = sql`iif(substr(${text}, 20) glob '.[0-9][0-9][0-9][0-9]*', substr(${text}, 1, 23) || ltrim(substr(${text}, 24), '0123456789'), ${text})`;
  // It reads an offset only as +hh:mm. ISO 8601 also has +hhmm and +hh.
  const readable = sql`case
    when ${text} glob '*:*[+-][0-9][0-9][0-9][0-9]' then substr(${cut}, -2, -99) || ':' || substr(${text}, -2)
    when ${text} glob '*:*[+-][0-9][0-9]' then ${cut} || ':00'
    else ${cut} end`;
  const startsWithDay = sql`date(substr(${text}, 1, 10), '+0 days') = substr(${text}, 1, 10)`;
  return sql`(case
    when ${holdsNumber(column)} then ${fromEpoch}
    when ${startsWithDay} then round(unixepoch(${readable}, 'subsec') * 1000) end)`;
}

function exactTime(column: Field): Sql<string> {
  const text = sql`trim(${column})`;
  const rest = sql`substr(${text}, 24)`;
  const digits = sql`substr(${rest}, 1, length(${rest}) - length(ltrim(${rest}, '0123456789')))`;
  const pastMillisecond = sql`iif(substr(${text}, 20) glob '.[0-9][0-9][0-9]*', rtrim(${digits}, '0'), '')`;
  return sql`(cast(${time(column)} + ${sql.lit(EXACT_TIME_OFFSET)} as integer) || ${pastMillisecond})`;
}

/** libsql has no `pow`, only its other name. */
function rowsTable(rows: readonly Row[]): ReturnType<Dialect['rowsTable']> {
  const json = `[${rows.map(({ id, score }) => `[${toJson(id)},${binary(score).map(BigInt).join()}]`).join()}]`;
  const score = sql`(value ->> 1) * power(2, value ->> 2)`;
  return sql`(select value ->> 0 as id, ${score} as score, key + 1 as rank from json_each(${json}))`.as('given');
}

/** What the dialect needs to know of one snapshot's connection. */
interface Connection {
  readonly driver: SqliteDriver;
  readonly extras: Extras;
  readonly read: Read;
  indexOf(table: RelationOperand): KeywordIndex;
  /** Makes FTS5 store the totals that it holds in memory after a write in the app's transaction. */
  flushIndexes(): void;
}

export function sqliteDialect({ driver, extras, read, indexOf, flushIndexes }: Connection): Dialect {
  // Unlike a cast, a product gives the value no affinity.
  const float: Dialect['float'] = (value) =>
    driver.bindsWholeNumbersAsIntegers ? sql`(${value} * 1.0)` : sql`${value}`;
  const ownScores: OwnScores = extras.hasFunctions
    ? scoresAmong
    : (source, index, counted) =>
        sql`(select id as row, score from ${rowsTable(scoreInProcess(source, index, counted, read))})`;
  return {
    float,
    arithmetic,
    not: (condition) => sql`((${condition}) is not true)`,
    fence: (query) => (query.toOperationNode().limit ? query : query.limit(sql.lit(-1))).offset(sql.lit(0)),

    id(column, from, to) {
      const cast =
        to === 'text'
          ? sql`cast(${column} as text)`
          : sql`(case when ${holdsNumber(column)} then cast(${column} as numeric) else ${column} end)`;
      return sql`${from === to ? column : cast} collate binary`;
    },
    sortable: (id) => sql`${id} collate binary`,
    amongRows: (value, rows) => sql`${value} in ${rows}`,
    amongIds: (id, ids) => sql`${id} in ${list(ids)}`,
    rowsTable,

    compare(column, op, value) {
      const passes = (other: Value | bigint): Sql<boolean> =>
        sql`${column} collate binary ${sql.raw(op === '==' ? '=' : op)} ${bindable(withAffinity(column, other))}`;
      const [large] = largeIntegers(column, [value]);
      return large ? sql`iif(typeof(${column}) = 'text', ${passes(value)}, ${passes(large)})` : passes(value);
    },
    among: (column, values) =>
      sql`${column} collate binary in ${list([...values.map((value) => withAffinity(column, value)), ...largeIntegers(column, values)])}`,
    // GLOB is used because SQLite's LIKE ignores case or not, depending on a pragma.
    matches(column, pattern) {
      const glob = writePattern(pattern, { '%': '*', _: '?' }, (character) => {
        if (pattern.foldsCase && /[a-z]/.test(character)) return `[${character}${character.toUpperCase()}]`;
        return '*?['.includes(character) ? `[${character}]` : character;
      });
      return sql`(typeof(${column}) = 'text' and ${column} glob ${glob})`;
    },
    hasVector: (column) => sql`${column} is not null`,
    output: (column) => ({ select: column, decode: (value) => value }),
    number: (column) => sql`cast(${column} as real)`,
    isNumber: (column) => sql`(${holdsNumber(column)} and abs(cast(${column} as real)) < 9e999)`,
    time,
    exactTime,
    json,
    functions: {
      ...standardFunctions(float, arithmetic),
      minlen: (text, n) => sql`length(${text}) >= ${float(n)}`,
      decay: (moment, now, days) => sql`${sql.raw(DECAY_FUNCTION)}(${moment}, ${now}, ${days})`,
    },
    stockFunctions: {
      // The exponent is capped, because libsql's `power` raises an error if its result underflows.
      decay: (moment, now, days) =>
        sql`coalesce(power(0.5, min(max(${now} - ${moment}, 0) / ${DAY} / ${days}, 1022)), 1)`,
    },

    scanner: scannerFor(extras),
    keywordReader: (table, snapshot) => ftsReader(table, indexOf(table), snapshot),
    keywordColumns: (table) => indexOf(table).columns.flatMap(({ name, isIndexed }) => (isIndexed ? name : [])),
    keywords(source, snapshot, stockOnly) {
      if (source.population && stockOnly) {
        const message = "With exact: false, kw cannot count statistics: 'own', which needs the SQL functions of open.";
        const hint = "Leave out the option exact, or pass { statistics: 'shared' } as the third argument of within.";
        throw new AlgebraError('bad_option', message, { hint });
      }
      if (source.population) flushIndexes();
      return selectKeywords(source, indexOf(source.table), snapshot, ownScores);
    },
  };
}
