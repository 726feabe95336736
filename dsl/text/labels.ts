/**
 * The labels that a number may carry, as in `top(k=10, S)`. A label never changes what its argument does, so it is
 * accepted only if it says the same. `top(offset=10, S)` would otherwise give the first ten rows.
 */

export interface Labels {
  /** What the argument is, for the error. */
  readonly meaning: string;
  /** A label is made of these words alone, as `min_score` and `minScore` are of `min` and `score`. */
  readonly words: ReadonlySet<string>;
  /** How to get what the label probably asks for. */
  readonly instead: string;
}

/** Words that say nothing of an argument's direction or unit. */
const NEUTRAL = 'n x t v val value arg param number num amount of the';

const labels = (meaning: string, words: string, instead = ''): Labels => ({
  meaning,
  words: new Set(`${NEUTRAL} ${words}`.split(' ')),
  instead,
});

export const onlyLabel = (name: string): Labels => labels(name, name.toLowerCase());

const COUNT =
  'k limit count size top topk topn max maximum at most up to take keep return how many length total result results row rows hit hits item items doc docs document documents chunk chunks match matches record records';

export const LABELS = {
  top: labels(
    'the number of rows to keep',
    `${COUNT} m first best head pagesize perpage cutoff rank depth pool candidates fetch neighbors neighbours`,
    'To skip rows, use the option offset. To cut by score, write threshold(0.5, S).',
  ),
  earliest: labels(
    'the number of rows to keep',
    `${COUNT} first oldest earliest`,
    'To filter by age, write !recent(days) ▷ S.',
  ),
  latest: labels(
    'the number of rows to keep',
    `${COUNT} last newest latest`,
    'To filter by age, write recent(days) ▷ S.',
  ),
  per: labels(
    'the most rows to keep for each value',
    `${COUNT} first best per each group cap`,
    'To limit the rows in all, write top(k, per(…)).',
  ),
  threshold: labels(
    'the least score to keep',
    'min minimum at least lower low lo floor above over gte ge from bound threshold thresh cutoff cut score sim similarity cosine relevance tau theta τ θ s',
    'To keep the rows that score below t, write !support(threshold(t, S)) ▷ S.',
  ),
  diverse: labels(
    'λ, the weight of relevance: 1 keeps the order of the scores, and 0 seeks only variety',
    'λ l lam lamb lambda lmbda mmr mult relevance rel weight alpha α balance tradeoff trade off',
    'For a diversity of d, write diverse(1 - d, S). To choose how many rows, write top(k, diverse(λ, S)).',
  ),
  dedup: labels(
    'the cosine above which a row is a duplicate',
    'max maximum above over threshold thresh cutoff sim similarity cos cosine duplicate dup tau theta τ θ',
    'For a cosine distance of d, write dedup(1 - d, S).',
  ),
  window: labels(
    'how many positions to reach on each side',
    'k w r radius distance within reach range span size width window context around each side neighbors neighbours position positions chunk chunks max',
  ),
  minlen: labels(
    'the least number of characters',
    'min minimum at least minlen len length size char chars character characters',
    'For texts shorter than n, write !minlen(n).',
  ),
  recent: labels(
    'a number of days',
    'd day days max age last past within window',
    'For 6 hours, write 0.25. For older rows, write !recent(days).',
  ),
  decay: labels('the half-life in days', 'd day days half life halflife', 'For 6 hours, write 0.25.'),
  inside: labels('the weight of the rows in the mask', 'a then inside true if when on is'),
  outside: labels('the weight of all other rows', 'b else otherwise outside false if when on is'),
} as const;

/** A label that ends in its unit or its branch, as `retention_days` and `weight_if_true` do, is clear whatever precedes that. */
const CLEAR_ENDINGS = /_days$|true$|false$/i;

/** Words that turn a bound around, as in `older_than_days`. */
const REVERSALS = new Set(['min', 'minimum', 'older', 'least', 'before', 'not']);

export function isAccepted(label: string, { words }: Labels): boolean {
  const parts = label
    .split(/_|(?<=\p{Ll})(?=\p{Lu})/u)
    .filter(Boolean)
    .map((part) => part.toLowerCase());
  if (words.has(parts.join('')) || parts.every((part) => words.has(part))) return true;
  const ending = CLEAR_ENDINGS.exec(label)?.[0].replace('_', '').toLowerCase();
  return ending !== undefined && words.has(ending) && !parts.some((part) => REVERSALS.has(part));
}
