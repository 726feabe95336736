/** Works out how to search the FTS5 table that a contract names, and how to join its rows to the records. */
import type { RelationOperand, Schema } from '../../../compiler/catalog/schema.js';
import { Inert } from '../../../compiler/catalog/table-info.js';
import type { Catalog } from './catalog.js';
import { firstValue, type SqliteDriver, type SqliteStatement } from './driver.js';
import type { KeywordIndex } from './fts-query.js';
import { findSearchableColumns, hasMisplacedRecords } from './fts-records.js';
import { addsRoundedScores } from './fts-rounding.js';
import { sameName } from './names.js';
import { columnsOf, definitionOf, type Read } from './pragmas.js';
import { type Fts5Table, readFts5, readVirtualTable } from './virtual-tables.js';

export function inspectKeywordIndex(
  table: RelationOperand,
  schema: Schema,
  catalog: Catalog,
  driver: SqliteDriver,
  read: Read,
): KeywordIndex {
  if (table.ranking === 'ts_rank')
    throw new Inert('kw', 'SQLite has no ts_rank', 'Remove "ranking" from the contract, or set it to "bm25".');
  const index = catalog.find(table.fts ?? '', 'kw', read);
  const definition = readVirtualTable(definitionOf(index, read));
  if (definition?.module !== 'fts5') {
    const hint = 'Name a table made by CREATE VIRTUAL TABLE … USING fts5.';
    throw new Inert('kw', `${index.name} is not an FTS5 table`, hint);
  }
  const fts = readFts5(definition);
  assertSupportedOptions(index.name, fts);
  const records = catalog.find(table.relation, table.name, read);
  const key = columnsOf(index, read).find(({ name, hidden }) => !hidden && sameName(name, table.ftsKey ?? table.key));
  if (table.ftsKey && !key && !sameName(table.ftsKey, 'rowid'))
    throw new Inert('kw', `no column ${table.ftsKey} in ${index.name}`, 'Check "ftsKey" in the contract.');
  if (key && !fts.readable.some((name) => sameName(name, key.name))) {
    throw new Inert(
      'kw',
      `${index.name} is contentless, so its column ${key.name} cannot be read`,
      `Create it with ${key.name} UNINDEXED and contentless_unindexed=1. If its rowids are those of ${records.name}, set "ftsKey": "rowid".`,
    );
  }

  function linkByRowid(): string {
    const { contentRowid = '' } = fts;
    const columns = columnsOf(records, read);
    if (columns.some(({ name }) => sameName(name, contentRowid))) return contentRowid;
    const { hasRowid, keyType } = catalog.table(table, read);
    if (hasRowid || keyType === 'integer') return hasRowid ? '_rowid_' : table.key;
    const hint = `Give it a column ${table.key} UNINDEXED.`;
    throw new Inert('kw', `nothing links ${index.name} to ${table.relation}`, hint);
  }

  const link = { path: [index.schema, index.name], from: key?.name ?? 'rowid', to: key ? table.key : linkByRowid() };
  const indexed = { ...link, fts, operand: table, records, read };
  const indexesRecords = records.schema === index.schema && sameName(records.name, fts.content ?? '');
  if (!key && !indexesRecords && hasMisplacedRecords(indexed)) {
    throw new Inert(
      'kw',
      `the rowids of ${index.name} are not those of ${records.name}: the words of some records are under other rowids`,
      'If a column of the index holds the ids, name it as "ftsKey". Otherwise fill the index again, with the rowids of the records.',
    );
  }

  const searchable = findSearchableColumns(indexed, schema);
  const columns = fts.columns.map(({ name, isIndexed }) => ({
    name,
    isIndexed: isIndexed && searchable.includes(name),
  }));
  const unlisted = fts.columns
    .filter(({ isIndexed }, i) => isIndexed && !columns[i]!.isIndexed)
    .map(({ name }) => name);
  if (unlisted.length > 0 && (searchable.length === 0 || !fts.hasColumns)) {
    throw new Inert(
      'kw',
      `${index.name} indexes columns that the contract does not list`,
      `Add the columns to search to "columns" of ${table.name}.${fts.hasColumns ? '' : ' To search only some, create the index with detail=full.'}`,
    );
  }

  let logarithm: SqliteStatement | undefined;
  return {
    ...link,
    columns,
    hasUnlistedColumns: unlisted.length > 0,
    hasColumns: fts.hasColumns,
    hasLengths: fts.hasLengths,
    hasPositions: fts.hasPositions,
    hasStableLinks: !key || !fts.content || indexesRecords,
    ln(x) {
      logarithm ??= driver.prepare('select ln(?)');
      return Number(firstValue(logarithm, [x]));
    },
    addsRoundedScores: () => addsRoundedScores(driver),
    tokenCharacters: fts.tokenizer.filter((_, i) => fts.tokenizer[i - 1]?.toLowerCase() === 'tokenchars').join(''),
    tokenize: fts.hasPositions ? undefined : (words) => tokenize(driver, fts, words),
  };
}

/** Throws for the FTS5 options under which `kw` would return wrong rows or scores. */
function assertSupportedOptions(name: string, { content, hasPositions, tokenizer }: Fts5Table): void {
  if (hasPositions) return;
  const hint = 'Create the table with detail=full.';
  if (content === '') throw new Inert('kw', `${name} stores neither text nor term frequencies, so BM25 is 0`, hint);
  if (tokenizer.some((word) => sameName(word, 'trigram')))
    throw new Inert('kw', `${name} stores no positions, so it cannot match the trigrams of a word in sequence`, hint);
}

/**
 * The tokens that the index makes of each word, from the same tokenizer on a scratch database. Stemming is left out,
 * because the index stems each token of a query itself, and the stem of a stem can differ.
 */
function tokenize(driver: SqliteDriver, { tokenizer }: Fts5Table, words: readonly string[]): string[][] {
  const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
  const unstemmed = tokenizer[0]?.toLowerCase() === 'porter' ? tokenizer.slice(1) : tokenizer;
  const option = literal(unstemmed.map(literal).join(' ') || 'unicode61');
  const scratch = driver.openScratch(':memory:');
  try {
    try {
      scratch.exec(`create virtual table words using fts5(word, tokenize = ${option});
        create virtual table tokens using fts5vocab(words, instance)`);
    } catch {
      // The tokenizer comes from an extension that only the app's connection has. Split at punctuation instead.
      return words.map((word) => word.match(/[\p{L}\p{M}\p{N}\p{Co}]+/gu) ?? []);
    }
    scratch.prepare('insert into words(rowid, word) select key, value from json_each(?)').run([JSON.stringify(words)]);
    const tokens: string[][] = words.map(() => []);
    const found = scratch.prepare<{ doc: bigint; term: string }>('select doc, term from tokens order by doc, offset');
    for (const { doc, term } of found.iterate()) tokens[Number(doc)]!.push(term);
    return tokens;
  } finally {
    scratch.close();
  }
}
