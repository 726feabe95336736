/** How SQLite scores vectors: sqlite-vec gives a fast estimate, and a function that `open` registers gives the exact score. */

import { sql } from 'kysely';
import type { NestedScanner } from '../../../compiler/sql/dialect.js';
import type { Sql } from '../../../compiler/sql/fragments.js';
import { norm, unit } from '../../../compiler/values/numbers.js';
import type { Metric } from '../../../dsl/contract/declarations.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Extras } from './driver.js';

/** The name of the function that gives the exact similarity, for each metric. */
export const SIMILARITY_FUNCTIONS: Readonly<Record<Metric, string>> = {
  cosine: 'algebra_similarity',
  dot: 'algebra_dot',
  l2: 'algebra_l2',
};

/** The name of the function by which a scan counts its rows. */
export const TALLY_FUNCTION = 'algebra_tally';

const bytes = (values: Float32Array | Float64Array): Buffer =>
  Buffer.from(values.buffer, values.byteOffset, values.byteLength);

const cosineDistance = (vector: Sql, query: Float64Array): Sql<number> =>
  sql`vec_distance_cosine(${vector}, ${bytes(new Float32Array(unit(query)))})`;

/** `|q| × cosine`, from sqlite-vec's float32 arithmetic. */
const scaledCosine = (vector: Sql, query: Float64Array): Sql<number> =>
  sql`${norm(query)} * (1 - ${cosineDistance(vector, query)})`;

const distance = (vector: Sql, point: Float32Array): Sql<number> => sql`vec_distance_l2(${vector}, ${bytes(point)})`;

const lengthOf = (vector: Sql, dimensions: number): Sql<number> => distance(vector, new Float32Array(dimensions));

/** True for JSON, and for a BLOB of the wrong size. Such a row gets no estimate, and is settled. */
const isIrregular = (vector: Sql, dimensions: number): Sql =>
  sql`typeof(${vector}) <> 'blob' or length(${vector}) <> ${4 * dimensions}`;

/** The screen's bound holds while no float32 sum overflows or underflows, which the row's length shows. */
const checkedCosine = (vector: Sql, query: Float64Array): Sql<number> => sql`case
          when ${lengthOf(vector, query.length)} between 1e-15 and 1e15 then ${norm(query) > 0 ? scaledCosine(vector, query) : sql`0`}
          when ${vector} = ${bytes(new Float32Array(query.length))} then 0 end`;

/**
 * Shows the same without computing the length, or else gives NULL. The fourth byte has the sign and most of the exponent
 * of the first entry, and the pattern holds if that entry is at least 2^-31 in size. An overflow gives a distance of 1 or NULL.
 */
const quickCosine = (vector: Sql, query: Float64Array): Sql<number> => sql`case
          when hex(substr(${vector}, 4, 1)) glob '[3-7B-F]?' then ${norm(query)} * (1 - nullif(${cosineDistance(vector, query)}, 1)) end`;

const WITH_SQLITE_VEC: NestedScanner = {
  kind: 'nested',
  greatest: (a, b) => sql`max(${a}, ${b})`,
  // On the right of a left join, SQLite uses no index for an id that has a collation put on it.
  sameId: (joined, outer, key) => (key ? sql`${key} = +${outer}` : sql`${joined} = +${outer}`),
  estimators: (vector, source) => ({
    scaledCosine(query) {
      // Under `dot`, the bound also relies on the upper limit of the length.
      const isQuick = source?.matrix.metric === 'cosine' && norm(query) > 0;
      const estimate = isQuick
        ? sql`coalesce(${quickCosine(vector, query)}, ${checkedCosine(vector, query)})`
        : checkedCosine(vector, query);
      return sql`case when ${isIrregular(vector, query.length)} then null
        else ${estimate} end`;
    },
    length: (dimensions) =>
      sql`case when ${isIrregular(vector, dimensions)} then null else ${lengthOf(vector, dimensions)} end`,
    distance: (query) => sql`case
        when ${isIrregular(vector, query.length)} then null
        else nullif(min(${distance(vector, query)}, 1e18), 1e18) end`,
  }),
  settle: (vector, id, { matrix, query }) =>
    sql`${sql.raw(SIMILARITY_FUNCTIONS[matrix.metric])}(${vector}, ${bytes(query)}, ${matrix.name}, ${id})`,
  stock(vector, { matrix: { metric }, query }) {
    if (metric === 'l2') return sql`(0.0 - ${distance(vector, new Float32Array(query))})`;
    // sqlite-vec has no dot product, so that is the scaled cosine times the row's length.
    const cosine = scaledCosine(vector, query);
    return sql`coalesce(${metric === 'dot' ? sql`${cosine} * ${lengthOf(vector, query.length)}` : cosine}, 0.0)`;
  },
};

/** Without sqlite-vec there are no estimates, so every row is scored exactly. */
export function scannerFor({ withoutSqliteVec }: Extras): NestedScanner {
  if (withoutSqliteVec === undefined) return WITH_SQLITE_VEC;
  return {
    ...WITH_SQLITE_VEC,
    estimators: undefined,
    stock() {
      throw new AlgebraError(
        'bad_option',
        `With exact: false, the statement calls sqlite-vec, but ${withoutSqliteVec}.`,
        {
          hint: 'Leave out the option exact.',
        },
      );
    },
  };
}
