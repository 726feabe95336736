/**
 * BM25 with the statistics of only some rows of an FTS5 table. The scores are those of a table that holds only these rows.
 *
 * FTS5 stores each row's length where SQL can read it, but it shows a phrase's frequency only through `bm25`. For a query
 * of one phrase, which occurs f times in a row, `bm25` with the column weight w is c·wf / (wf + K). The factor c is the
 * same for any weight, and K follows from the row's length and the table's average. A huge weight therefore gives c, a
 * tiny one gives c·wf / K, and their ratio gives f. That is rounded to an integer, which removes every trace of the other
 * rows. This works with any tokenizer, and needs neither the text nor a write.
 */

import { sql } from 'kysely';
import { Inert } from '../../../compiler/catalog/table-info.js';
import type { Keywords } from '../../../compiler/source/scan.js';
import { bm25Term, halfSaturation, inverseDocumentFrequency } from '../../../compiler/sql/bm25.js';
import type { Select, Sql } from '../../../compiler/sql/fragments.js';
import { AVERAGES_ROWID, COUNT_FUNCTIONS } from './fts-counts.js';
import { columnWeights, ftsQuery, type KeywordIndex, scoredPhrases } from './fts-query.js';

const HUGE = sql.lit(1e30);
const TINY = sql.lit(1e-30);

const call = (name: keyof typeof COUNT_FUNCTIONS, ...values: Sql[]): Sql<number> =>
  sql`${sql.raw(COUNT_FUNCTIONS[name])}(${sql.join(values)})`;

/** Columns of the index that are counted together, and the weight of each occurrence in them. */
interface CountedField {
  readonly weight: number;
  /** f / K, for the phrase that the row `f` was matched with. */
  readonly saturatedCount: Sql<number>;
}

export function countedFields({ fields }: Keywords, index: KeywordIndex): CountedField[] {
  const table = sql.id('f', index.path.at(-1)!);
  const countIn = (isCounted: (column: number) => boolean): Sql<number> => {
    const bm25 = (weight: Sql): Sql<number> =>
      sql`bm25(${table}, ${sql.join(index.columns.map((_, i) => (isCounted(i) ? weight : sql.lit(0))))})`;
    // Both calls give 0 if these columns lack the phrase, and SQLite's 0 / 0 is NULL.
    return sql`coalesce(${bm25(TINY)} / ${bm25(HUGE)}, 0) / ${TINY}`;
  };
  if (!fields) return [{ weight: 1, saturatedCount: countIn(() => true) }];
  return columnWeights(fields, index).flatMap((weight, column) =>
    weight > 0 ? { weight, saturatedCount: countIn((other) => other === column) } : [],
  );
}

/** The weighted frequency of the phrase that the row `f` was matched with. `d` is the row's record of its length. */
function frequencyOf(source: Keywords, index: KeywordIndex): Sql<number> {
  const saturation = halfSaturation(call('length', sql`d.sz`), sql`(select length from algebra_shared)`);
  return countedFields(source, index).reduce<Sql<number>>(
    (before, { weight, saturatedCount }) =>
      call(
        'addOccurrences',
        before,
        source.fields ? sql`${weight}` : sql.lit(1),
        sql`${saturatedCount} * ${saturation}`,
      ),
    sql.lit(0),
  );
}

/** The FTS5 table, and the tables in which it keeps the rows' lengths and its totals. */
export function shadowTables(index: KeywordIndex): Record<'table' | 'lengths' | 'data', Sql> {
  const [schema, name] = index.path as [string, string];
  if (!index.hasLengths) {
    throw new Inert(
      'kw',
      `${name} has columnsize=0, so it keeps no row lengths from which to count statistics: 'own'`,
      "Make the FTS5 table again without columnsize=0, or pass { statistics: 'shared' } as the third argument of within.",
    );
  }
  return {
    table: sql.id(schema, name),
    lengths: sql.id(schema, `${name}_docsize`),
    data: sql.id(schema, `${name}_data`),
  };
}

/**
 * A subquery of (row, score) for the rows that match and are counted, where `row` is a rowid of the FTS5 table.
 *
 * @param counted Selects the rowids of the rows that the statistics count.
 */
export function scoresAmong(source: Keywords, index: KeywordIndex, counted: Select<object>): Sql<object> {
  const { table, lengths, data } = shadowTables(index);
  const name = index.path.at(-1)!;
  const score = bm25Term({
    idf: sql`idf`,
    frequency: sql`frequency`,
    length: sql`length`,
    averageLength: sql`(select length from algebra_totals)`,
  });
  const frequency = frequencyOf(source, index);
  const phrases = scoredPhrases(source, index);
  // FTS5 scores the phrases of a term only in a row that has them all.
  const isWhole = phrases.some(({ size }) => size > 1) ? sql`count(*) over (partition by row, term) = size` : sql`true`;
  // CROSS JOIN fixes the order of the loops, and + keeps FTS5 from running the search again for each rowid of a list.
  return sql`(with algebra_counted(row) as materialized ${counted},
    algebra_totals as materialized (select count(*) as count, avg(${call('length', sql`sz`)}) as length
      from ${lengths} where id in algebra_counted),
    algebra_shared as materialized (select ${call('averageLength', sql`block`)} as length
      from ${data} where id = ${sql.lit(AVERAGES_ROWID)}),
    algebra_hits as materialized (select p.key as phrase, p.value ->> 'term' as term, p.value ->> 'size' as size,
        f.rowid as row, ${call('length', sql`d.sz`)} as length, ${frequency} as frequency
      from json_each(${JSON.stringify(phrases)}) as p cross join ${table} as f cross join ${lengths} as d
      where ${sql.id('f', name)} match (p.value ->> 'query') and +f.rowid in algebra_counted and d.id = +f.rowid)
    select row, ${call('sum', sql`${score} order by phrase`)} as score
    from (select *, ${inverseDocumentFrequency(sql`(select count from algebra_totals)`, sql`matching`)} as idf
      from (select *, count(*) over (partition by phrase) as matching, ${isWhole} as whole from algebra_hits))
    where whole and row in (select f.rowid from ${table} as f where ${sql.id('f', name)} match ${ftsQuery(source, index)})
    group by row)`;
}
