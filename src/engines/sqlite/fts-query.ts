/** Writes the MATCH expression and the column weights of a keyword search, for FTS5. */

import type { Logarithm } from '../../../compiler/bm25/formula.js';
import type { Phrase } from '../../../compiler/bm25/keyword-reader.js';
import type { BooleanQuery } from '../../../compiler/bm25/scorer.js';
import { Inert } from '../../../compiler/catalog/table-info.js';
import { wordsOf } from '../../../compiler/source/keywords.js';
import type { Keywords } from '../../../compiler/source/scan.js';
import { searchOf, type Term } from '../../../compiler/source/search-terms.js';
import type { KeywordField } from '../../../dsl/ast/node.js';
import { AlgebraError, excerpt, suggest } from '../../../dsl/errors/errors.js';
import { sameName } from './names.js';
import type { Fts5Table } from './virtual-tables.js';

/** An FTS5 table, and how its rows lead to the records. */
export interface KeywordIndex extends Pick<Fts5Table, 'columns' | 'hasColumns' | 'hasLengths' | 'hasPositions'> {
  readonly path: readonly string[];
  /** A row of the index belongs to the record for which `index.from = records.to`. */
  readonly from: string;
  readonly to: string;
  /** False if `from` is read from another table than the records, which may be a view that changes without a write. */
  readonly hasStableLinks: boolean;
  /** The logarithm that FTS5 uses. */
  readonly ln: Logarithm;
  /** Whether this build of FTS5 adds up a score as JavaScript does. */
  readonly addsRoundedScores: () => boolean;
  /** The punctuation that its tokenizer keeps inside a token. */
  readonly tokenCharacters: string;
  /** Splits words into its tokens. Only an index without positions has this, since it cannot search for a phrase. */
  readonly tokenize: ((words: readonly string[]) => string[][]) | undefined;
  /** True if it indexes columns that the contract does not list. In `columns`, those count as not indexed. */
  readonly hasUnlistedColumns: boolean;
}

/** Quoted, any text is an FTS5 string and never syntax. */
export const ftsString = (text: string): string => `"${text.replaceAll('"', '""')}"`;

const NO_MATCH = '""';

function withoutPositions(feature: string): Inert {
  return new Inert(feature, 'the FTS5 table keeps no positions', 'Use mode=all, or make the table with detail=full.');
}

/** A MATCH expression, and the terms in it. A term is a list of phrases, all of which a row needs. */
interface Query extends BooleanQuery<readonly string[]> {
  readonly expression: string;
}

const allOf = (phrases: readonly string[]): string => phrases.join(' AND ');

function plainQuery({ text, mode }: Keywords, { tokenCharacters, tokenize }: KeywordIndex): Query {
  if (mode === 'phrase' && tokenize) throw withoutPositions('mode=phrase');
  const words = wordsOf({ text, mode }, tokenCharacters);
  const texts = mode === 'phrase' ? [words.join(' ')] : words;
  // To FTS5, a word of several tokens, such as e-mail, is a phrase. Without positions, a row needs only each token.
  const tokens = tokenize?.(texts).filter((some) => some.length > 0) ?? texts.map((each) => [each]);
  const terms = tokens.map((some) => some.map(ftsString));
  const written = terms.map((term) => (tokenize ? `(${allOf(term)})` : allOf(term)));
  const required = mode === 'all' ? terms.map((term) => [term]) : [terms];
  return { required, excluded: [], expression: written.join(mode === 'all' ? ' AND ' : ' OR ') || NO_MATCH };
}

function searchQuery(source: Keywords, { tokenCharacters, tokenize }: KeywordIndex): Query {
  const { required, excluded } = searchOf(source, tokenCharacters);
  if (required.length === 0) return { required: [], excluded: [], expression: NO_MATCH };
  const terms = [...required.flat(), ...excluded];
  if (tokenize && terms.some(({ words }) => words.length > 1)) throw withoutPositions('A phrase in quotes');
  const texts = terms.map(({ words }) => words.join(' '));
  const tokens = tokenize?.(texts) ?? texts.map((text) => [text]);
  const tokensOf = new Map(terms.map((term, i) => [term, tokens[i]!]));
  const phrasesOf = (term: Term): string[] => {
    const strings = tokensOf.get(term)!.map(ftsString);
    return [...strings.slice(0, -1), `${strings.at(-1) ?? NO_MATCH}${term.isPrefix ? ' *' : ''}`];
  };
  const anyOf = (some: readonly Term[]): string => `(${some.map(phrasesOf).map(allOf).join(' OR ')})`;
  const wanted = required.map(anyOf).join(' AND ');
  return {
    required: required.map((some) => some.map(phrasesOf)),
    excluded: excluded.map(phrasesOf),
    expression: excluded.length > 0 ? `(${wanted}) NOT ${anyOf(excluded)}` : wanted,
  };
}

function queryOf(source: Keywords, index: KeywordIndex): Query {
  return source.mode === 'prefix' || source.mode === 'web' ? searchQuery(source, index) : plainQuery(source, index);
}

/** The prefix that restricts a MATCH expression to `fields`, or else to the columns that the contract lists. */
function getColumnFilter({ fields }: Keywords, { columns, hasUnlistedColumns }: KeywordIndex): string {
  const searched = fields ?? (hasUnlistedColumns ? columns.filter(({ isIndexed }) => isIndexed) : undefined);
  return searched ? `{${searched.map(({ name }) => ftsString(name)).join(' ')}} : ` : '';
}

function inFields(source: Keywords, index: KeywordIndex, expression: string): string {
  const filter = getColumnFilter(source, index);
  return filter ? `${filter}(${expression})` : expression;
}

export function ftsQuery(source: Keywords, index: KeywordIndex): string {
  return inFields(source, index, queryOf(source, index).expression);
}

/** A phrase that adds to a score: its own MATCH expression, the number of its term, and how many phrases that term has. */
interface ScoredPhrase {
  readonly query: string;
  readonly term: number;
  readonly size: number;
}

/** The phrases of `ftsQuery` that add to a score, in the order in which FTS5 adds them. */
export function scoredPhrases(source: Keywords, index: KeywordIndex): ScoredPhrase[] {
  return queryOf(source, index)
    .required.flat()
    .flatMap((phrases, term) =>
      phrases.map((phrase) => ({ query: inFields(source, index, phrase), term, size: phrases.length })),
    );
}

/**
 * The query of `ftsQuery`, in which each key is the MATCH expression of one phrase in one column, or in them all. The index
 * must have positions, so that each term is a single phrase.
 */
export function phraseQuery(source: Keywords, index: KeywordIndex): BooleanQuery<Phrase> {
  const weights = source.fields && columnWeights(source.fields, index);
  const fields = weights?.flatMap((weight, i) =>
    weight > 0 ? { filter: `{${ftsString(index.columns[i]!.name)}} : `, weight } : [],
  ) ?? [{ filter: getColumnFilter(source, index), weight: 1 }];
  const phraseOf = (term: readonly string[]): Phrase =>
    fields.map(({ filter, weight }) => ({ key: `${filter}(${allOf(term)})`, weight }));
  const { required, excluded } = queryOf(source, index);
  return { required: required.map((terms) => terms.map(phraseOf)), excluded: excluded.map(phraseOf) };
}

/** The weights to give `bm25`, one for each column of the index. Throws if a field is not a column that can be searched. */
export function columnWeights(fields: readonly KeywordField[], { columns, hasColumns }: KeywordIndex): number[] {
  if (!hasColumns)
    throw new Inert(
      'fields',
      'the FTS5 table does not keep the column of each word',
      'Make the table with detail=full.',
    );
  const weights = columns.map(() => 0);
  for (const { name, weight } of fields) {
    const position = columns.findIndex((column) => column.isIndexed && sameName(column.name, name));
    if (position < 0) {
      const indexed = columns.filter(({ isIndexed }) => isIndexed).map((column) => column.name);
      const hint = suggest(name, indexed, 'indexed columns');
      throw new AlgebraError('unknown_column', `The keyword index has no column ${excerpt(name)} to search.`, { hint });
    }
    if (weights[position] !== 0)
      throw new AlgebraError('bad_argument', `The fields of kw name ${excerpt(name)} twice.`, {
        hint: 'Name it once.',
      });
    weights[position] = weight;
  }
  return weights;
}
