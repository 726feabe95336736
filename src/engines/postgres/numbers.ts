/** Scores on PostgreSQL, which raises an error where IEEE arithmetic would round to zero. */
import { sql } from 'kysely';
import type { MatrixOperand } from '../../../compiler/catalog/schema.js';
import type { Similarity } from '../../../compiler/source/scan.js';
import type { Dialect, NestedScanner } from '../../../compiler/sql/dialect.js';
import type { Field, Sql } from '../../../compiler/sql/fragments.js';
import { roundedQuery } from '../../../compiler/sql/screen.js';
import { flushed } from '../../../compiler/sql/values.js';
import { FLOAT32_OVERFLOW } from '../../../compiler/values/metrics.js';
import { norm, unit } from '../../../compiler/values/numbers.js';
import type { Metric } from '../../../dsl/contract/declarations.js';
import { weightedBound } from './weighted-bound.js';

export const float = (value: number): Sql<number> => sql`${String(value)}::float8`;

/** One of our own numbers, written into the statement. */
export const constant = (value: number): Sql<number> => sql`${sql.lit(String(value))}::float8`;

/** One bound text, so that a list may be longer than the limit on bound values, and every driver sends it alike. */
export function array(values: readonly unknown[], type: string): Sql {
  const items = values.map((value) => (typeof value === 'string' ? `"${value.replace(/["\\]/g, '\\$&')}"` : value));
  // As a subquery it is parsed once, not for each row.
  return sql`(select ${`{${items.join()}}`}::text::${sql.raw(type)}[])`;
}

export const toReal = (value: Sql): Sql<number> => sql`(${value})::real::float8`;

export const arithmetic: Dialect['arithmetic'] = (op, a, b) => {
  if (op === '+') return sql`(${a} + ${b})`;
  // The result rounds to zero if it is at most 2^-1075. Both sides of that test are scaled by 2^1000.
  const least =
    op === '*'
      ? sql`${constant(2 ** -75)} / greatest(least(abs(b), 1), ${constant(Number.MIN_VALUE)})`
      : sql`${constant(2 ** -75)} * greatest(abs(b), 1)`;
  return sql`(select case when abs(a) < 1 and least(abs(a), 1) * ${constant(2 ** 1000)} <= ${least} then 0
    else a ${sql.raw(op)} b end from (select ${a} as a, ${b} as b offset 0) as operands)`;
};

/** Appears in the server's error if a similarity overflows a float32. */
export const SIMILARITY_OVERFLOW = 'a similarity is too large for a float32';

/** The stored values as `e`, the query's as `q`, and their position as `j`. */
const termsOf = (column: Field, query: readonly number[]): Sql =>
  sql`unnest(${column}::real[]::float8[], ${array(query, 'float8')}) with ordinality as terms(e, q, j)`;

function exactCosine(column: Field, query: Float64Array): Sql<number> {
  const sums = sql`select sum(e * q order by j) as dot, sum(e * e order by j) as squares, count(e) as width from ${termsOf(column, flushed(query))}`;
  return sql`(select case
    when width <> ${sql.lit(query.length)} or not squares < 'Infinity' then 'NaN'::float8
    when abs(dot) <= sqrt(squares) * ${constant(2 ** -150)} then 0
    else ${toReal(sql`dot / sqrt(squares)`)} end from (${sums}) as sums)`;
}

/** The exact similarity. It is NaN for a malformed row. NaN sorts first, which is how the caller learns of such a row. */
function settle(column: Field, { matrix: { metric }, query }: Similarity): Sql<number> {
  if (metric === 'cosine') return exactCosine(column, query);
  const total = metric === 'dot' ? sql`sum(e * q order by j)` : sql`-sqrt(sum((e - q) * (e - q) order by j))`;
  // The square of a smaller entry could underflow, and is far too small to affect a float32 distance.
  const entries = metric === 'dot' ? flushed(query) : Array.from(query, (x) => (Math.abs(x) < 1e-150 ? 0 : x));
  const sums = sql`select ${total} as total, count(e) as width from ${termsOf(column, entries)}`;
  // Plain SQL cannot raise an error, but a failed cast quotes its text, whatever the language of the server's messages.
  const raise = sql`(${sql.lit(`${SIMILARITY_OVERFLOW}: `)} || total::text)::float8`;
  return sql`(select case
    when width <> ${sql.lit(query.length)} or not abs(total) < 'Infinity' then 'NaN'::float8
    when abs(total) >= ${constant(FLOAT32_OVERFLOW)} then ${raise}
    when abs(total) <= ${constant(2 ** -150)} then 0
    else ${toReal(sql`total`)} end from (${sums}) as sums)`;
}

/** The key of an HNSW or IVFFlat index. */
export interface IndexKey {
  readonly type: 'vector' | 'halfvec';
  readonly dimensions: number;
  /** True if the key is a cast of the column, such as `v::halfvec(3072)`, and not the column itself. */
  readonly isCast: boolean;
}

/** What the catalog says of pgvector. */
export interface Pgvector {
  /** The schema that holds its types, operators and functions, which need not be on the search path. */
  readonly schema?: string | undefined;
  /** An index on the matrix whose operator class is that of the matrix's metric. */
  indexOn?(matrix: MatrixOperand, dimensions: number): IndexKey | undefined;
  /** The n of a column whose type is `vector(n)` or `halfvec(n)`. */
  dimensionsOf?(matrix: MatrixOperand): number | undefined;
}

/** pgvector's operators for the cosine distance, minus the dot product, and the Euclidean distance. */
const OPERATORS: Readonly<Record<Metric, string>> = { cosine: '<=>', dot: '<#>', l2: '<->' };
const MAX_HALF_FLOAT = 65_504;

const inSchema = (schema: string | undefined, name: string): Sql =>
  schema ? sql`${sql.id(schema)}.${sql.raw(name)}` : sql.raw(name);

const vectorLength = (schema: string | undefined, column: Field): Sql<number> =>
  sql`${inSchema(schema, 'vector_norm')}(${column}::${inSchema(schema, 'vector')})`;

/** The screen's bound holds for these lengths. BETWEEN would compute the length twice. */
const isSafeLength = (length: Sql<number>): Sql<boolean> => sql`width_bucket(${length}, 1e-15, 1e15, 1) = 1`;

/** True for a vector on which the screen could err. A zero vector is harmless: its cosine is NaN, which sorts first. */
export function hasUnsafeLength(schema: string | undefined, column: Field): Sql<boolean> {
  return sql`(not ${isSafeLength(sql`nullif(${vectorLength(schema, column)}, 0)`)})`;
}

export function postgresScanner({ schema, indexOn, dimensionsOf }: Pgvector): NestedScanner {
  const qualified = (name: string): Sql => inSchema(schema, name);
  const asVector = (column: Field): Sql => sql`${column}::${qualified('vector')}`;
  const lengthOf = (column: Field): Sql<number> => vectorLength(schema, column);
  const directionOf = (query: Float64Array): Float32Array => roundedQuery(unit(query));

  /** Applies a metric's operator. The planner uses an index only if the left operand is written as that index's key is. */
  function distance(metric: Metric, column: Field, point: Float32Array, index?: IndexKey): Sql<number> {
    const type = qualified(index?.type ?? 'vector');
    const key = index?.isCast ? sql`${column}::${type}(${sql.lit(index.dimensions)})` : sql`${column}::${type}`;
    return sql`(${key} operator(${qualified(OPERATORS[metric])}) (select ${`[${point.join()}]`}::text::${type}))`;
  }

  return {
    kind: 'nested',
    greatest: (a, b) => sql`greatest(${a}, ${b})`,
    sameId: (joined, outer) => sql`${joined} = ${outer}`,
    weightedBound: weightedBound(float),
    settlesSlowly: true,
    estimators(column, source) {
      const none = sql<number>`null::float8`;
      // A plain array has no quick operator.
      if (column.storage !== 'vector') return { scaledCosine: () => none, length: () => none, distance: () => none };
      // Each function of a wide vector fetches it from the TOAST table again, so the estimates call as few as they can.
      const declared = source && dimensionsOf?.(source.matrix);
      const hasDimensions = (dimensions: number): Sql =>
        declared === dimensions
          ? sql`true`
          : sql`${qualified('vector_dims')}(${asVector(column)}) = ${sql.lit(dimensions)}`;
      const isOfSafeLength = source?.hasSafeLengths ? sql`true` : isSafeLength(lengthOf(column));
      return {
        scaledCosine(query) {
          const length = norm(query);
          // The arithmetic below would underflow for a query this short.
          if (length < 1e-200) return none;
          // A zero row, whose cosine is NaN, is among those that get no estimate and are settled.
          return sql`case
      when ${hasDimensions(query.length)}
        and ${isOfSafeLength}
      then ${float(length)} * (1 - ${distance('cosine', column, directionOf(query))}) end`;
        },
        length: () => lengthOf(column),
        distance: (query) => sql`case when ${hasDimensions(query.length)}
          then nullif(least(${distance('l2', column, query)}, 1e18), 1e18) end`,
      };
    },
    settle: (column, _id, source) => settle(column, source),
    stock(column, source) {
      if (column.storage !== 'vector') return settle(column, source);
      const { query } = source;
      const { metric } = source.matrix;
      if (metric === 'l2') return sql`(0 - ${distance(metric, column, roundedQuery(query))})`;
      const toDirection = distance(metric, column, directionOf(query));
      return metric === 'dot'
        ? sql`(0 - ${float(norm(query))} * ${toDirection})`
        : sql`coalesce(${float(norm(query))} * nullif(1 - ${toDirection}, 'NaN'), 0)`;
    },
    distance(column, { matrix, query }) {
      const { metric } = matrix;
      // A cosine and a dot product order the rows by the query's direction alone, which a zero query lacks.
      if (metric !== 'l2' && norm(query) === 0) return undefined;
      const point = metric === 'l2' ? roundedQuery(query) : directionOf(query);
      const index = indexOn?.(matrix, query.length);
      if (index?.type === 'halfvec' && point.some((value) => Math.abs(value) > MAX_HALF_FLOAT)) return undefined;
      return index || column.storage === 'vector' ? distance(metric, column, point, index) : undefined;
    },
  };
}
