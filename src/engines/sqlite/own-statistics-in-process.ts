/**
 * The scores of own-statistics.ts, for a connection that cannot define functions. The database gives the same raw figures,
 * and this process does the same arithmetic on them, in the same order.
 */
import { sql } from 'kysely';
import { halfSaturation, inverseDocumentFrequency, phraseScore } from '../../../compiler/bm25/formula.js';
import type { Keywords } from '../../../compiler/source/scan.js';
import type { Select, Sql } from '../../../compiler/sql/fragments.js';
import { sum } from '../../../compiler/values/numbers.js';
import type { Id, Row } from '../../../compiler/values/rows.js';
import { AVERAGES_ROWID, addOccurrences, readAverages, readLength } from './fts-counts.js';
import { ftsQuery, type KeywordIndex, scoredPhrases } from './fts-query.js';
import { countedFields, shadowTables } from './own-statistics.js';
import type { Read } from './pragmas.js';

/** A row that has a phrase. For each counted field, `count0`, `count1` and so on hold its `saturatedCount`. */
interface Hit extends Readonly<Record<`count${number}`, number>> {
  readonly row: Id;
}

/** Each counted row that matches, with its rowid in the FTS5 table as its id. */
export function scoreInProcess(source: Keywords, index: KeywordIndex, counted: Select<object>, read: Read): Row[] {
  const { table, lengths, data } = shadowTables(index);
  const matches = (query: string): Sql => sql`${sql.id('f', index.path.at(-1)!)} match ${query}`;
  const found = read(
    sql<{ row: Id }>`select f.rowid as row from ${table} as f where ${matches(ftsQuery(source, index))}`,
  );
  if (found.length === 0) return [];

  const sizes = read(sql<{ id: Id; sz: unknown }>`select id, sz from ${lengths} where id in ${counted}`);
  const lengthOf = new Map(sizes.map(({ id, sz }) => [id, readLength(sz)]));
  const averageLength = sum([...lengthOf.values()]) / lengthOf.size;
  const [averages] = read(sql<{ block: unknown }>`select block from ${data} where id = ${sql.lit(AVERAGES_ROWID)}`);
  const sharedLength = readAverages(averages?.block).averageLength;

  const fields = countedFields(source, index);
  const counts = sql.join(fields.map(({ saturatedCount }, i) => sql`${saturatedCount} as ${sql.id(`count${i}`)}`));
  const phrases = scoredPhrases(source, index).map((phrase) => {
    const hits = read(sql<Hit>`select f.rowid as row, ${counts} from ${table} as f
      where ${matches(phrase.query)} and +f.rowid in ${counted}`);
    return { ...phrase, hits: new Map(hits.map((hit) => [hit.row, hit])) };
  });

  const matching = new Set(found.map(({ row }) => row));
  const scores = new Map<Id, number>();
  for (const { term, hits } of phrases) {
    const idf = inverseDocumentFrequency(lengthOf.size, hits.size, index.ln);
    const siblings = phrases.filter((other) => other.term === term);
    for (const [row, hit] of hits) {
      // FTS5 scores the phrases of a term only in a row that has them all.
      if (!matching.has(row) || !siblings.every((other) => other.hits.has(row))) continue;
      const length = lengthOf.get(row)!;
      const shared = halfSaturation(length, sharedLength);
      const frequency = fields.reduce(
        (total, { weight }, i) => addOccurrences(total, weight, hit[`count${i}`]! * shared),
        0,
      );
      scores.set(row, (scores.get(row) ?? 0) + phraseScore(idf, frequency, halfSaturation(length, averageLength)));
    }
  }
  return Array.from(scores, ([id, score]) => ({ id, score }));
}
