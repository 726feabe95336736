/** The formula of BM25 as SQLite's FTS5 computes it. The order of the operations decides the last bits of a score. */

export const K1 = 1.2;
export const B = 0.75;

/** A phrase that half of the documents have would weigh nothing or less, so it gets this weight. */
export const LEAST_IDF = 1e-6;

/** The statistics that are the same for every query. */
export interface Statistics {
  readonly documents: number;
  readonly averageLength: number;
}

/** A natural logarithm. Math libraries disagree in its last bit, so the caller chooses the library. */
export type Logarithm = (x: number) => number;

/** The weight of a phrase that `matching` of the `total` documents have. */
export function inverseDocumentFrequency(total: number, matching: number, ln: Logarithm): number {
  return total > 2 * matching ? ln((total - matching + 0.5) / (matching + 0.5)) : LEAST_IDF;
}

/** The frequency at which a phrase gives half of its greatest score, in a document of this length. */
export function halfSaturation(length: number, averageLength: number): number {
  return K1 * (1 - B + (B * length) / averageLength);
}

/** The factor of a phrase's score that does not depend on how rare the phrase is. */
export function termWeight(frequency: number, saturation: number): number {
  return (frequency * (K1 + 1)) / (frequency + saturation);
}

/** What one phrase adds to the score of one document. */
export function phraseScore(idf: number, frequency: number, saturation: number): number {
  return idf * termWeight(frequency, saturation);
}
