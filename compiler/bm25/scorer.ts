/** Scores BM25 on posting lists, a phrase at a time. It knows nothing of text, or of where the lists come from. */

import { type Bitmap, listBits } from '../values/bitmap.js';
import { halfSaturation, inverseDocumentFrequency, type Logarithm, type Statistics, termWeight } from './formula.js';
import type { PostingList } from './posting-list.js';

/**
 * A document matches if it has a phrase from each list in `required`, and none of `excluded`. With no lists, none does.
 * Its score is the sum over the required phrases, in their order.
 */
export interface BooleanQuery<Phrase> {
  readonly required: readonly (readonly Phrase[])[];
  readonly excluded: readonly Phrase[];
}

/** The documents that match a query, in no particular order, and the score of each. */
export interface Matches {
  readonly documents: Int32Array;
  readonly scores: Float64Array;
}

export class Bm25Scorer {
  /** The score of each document so far. Like `clausesMet`, it is all zeros between searches. */
  private readonly sums: Float64Array;
  /** How many of the required lists each document has satisfied, counting from the first and with no gap. */
  private readonly clausesMet: Int32Array;
  /** The documents that satisfy the first required list. No other can match. */
  private readonly candidates: Int32Array;
  /** The `termWeight` of each posting, for as long as its list is held. */
  private readonly termWeights = new WeakMap<PostingList, { averageLength: number; weights: Float64Array }>();

  /** @param lengths The number of tokens in each document. */
  constructor(private readonly lengths: Int32Array) {
    this.sums = new Float64Array(lengths.length);
    this.clausesMet = new Int32Array(lengths.length);
    this.candidates = new Int32Array(lengths.length + 1);
  }

  /** The statistics of a collection that has only these documents. */
  statisticsOf(population: Bitmap): Statistics {
    const documents = listBits(population);
    let tokens = 0;
    for (let i = 0; i < documents.length; i++) tokens += this.lengths[documents[i]!]!;
    return { documents: documents.length, averageLength: tokens / documents.length };
  }

  /** Each list must hold just those documents with its phrase that the statistics count. */
  search({ required, excluded }: BooleanQuery<PostingList>, statistics: Statistics, ln: Logarithm): Matches {
    // The logarithm may throw, so it is called before the accumulators are written to.
    const idfs = required.map((lists) =>
      lists.map(({ documents }) => inverseDocumentFrequency(statistics.documents, documents.length, ln)),
    );
    let found = 0;
    for (const [clause, lists] of required.entries()) {
      for (const [i, list] of lists.entries())
        found = this.accumulate(list, idfs[clause]![i]!, statistics.averageLength, clause, found);
    }
    for (const { documents } of excluded) for (let i = 0; i < documents.length; i++) this.clausesMet[documents[i]!] = 0;
    return this.collect(found, required.length);
  }

  /** Adds one phrase to the scores. It takes the number of candidates so far, and returns the new number. */
  private accumulate(list: PostingList, idf: number, averageLength: number, clause: number, before: number): number {
    const { sums, clausesMet, candidates } = this;
    const { documents } = list;
    const weights = this.termWeightsOf(list, averageLength);
    let found = before;
    for (let i = 0; i < documents.length; i++) {
      const document = documents[i]!;
      const met = clausesMet[document]!;
      if (met < clause) continue;
      // This adds the document if `met` is 0. For a common word, no processor could predict a branch here.
      candidates[found] = document;
      found += (met - 1) >>> 31;
      clausesMet[document] = clause + 1;
      sums[document]! += idf * weights[i]!;
    }
    return found;
  }

  private termWeightsOf(list: PostingList, averageLength: number): Float64Array {
    const known = this.termWeights.get(list);
    if (known?.averageLength === averageLength) return known.weights;
    const { documents, frequencies } = list;
    const weights = new Float64Array(documents.length);
    for (let i = 0; i < weights.length; i++)
      weights[i] = termWeight(frequencies[i]!, halfSaturation(this.lengths[documents[i]!]!, averageLength));
    this.termWeights.set(list, { averageLength, weights });
    return weights;
  }

  /** Returns the candidates that have met every clause, and clears the accumulators. */
  private collect(found: number, clauses: number): Matches {
    const { sums, clausesMet, candidates } = this;
    const [documents, scores] = [new Int32Array(found), new Float64Array(found)];
    let size = 0;
    for (let i = 0; i < found; i++) {
      const document = candidates[i]!;
      if (clausesMet[document] === clauses) {
        documents[size] = document;
        scores[size++] = sums[document]!;
      }
      clausesMet[document] = 0;
      sums[document] = 0;
    }
    return { documents: documents.subarray(0, size), scores: scores.subarray(0, size) };
  }
}
