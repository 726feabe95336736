import type { Need } from './operators.js';

/** The parts from which the examples are built. All of them are usable on this corpus. */
export interface Material {
  readonly has: (need: Need) => boolean;
  readonly matrix: string | undefined;
  /** Queries as program text, the most natural first. */
  readonly queries: readonly string[];
  readonly words: string;
  readonly mask: string | undefined;
  readonly weight: string | undefined;
}

/** Up to three example programs, from the simplest to the one that shows the most notation. */
export function examples({ has, matrix, queries, words, mask, weight }: Material): [program: string, does: string][] {
  const [first, second] = queries;
  const keywords = has('fts') ? `kw(${words})` : undefined;
  const similarity = matrix && first ? `${matrix} @ ${first}` : undefined;
  const plain = similarity ?? keywords;
  if (!plain) return [];
  const masked = (scores: string): string => (mask ? `(${mask}) ▷ (${scores})` : scores);
  const weighted = (scores: string): string => (weight ? `${weight} ⊙ (${scores})` : scores);
  const contrast = similarity && second ? `(${similarity}) - 0.5*(${matrix} @ ${second})` : plain;
  return [
    [`top(10, ${plain})`, 'the best matches'],
    similarity && keywords
      ? [
          `top(10, (${masked(keywords)}) ⊕ (${masked(similarity)}))`,
          `keywords and vectors fused${mask ? ', each filtered' : ''}`,
        ]
      : similarity
        ? [
            `q = ${first}; top(10, ${matrix} @ (q + 0.5*centroid(top(3, ${matrix} @ q))))`,
            'feedback from the first hits',
          ]
        : [`top(10, threshold(0.5, minmax(${plain})))`, 'only the strong matches'],
    [
      `top(5, ${weighted(masked(contrast))})`,
      [contrast !== plain && 'one topic suppressed', mask && 'filtered', weight && 'weighted']
        .filter(Boolean)
        .join(', ') || 'fewer rows',
    ],
  ];
}
