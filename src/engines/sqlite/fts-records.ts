/** Compares an FTS5 table with its records: which of its columns the contract lists, and whether its rowids are theirs. */
import { sql } from 'kysely';
import { fieldOf, type RelationOperand, type Schema } from '../../../compiler/catalog/schema.js';
import { wordsOf } from '../../../compiler/source/keywords.js';
import type { Id } from '../../../compiler/values/rows.js';
import { ftsString, type KeywordIndex } from './fts-query.js';
import { sameName } from './names.js';
import { columnsOf, type Read, type Relation } from './pragmas.js';
import type { Fts5Table } from './virtual-tables.js';

/** An FTS5 table, its records, and the columns that join them. */
export interface IndexedRecords extends Pick<KeywordIndex, 'path' | 'from' | 'to'> {
  readonly fts: Fts5Table;
  readonly operand: RelationOperand;
  readonly records: Relation;
  readonly read: Read;
}

const SAMPLE_ROWS = 16;
const SAMPLE_WORDS = 12;

const includesName = (names: readonly string[], name: string): boolean => names.some((each) => sameName(each, name));

/** True if, in a sample, the index's `column` equals one of the columns that the contract lists. */
function isCopyOfListedColumn({ path, from, to, operand, records, read }: IndexedRecords, column: string): boolean {
  const listed = [operand.key, ...operand.columns].map((name) => sql.id('r', name));
  const [sample] = read(sql<{ isCopy: number | null }>`
    select avg(exists (select 1 from ${sql.id(records.schema, records.name)} as r
      where ${sql.id('r', to)} = f.link and f.value in (${sql.join(listed)}))) > 0.5 as isCopy
    from (select ${sql.id(from)} as link, ${sql.id(column)} as value from ${sql.id(...path)}
      where ${sql.id(column)} <> '' limit ${SAMPLE_ROWS}) as f`);
  return sample?.isCopy === 1;
}

/**
 * The indexed columns that `kw` may search. A column of the records' table must be listed by their relation. Any other
 * must be listed by another operand, be a copy of a listed column, or be the index's only candidate for the text.
 */
export function findSearchableColumns(indexed: IndexedRecords, schema: Schema): string[] {
  const { fts, operand, records, from, read } = indexed;
  const tableColumns = columnsOf(records, read).map(({ name }) => name);
  const textKey = operand.roles.text === undefined ? undefined : fieldOf(operand, operand.roles.text)?.path?.at(-1);
  const listedElsewhere = [...schema.relations, ...schema.links].flatMap(({ columns }) => columns);
  const candidates = fts.columns
    .filter(({ name, isIndexed }) => isIndexed && !sameName(name, from))
    .map(({ name }) => name);
  const isListed = (name: string): boolean =>
    includesName(tableColumns, name)
      ? includesName([operand.key, ...operand.columns], name)
      : includesName([...listedElsewhere, String(textKey ?? '')], name) || isCopyOfListedColumn(indexed, name);
  const listed = candidates.filter(isListed);
  const indexOnly = candidates.filter((name) => !includesName(tableColumns, name));
  const searchable = listed.length === 0 && indexOnly.length === 1 ? indexOnly : listed;
  return searchable.length === 0 ? [] : [...searchable, from];
}

/**
 * Searches the index for the words of the first and the last records. Returns true if too many of them are under another
 * rowid to be explained by a few rows that the app has not indexed again.
 */
export function hasMisplacedRecords({ fts, path, to, operand, records, read }: IndexedRecords): boolean {
  const { text = '' } = operand.roles;
  const column =
    fts.columns.find(({ name, isIndexed }) => isIndexed && includesName(operand.columns, name))?.name ?? text;
  if (!includesName(operand.columns, column)) return false;
  const sample = ['asc', 'desc'].flatMap((direction) =>
    read(sql<{ link: Id; text: string }>`
      select ${sql.id(to)} as link, substr(${sql.id(column)}, 1, 1000) as text
      from ${sql.id(records.schema, records.name)} where typeof(${sql.id(column)}) = 'text'
      order by 1 ${sql.raw(direction)} limit ${SAMPLE_ROWS}`),
  );
  const index = sql`select 1 from ${sql.id(...path)} as f`;
  const results = sample.flatMap(({ link, text }) => {
    // Without positions, a word of several tokens is an error.
    const words = wordsOf({ text, mode: 'all' }).filter((word) => fts.hasPositions || /^[a-z\d]+$/i.test(word));
    if (words.length === 0) return [];
    const query = words.slice(0, SAMPLE_WORDS).map(ftsString).join(' AND ');
    const matches = sql`${index} where ${sql.id('f', path.at(-1)!)} match ${query}`;
    const isOwnRow = sql`f.rowid = cast(${link} as integer)`;
    const hasNoRecord = sql`not exists (select 1 from ${sql.id(records.schema, records.name)} as r where ${sql.id('r', to)} = f.rowid)`;
    // A record that has no row in the index is only unindexed, unless its words are in a row that has no record.
    const [found] = read(sql<{ isOwn: number; isElsewhere: number }>`
      select exists (${matches} and ${isOwnRow}) as isOwn,
        case when ${fts.hasLengths ? sql`exists (${index} where ${isOwnRow})` : sql`1`} then exists (${matches})
          else exists (${matches} and ${hasNoRecord}) end as isElsewhere`);
    return found?.isOwn || found?.isElsewhere ? [{ isOwn: found.isOwn }] : [];
  });
  const misplaced = results.filter(({ isOwn }) => !isOwn);
  return misplaced.length > 0 && 4 * misplaced.length >= results.length;
}
