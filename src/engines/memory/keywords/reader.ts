/** Turns `kw` into the phrases that it is on FTS5, and reads their posting lists from the index in memory. */

import type { Collection, KeywordReader, Phrase } from '../../../../compiler/bm25/keyword-reader.js';
import type { PostingList } from '../../../../compiler/bm25/posting-list.js';
import type { BooleanQuery } from '../../../../compiler/bm25/scorer.js';
import type { RelationOperand } from '../../../../compiler/catalog/schema.js';
import { wordsOf } from '../../../../compiler/source/keywords.js';
import type { Keywords } from '../../../../compiler/source/scan.js';
import { type Search, searchOf, type Term } from '../../../../compiler/source/search-terms.js';
import { ready, type Task } from '../../../../compiler/source/task.js';
import { AlgebraError, excerpt, suggest } from '../../../../dsl/errors/errors.js';
import { roundedLog } from './logarithm.js';
import type { TextIndex } from './text-index.js';

/** The first character of a posting list's key. The text of the phrase follows it. */
const [WHOLE, PREFIX] = ['=', '*'];

function termsOf(search: Keywords): Search {
  const { mode } = search;
  if (mode === 'prefix' || mode === 'web') return searchOf(search);
  const phrases = mode === 'phrase' ? [wordsOf(search)] : wordsOf(search).map((word) => [word]);
  const terms = phrases.map((words) => ({ words, isPrefix: false }));
  return { required: mode === 'all' ? terms.map((term) => [term]) : [terms], excluded: [] };
}

/** The index has one column, so `fields` can only give that a weight. */
function weightOf({ fields = [] }: Keywords, column: string): number {
  for (const [i, { name }] of fields.entries()) {
    if (name.toLowerCase() !== column.toLowerCase()) {
      const hint = suggest(name, [column], 'indexed columns');
      throw new AlgebraError('unknown_column', `The keyword index has no column ${excerpt(name)} to search.`, { hint });
    }
    if (i > 0)
      throw new AlgebraError('bad_argument', `The fields of kw name ${excerpt(name)} twice.`, {
        hint: 'Name it once.',
      });
  }
  return fields[0]?.weight ?? 1;
}

export class MemoryKeywordReader implements KeywordReader {
  readonly ln = roundedLog;

  /** @param index Gives the index, after bringing it up to date. */
  constructor(
    private readonly table: RelationOperand,
    private readonly index: () => TextIndex,
  ) {}

  parse(search: Keywords): BooleanQuery<Phrase> {
    const weight = weightOf(search, this.table.roles.text!);
    const phraseOf = ({ words, isPrefix }: Term): Phrase => [
      { key: (isPrefix ? PREFIX : WHOLE) + words.join(' '), weight },
    ];
    const { required, excluded } = termsOf(search);
    return { required: required.map((terms) => terms.map(phraseOf)), excluded: excluded.map(phraseOf) };
  }

  countDocuments(): Task<number> {
    return ready(this.index().size);
  }

  /** A search without the held lists costs as much as one that matches every document, since it lists them all. */
  countMatches(): Task<number> {
    return this.countDocuments();
  }

  collection(): Task<Collection> {
    return ready(this.index().collection());
  }

  postings(key: string): Task<PostingList> {
    return ready(this.index().postings(key.slice(1), key.startsWith(PREFIX)));
  }
}
