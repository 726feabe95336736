/** The searches of the suite `apps`, each as a program and as the peers would be asked for it. */
import { seeded } from '../../fixtures/random.js';
import { vectors } from '../data.js';
import { BRANDS, DIMENSIONS, MAX_PRICE, REGIONS, TAGS } from './products.js';
import { keywordQueries } from './words.js';

/** The values of one repetition. `q` is the query vector, and `words` the keywords. */
export interface Values {
  readonly q: Float32Array;
  readonly words?: string;
  readonly x?: number | string;
  readonly y?: number;
}

/** What LanceDB is asked: a vector search, perhaps with a filter, or a keyword search, or both fused. */
export interface LanceSearch {
  readonly kind: 'vector' | 'keywords' | 'hybrid';
  readonly where?: (values: Values) => string;
}

export interface Case {
  readonly name: string;
  readonly program: string;
  /** The values of each repetition. No two are alike, within a case or between cases. */
  readonly values: readonly Values[];
  /** The function in peer.py that does the same search. */
  readonly numpy?: string;
  readonly lance?: LanceSearch;
  /** The table to which another connection adds a row before each search. */
  readonly writesTo?: 'products' | 'visits';
}

/** The cases in the order in which they must run, each with this many repetitions. That may be at most 100. */
export function cases(repetitions: number): Case[] {
  const { uniform } = seeded(9);
  const nextVector = vectors({ rows: 0, dimensions: DIMENSIONS, likeEmbeddings: false }, seeded(10));
  const keywords = keywordQueries(repetitions);
  const each = (constants: (index: number) => Omit<Values, 'q'> = () => ({})): Values[] =>
    Array.from({ length: repetitions }, (_, index) => ({ q: nextVector(), ...constants(index) }));
  const seenWords = (): Values[] => each(() => ({ words: keywords.recombined() }));

  const filtered = (
    name: string,
    mask: string,
    numpy: string,
    where: LanceSearch['where'],
    values: Values[],
  ): Case => ({
    name,
    program: `top(10, ${mask} ▷ E @ $q)`,
    values,
    numpy,
    lance: { kind: 'vector', where },
  });
  const keyword = (name: string, values: Values[]): Case => ({
    name,
    program: 'top(10, kw($words))',
    values,
    lance: { kind: 'keywords' },
  });
  const plain = 'top(10, E @ $q)';

  return [
    { name: 'plain top 10', program: plain, values: each(), numpy: 'plain', lance: { kind: 'vector' } },
    filtered(
      '`price < x`, which keeps 10% to 90%',
      'price < $x',
      'cheaper',
      ({ x }) => `price < ${x}`,
      each(() => ({ x: MAX_PRICE * (0.1 + 0.8 * uniform()) })),
    ),
    filtered(
      'a range that keeps 1%',
      '(price >= $x & price < $y)',
      'in_range',
      ({ x, y }) => `price >= ${x} and price < ${y}`,
      each(() => {
        const x = 0.99 * MAX_PRICE * uniform();
        return { x, y: x + 0.01 * MAX_PRICE };
      }),
    ),
    filtered(
      'a JSON value that keeps 1%',
      'meta.brand == $x',
      'of_brand',
      ({ x }) => `brand = '${x}'`,
      each((index) => ({ x: `brand${index % BRANDS}` })),
    ),
    filtered(
      'a tag that keeps 1%',
      'tags == $x',
      'with_tag',
      ({ x }) => `array_has(tags, '${x}')`,
      each((index) => ({ x: `tag${index % TAGS}` })),
    ),
    filtered(
      'a linked value that keeps 1%',
      'maker.region == $x',
      'from_region',
      ({ x }) => `region = '${x}'`,
      each((index) => ({ x: `region${index % REGIONS}` })),
    ),
    {
      name: '`q + x * ln(stock + y)`',
      program: 'top(10, (E @ $q) + $x * ln(stock + $y))',
      values: each(() => ({ x: 0.005 + 0.02 * uniform(), y: 1 + uniform() })),
      numpy: 'boosted',
    },
    {
      name: '`gauss(price, x, y) * q`',
      program: 'top(10, gauss(price, $x, $y) * (E @ $q))',
      values: each(() => ({ x: MAX_PRICE * uniform(), y: MAX_PRICE * (0.1 + 0.2 * uniform()) })),
      numpy: 'near_price',
    },
    keyword(
      '`kw`, the first use of each word',
      each((index) => ({ words: keywords.unseen[index]! })),
    ),
    keyword('`kw`, later use', seenWords()),
    keyword(
      '`kw`, later use, with two stop words',
      each(() => ({ words: keywords.withStopWords() })),
    ),
    { name: '`kw ⊕ q`', program: 'top(10, kw($words) ⊕ E @ $q)', values: seenWords(), lance: { kind: 'hybrid' } },
    {
      name: '`sum(minmax(kw), minmax(q))`',
      program: 'top(10, sum(minmax(kw($words)), minmax(E @ $q)))',
      values: seenWords(),
    },
    { name: '`dedup(0.9, q)`', program: 'top(10, dedup(0.9, E @ $q))', values: each() },
    { name: '`window(1, top(10, q))`, no index on the group', program: `window(1, ${plain})`, values: each() },
    { name: 'after one insert', program: plain, values: each(), lance: { kind: 'vector' }, writesTo: 'products' },
    { name: 'after a write to an unrelated table', program: plain, values: each(), writesTo: 'visits' },
  ];
}
