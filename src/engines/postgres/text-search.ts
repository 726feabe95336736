/** `kw` on PostgreSQL. Each word is a bound value, and the server's own parser turns it into lexemes. */

import { sql } from 'kysely';
import type { ColumnPath } from '../../../compiler/catalog/schema.js';
import { Inert } from '../../../compiler/catalog/table-info.js';
import { wordsOf } from '../../../compiler/source/keywords.js';
import type { CollectionSize, Keywords } from '../../../compiler/source/scan.js';
import { searchOf, type Term } from '../../../compiler/source/search-terms.js';
import type { Task } from '../../../compiler/source/task.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import type { Select, Sql } from '../../../compiler/sql/fragments.js';
import { textField } from '../../../compiler/sql/json.js';
import { filtered } from '../../../compiler/sql/masks.js';
import { balanced, fromTable } from '../../../compiler/sql/tables.js';
import type { Row } from '../../../compiler/values/rows.js';
import { type Collection, type ScoredTerm, selectBm25, selectSize } from './bm25.js';
import { float } from './numbers.js';

/** What `kw` searches: a tsvector column, or else the text itself, under a text search configuration. */
export interface TextSearch {
  readonly column: ColumnPath;
  readonly isVector: boolean;
  readonly configuration: string;
}

interface Queries {
  /** The tsquery that a row must match. */
  readonly required: Sql<boolean>;
  /** The tsqueries that it must not match. */
  readonly excluded: readonly Sql<boolean>[];
  /** The tsquery that any of the wanted words satisfies. `ts_rank` ranks by it. */
  readonly any: Sql<boolean>;
  /** The words and phrases that BM25 scores. */
  readonly terms: readonly ScoredTerm[];
}

/**
 * The closing quotes, in the text of a tsquery, after which `:*` makes a prefix: that of the last lexeme, and that of a
 * hyphenated one. The parser turns e-ma into 'e-ma' <-> 'e' <-> 'ma', and both ends of that are unfinished.
 */
const PREFIX_ENDS = "-[^ >]*'(?= )|'$";

const asPrefix = (query: Sql): Sql<boolean> =>
  sql`regexp_replace(${query}::text, ${PREFIX_ENDS}, ${'\\&:*'}, 'g')::tsquery`;

type Phrase = (text: string) => Sql<boolean>;

function plainQueries(source: Keywords, phrase: Phrase, tokenCharacters: string): Queries | undefined {
  const words = wordsOf(source, tokenCharacters);
  if (words.length === 0) return undefined;
  const any = sql<boolean>`(select ${balanced(words.map(phrase), '||')})`;
  const terms = (source.mode === 'phrase' ? [words.join(' ')] : words).map((text) => ({ text, isPrefix: false }));
  if (source.mode === 'phrase') return { any, terms, excluded: [], required: phrase(words.join(' ')) };
  const required = source.mode === 'all' ? sql<boolean>`(select ${balanced(words.map(phrase), '&&')})` : any;
  return { any, terms, excluded: [], required };
}

function searchQueries(source: Keywords, phrase: Phrase, tokenCharacters: string): Queries | undefined {
  const { required, excluded } = searchOf(source, tokenCharacters);
  if (required.length === 0) return undefined;
  const term = ({ words, isPrefix }: Term): Sql<boolean> => {
    const whole = phrase(words.join(' '));
    return isPrefix ? asPrefix(whole) : whole;
  };
  const anyOf = (terms: readonly Term[]): Sql<boolean> => sql`(${balanced(terms.map(term), '||')})`;
  return {
    required: sql`(select ${balanced(required.map(anyOf), '&&')})`,
    excluded: excluded.map(term),
    any: sql`(select ${anyOf(required.flat())})`,
    terms: required.flat().map(({ words, isPrefix }) => ({ text: words.join(' '), isPrefix })),
  };
}

/**
 * The server's parser keeps a path or a URL, such as `src/main`, as one lexeme. So with BM25, a text that has a slash is
 * read both with its words split there and with them whole, and a row may match either reading. `ts_rank` has only the
 * first, because a further term would change its score of every row.
 */
function queriesOf(source: Keywords, phrase: Phrase): Queries | undefined {
  const read = source.mode === 'prefix' || source.mode === 'web' ? searchQueries : plainQueries;
  const split = read(source, phrase, '');
  const whole = source.table.ranking !== 'ts_rank' && source.text.includes('/') && read(source, phrase, '/');
  if (!split || !whole) return split;
  return {
    required: sql`(${split.required} || ${whole.required})`,
    excluded: [...split.excluded, ...whole.excluded],
    any: sql`(${split.any} || ${whole.any})`,
    terms: [...split.terms, ...whole.terms.filter(({ text }) => text.includes('/'))],
  };
}

function matchQuery({ required, excluded }: Queries): Sql {
  if (excluded.length === 0) return required;
  // If every wanted word is a stop word, the exclusions alone would match most rows.
  return sql`(select case when numnode(q) > 0 then q && (!! (${balanced(excluded, '||')})) else q end from (select ${required} as q) as required)`;
}

function collectionOf(snapshot: Snapshot, { table, population }: Keywords, search: TextSearch): Collection {
  const records = fromTable(snapshot, table);
  // A literal, so that the expression matches that of an index.
  const configuration = sql`${sql.lit(search.configuration)}::regconfig`;
  return {
    rows: { ...records, from: filtered(snapshot, records, population) },
    column: textField(snapshot.dialect, records, search.column),
    toVector: (value) => (search.isVector ? value : sql`to_tsvector(${configuration}, ${value})`),
    configuration,
  };
}

export function* measureCollection(snapshot: Snapshot, source: Keywords, search: TextSearch): Task<CollectionSize> {
  const [size] = yield* snapshot.all(selectSize(snapshot, collectionOf(snapshot, source, search)));
  return { rows: Number(size!.rows), measured: Number(size!.measured), words: Number(size!.words) };
}

export function keywords(source: Keywords, search: TextSearch, snapshot: Snapshot): Select<Row> {
  if (source.fields) {
    const hint = 'Leave out fields. To favour a column, give it a weight in the tsvector column, with setweight.';
    throw new Inert('fields', "PostgreSQL's text index is one column", hint);
  }
  const collection = collectionOf(snapshot, source, search);
  const { rows: records, column, toVector, configuration } = collection;
  const phraseOf = (text: Sql): Sql<boolean> => sql`phraseto_tsquery(${configuration}, ${text})`;
  const phrase: Phrase = (text) => phraseOf(sql`${text}::text`);
  const queries = queriesOf(source, phrase);
  if (!queries) return records.from.where(sql<boolean>`false`).select([records.id.as('id'), float(0).as('score')]);
  if (source.table.ranking !== 'ts_rank') {
    return selectBm25(snapshot, {
      ...collection,
      size: source.size,
      terms: queries.terms,
      wanted: matchQuery(queries),
      // A row with the whole phrase is rarer than one with any of its words, and no other row is counted.
      any: source.mode === 'phrase' ? queries.required : queries.any,
      toQuery: (text, isPrefix) =>
        sql`case when ${isPrefix} then ${asPrefix(phraseOf(text))} else ${phraseOf(text)} end`,
    });
  }
  const document = toVector(column);
  return records.from
    .where(sql<boolean>`${document} @@ ${matchQuery(queries)}`)
    .select([records.id.as('id'), sql<number>`ts_rank(${document}, ${queries.any}, 1)::float8`.as('score')]);
}
