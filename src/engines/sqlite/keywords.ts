/** `kw` on SQLite: searches the FTS5 table, and joins the rows that match to their records. */

import { sql } from 'kysely';
import type { RelationOperand } from '../../../compiler/catalog/schema.js';
import type { Keywords } from '../../../compiler/source/scan.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import type { Select, Sql } from '../../../compiler/sql/fragments.js';
import { filtered } from '../../../compiler/sql/masks.js';
import { fromTable } from '../../../compiler/sql/tables.js';
import type { Id, Row } from '../../../compiler/values/rows.js';
import { columnWeights, ftsQuery, type KeywordIndex } from './fts-query.js';

export type OwnScores = (source: Keywords, index: KeywordIndex, counted: Select<object>) => Sql<object>;

/** Joins some of a table's records to rows that have a `link`, which get the alias `hit`. */
export function joinHits(
  snapshot: Snapshot,
  table: RelationOperand,
  { to }: KeywordIndex,
  some: Select<object>,
  hits: Select<object>,
): Select<object> {
  // A key that is unique only by its bytes may have ids that its own collation takes for one, such as a and A.
  const { unique, indexed } = snapshot.table(table);
  const key = unique && !indexed ? sql`+hit.link` : sql`+hit.link collate binary`;
  return some.innerJoin(snapshot.dialect.fence(hits).as('hit'), (join) =>
    join.on(sql<boolean>`${fromTable(snapshot, table).column(to)} = ${key}`),
  ) as unknown as Select<object>;
}

/** @param scoresAmong Gives the scores under own statistics, as the function of that name in own-statistics.ts does. */
export function selectKeywords(
  source: Keywords,
  index: KeywordIndex,
  snapshot: Snapshot,
  scoresAmong: OwnScores,
): Select<Row> {
  const { db } = snapshot;
  const { path, from, to } = index;
  const records = fromTable(snapshot, source.table);
  const table = sql<object>`${sql.id(...path)}`;
  const indexRows = db.selectFrom(table.as('f'));
  const link = sql.id('f', from);
  const join = (some: Select<object>, hits: Select<object>): Select<object> =>
    joinHits(snapshot, source.table, index, some, hits);

  function withSharedStatistics(): Select<object> {
    const column = sql`f.${sql.id(path.at(-1)!)}`;
    const weights = source.fields ? columnWeights(source.fields, index) : [];
    return indexRows
      .select([link.as('link'), sql`-bm25(${sql.join([column, ...weights])})`.as('score')])
      .where(sql<boolean>`${column} match ${ftsQuery(source, index)}`);
  }

  function withOwnStatistics(): Select<object> {
    const own = filtered(snapshot, records, source.population);
    const isByRowid = from === 'rowid';
    const counted = isByRowid
      ? own.select(records.column(to).as('row'))
      : join(own, indexRows.select([link.as('link'), sql`f.rowid`.as('row')])).select(sql`hit.row`.as('row'));
    const linkOfRow = isByRowid ? sql`own.row` : sql`(select ${link} from ${table} as f where f.rowid = own.row)`;
    return db
      .selectFrom(scoresAmong(source, index, counted).as('own'))
      .select([linkOfRow.as('link'), sql`own.score`.as('score')]);
  }

  return join(records.from, source.population ? withOwnStatistics() : withSharedStatistics()).select([
    records.id.$castTo<Id>().as('id'),
    sql<number>`hit.score`.as('score'),
  ]);
}
