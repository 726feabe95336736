/**
 * Reads the documents and the posting lists of an FTS5 table, so that `kw` can be scored in this process.
 *
 * A posting list comes from a search for its one phrase. The row's length and the table's totals are known, so the formula
 * of BM25 can be solved for the phrase's frequency. That works for any tokenizer, phrase or prefix, and unlike fts5vocab it
 * needs no table to be created on the connection. Each frequency is then put back into the formula, which must give the
 * very score that FTS5 gave.
 */

import { sql } from 'kysely';
import { halfSaturation, inverseDocumentFrequency, K1, phraseScore } from '../../../compiler/bm25/formula.js';
import type { Collection, KeywordReader, Phrase } from '../../../compiler/bm25/keyword-reader.js';
import type { PostingList } from '../../../compiler/bm25/posting-list.js';
import type { BooleanQuery } from '../../../compiler/bm25/scorer.js';
import type { RelationOperand } from '../../../compiler/catalog/schema.js';
import type { Keywords } from '../../../compiler/source/scan.js';
import type { Task } from '../../../compiler/source/task.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import type { Sql } from '../../../compiler/sql/fragments.js';
import { fromTable } from '../../../compiler/sql/tables.js';
import type { Id } from '../../../compiler/values/rows.js';
import { AVERAGES_ROWID, readAverages, readLength } from './fts-counts.js';
import { ftsQuery, type KeywordIndex, phraseQuery } from './fts-query.js';
import { joinHits } from './keywords.js';

/** Returns undefined for a kind of table that only FTS5 can search. */
export function ftsReader(table: RelationOperand, index: KeywordIndex, snapshot: Snapshot): KeywordReader | undefined {
  const canHold = index.hasPositions && index.hasLengths && index.hasStableLinks && !snapshot.table(table).volatile;
  return canHold ? new FtsReader(table, index, snapshot) : undefined;
}

class FtsReader implements KeywordReader {
  constructor(
    private readonly table: RelationOperand,
    private readonly index: KeywordIndex,
    private readonly snapshot: Snapshot,
  ) {}

  get ln(): KeywordReader['ln'] {
    return this.index.ln;
  }

  parse(search: Keywords): BooleanQuery<Phrase> {
    return phraseQuery(search, this.index);
  }

  *countDocuments(): Task<number> {
    return (yield* this.statistics()).documents;
  }

  *countMatches(search: Keywords): Task<number> {
    const query = ftsQuery(search, this.index);
    return (yield* this.all<{ count: number }>(sql`select count(*) as count ${this.matching(query)}`))[0]!.count;
  }

  *collection(): Task<Collection | undefined> {
    const records = this.index.addsRoundedScores() ? yield* this.records() : undefined;
    if (!records) return undefined;
    const ids = records.map(({ id }) => id);
    const numbers = new Map<Id, number>();
    for (const { row } of records) numbers.set(row, numbers.size);
    // The documents and the records must correspond one to one.
    if (numbers.size < ids.length || new Set(ids).size < ids.length) return undefined;

    const sizes = yield* this.all<{ row: Id; sz: unknown }>(sql`select id as row, sz from ${this.shadow('docsize')}`);
    const lengths = new Int32Array(sizes.length);
    for (const { row, sz } of sizes) {
      if (!numbers.has(row)) numbers.set(row, numbers.size);
      lengths[numbers.get(row)!] = readLength(sz);
    }
    return { ids, lengths, numbers, statistics: yield* this.statistics() };
  }

  *postings(key: string, { numbers, lengths, statistics }: Collection): Task<PostingList | undefined> {
    const hits = yield* this.all<{ row: Id; score: number }>(
      sql`select f.rowid as row, -bm25(${this.searchColumn}) as score ${this.matching(key)}`,
    );
    const idf = inverseDocumentFrequency(statistics.documents, hits.length, this.ln);
    const [documents, frequencies] = [new Int32Array(hits.length), new Int32Array(hits.length)];
    for (let i = 0; i < hits.length; i++) {
      const { row, score } = hits[i]!;
      const document = numbers.get(row);
      if (document === undefined) return undefined;
      const saturation = halfSaturation(lengths[document]!, statistics.averageLength);
      documents[i] = document;
      frequencies[i] = Math.round((score * saturation) / (idf * (K1 + 1) - score));
      if (phraseScore(idf, frequencies[i]!, saturation) !== score) return undefined;
    }
    return inDocumentOrder(documents, frequencies);
  }

  /** Each row of the index that belongs to a record. It is undefined if a row's link is NULL or cannot be read. */
  private *records(): Task<{ row: Id; id: Id }[] | undefined> {
    const { snapshot, index } = this;
    const link =
      index.from === 'rowid'
        ? sql`d.id`
        : sql`(select ${sql.id('f', index.from)} from ${sql.id(...index.path)} as f where f.rowid = d.id)`;
    const rows = snapshot.db.selectFrom(this.shadow('docsize').as('d')).select([link.as('link'), sql`d.id`.as('row')]);
    if (index.from !== 'rowid' && (yield* snapshot.all(rows.where(link, 'is', null).limit(1))).length > 0)
      return undefined;
    const records = fromTable(snapshot, this.table);
    const joined = joinHits(snapshot, this.table, index, records.from, rows);
    return yield* snapshot.all(joined.select([sql<Id>`hit.row`.as('row'), records.id.$castTo<Id>().as('id')]));
  }

  private *statistics(): Task<Collection['statistics']> {
    const [record] = yield* this.all<{ block: unknown }>(
      sql`select block from ${this.shadow('data')} where id = ${sql.lit(AVERAGES_ROWID)}`,
    );
    return readAverages(record?.block);
  }

  /** One of the tables in which FTS5 stores the index. */
  private shadow(suffix: 'data' | 'docsize'): Sql<object> {
    const [schema, name] = this.index.path as [string, string];
    return sql`${sql.id(schema, `${name}_${suffix}`)}`;
  }

  /** The hidden column that has the table's own name. */
  private get searchColumn(): Sql {
    return sql.id('f', this.index.path.at(-1)!);
  }

  private matching(query: string): Sql {
    return sql`from ${sql.id(...this.index.path)} as f where ${this.searchColumn} match ${query}`;
  }

  private all<Result>(query: Sql): Task<Result[]> {
    return this.snapshot.all<Result>({ compile: () => query.compile(this.snapshot.db) });
  }
}

/** FTS5 returns rows by rowid, which is usually the order of the documents too. */
function inDocumentOrder(documents: Int32Array, frequencies: Int32Array): PostingList {
  if (documents.every((document, i) => i === 0 || documents[i - 1]! < document)) return { documents, frequencies };
  const order = documents.map((_, i) => i).sort((a, b) => documents[a]! - documents[b]!);
  return { documents: order.map((i) => documents[i]!), frequencies: order.map((i) => frequencies[i]!) };
}
