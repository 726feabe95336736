import { LRUCache } from 'lru-cache';
import type { Keywords } from '../source/scan.js';
import { each, type Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import type { Bitmap } from '../values/bitmap.js';
import type { Statistics } from './formula.js';
import type { Collection, KeywordReader, Phrase } from './keyword-reader.js';
import { type FieldPostings, mergeFields, type PostingList, postingsAmong } from './posting-list.js';
import { Bm25Scorer, type Matches } from './scorer.js';

/** About what a list takes in memory beside its key and its arrays' elements. */
const LIST_OVERHEAD_BYTES = 512;

/** The posting lists of the phrases that were searched for most recently, in one version of one keyword index. */
export class PostingCache {
  private readonly scorer: Bm25Scorer;
  private readonly lists = new LRUCache<string, PostingList>({
    maxSize: THRESHOLDS.postingBytes,
    // The scorer keeps a float64 for each posting too.
    sizeCalculation: ({ documents, frequencies }, key) =>
      documents.byteLength + 8 * documents.length + frequencies.byteLength + 2 * key.length + LIST_OVERHEAD_BYTES,
  });
  private readonly ownStatistics = new WeakMap<Bitmap, Statistics>();

  constructor(readonly collection: Collection) {
    this.scorer = new Bm25Scorer(collection.lengths);
  }

  /**
   * Scores every match, or returns undefined if the reader cannot give one of the lists.
   *
   * @param population If given, only these documents are searched and counted.
   */
  *search(reader: KeywordReader, search: Keywords, population: Bitmap | undefined): Task<Matches | undefined> {
    const query = reader.parse(search);
    const lists = new Map<Phrase, PostingList>();
    for (const phrase of [...query.required.flat(), ...query.excluded]) {
      const fields = yield* each(phrase, (field) => this.read(reader, field));
      if (!fields.every((field) => field !== undefined)) return undefined;
      const list = mergeFields(fields);
      lists.set(phrase, population ? postingsAmong(list, population) : list);
    }
    const listsOf = (phrases: readonly Phrase[]): PostingList[] => phrases.map((phrase) => lists.get(phrase)!);
    const statistics = population ? this.statisticsOf(population) : this.collection.statistics;
    const [required, excluded] = [query.required.map(listsOf), listsOf(query.excluded)];
    return this.scorer.search({ required, excluded }, statistics, reader.ln);
  }

  private *read(reader: KeywordReader, { key, weight }: Phrase[number]): Task<FieldPostings | undefined> {
    const list = this.lists.get(key) ?? (yield* reader.postings(key, this.collection));
    if (list) this.lists.set(key, list);
    return list && { list, weight };
  }

  private statisticsOf(population: Bitmap): Statistics {
    const statistics = this.ownStatistics.get(population) ?? this.scorer.statisticsOf(population);
    this.ownStatistics.set(population, statistics);
    return statistics;
  }
}
