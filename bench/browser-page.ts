/** The half of the browser benchmark that runs in the page: the same searches in a memory corpus and in Orama. */
import { create, insertMultiple, search } from '@orama/orama';
import { similarity, unit } from '../compiler/values/numbers.js';
import { compareRows, type Row } from '../compiler/values/rows.js';
import { seeded } from '../fixtures/random.js';
import { fromRecords } from '../src/memory.js';
import { keywordQueries, zipfWords } from './apps/words.js';

const DIMENSIONS = 384;
const MAX_PRICE = 1000;
const BRANDS = 100;
const [WARM_UPS, REPETITIONS] = [5, 21];
const K = 10;

interface Product {
  readonly id: number;
  readonly text: string;
  readonly price: number;
  readonly brand: string;
  readonly vector: Float32Array;
}

/** The values of one repetition. No two have the same query, price or words. */
type Question = Readonly<{ q: Float32Array; x: number; brand: string; words: string }>;

interface Case {
  readonly name: string;
  readonly program: string;
  readonly keeps?: (product: Product, question: Question) => boolean;
  readonly where?: (question: Question) => object;
  readonly isHybrid?: true;
}

const CASES: readonly Case[] = [
  { name: 'plain top 10', program: 'E @ $q' },
  {
    name: '`price < x`, which keeps 10% to 90%',
    program: 'price < $x ▷ E @ $q',
    keeps: ({ price }, { x }) => price < x,
    where: ({ x }) => ({ price: { lt: x } }),
  },
  {
    name: '`brand == b`, which keeps 1%',
    program: 'brand == $brand ▷ E @ $q',
    keeps: (product, { brand }) => product.brand === brand,
    where: ({ brand }) => ({ brand: { eq: brand } }),
  },
  { name: 'hybrid, `kw ⊕ q`', program: 'kw($words) ⊕ E @ $q', isHybrid: true },
  { name: 'hybrid, `sum(minmax(kw), minmax(q))`', program: 'sum(minmax(kw($words)), minmax(E @ $q))', isHybrid: true },
];

export interface Timing {
  readonly name: string;
  readonly ours: number;
  readonly orama: number;
}

const random = seeded(11);
const below = (count: number): number => Math.floor(count * random.uniform());
const gaussian = (): Float32Array => new Float32Array(DIMENSIONS).map(random.normal);
const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

async function timed<T>(work: () => T | Promise<T>): Promise<[milliseconds: number, result: T]> {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

function productsOf(rows: number): Product[] {
  const word = zipfWords(seeded(6));
  return Array.from({ length: rows }, (_, id) => ({
    id,
    text: Array.from({ length: 10 + below(21) }, word).join(' '),
    price: below(100 * MAX_PRICE) / 100,
    brand: `brand${id % BRANDS}`,
    vector: gaussian(),
  }));
}

function bruteForce(products: readonly Product[], question: Question, { keeps }: Case): Row[] {
  const query = unit(question.q);
  const kept = keeps ? products.filter((product) => keeps(product, question)) : products;
  return kept
    .map(({ id, vector }) => ({ id, score: similarity(vector, 0, query) }))
    .sort(compareRows)
    .slice(0, K);
}

function requireSame(found: unknown, expected: unknown, what: string): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(expected)];
  if (a !== b) throw new Error(`${what} gave ${a}, and should give ${b}.`);
}

export async function measure(rows: number): Promise<Timing[]> {
  const products = productsOf(rows);
  // Our indexes are built by the first search that needs each, so the loading includes one.
  const [loading, corpus] = await timed(async () => {
    const made = await fromRecords(products);
    await made.run(`top(${K}, kw(word) ⊕ E @ $q)`, { params: { q: gaussian() } });
    return made;
  });
  const documents = products.map((product) => ({
    ...product,
    id: String(product.id),
    vector: Array.from(product.vector),
  }));
  const orama = create({
    schema: { text: 'string', price: 'number', brand: 'enum', vector: `vector[${DIMENSIONS}]` } as const,
  });
  const [inserting] = await timed(() => insertMultiple(orama, documents));

  const timings: Timing[] = [];
  const texts = keywordQueries(CASES.length * (WARM_UPS + REPETITIONS)).unseen.values();
  for (const each of CASES) {
    const [ours, theirs]: [number[], number[]] = [[], []];
    const program = `top(${K}, ${each.program})`;
    for (let i = 0; i < WARM_UPS + REPETITIONS; i++) {
      const x = MAX_PRICE * (0.1 + 0.8 * random.uniform());
      const question = { q: gaussian(), x, brand: `brand${i}`, words: texts.next().value! };
      const nearest = bruteForce(products, question, each);
      const [ourTime, result] = await timed(() => corpus.run(program, { params: question }));
      // Orama sorts every row that passes its threshold, so it is given the highest that loses none of the best rows.
      const common = {
        vector: { value: question.q, property: 'vector' },
        similarity: nearest.at(-1)!.score - 1e-6,
        limit: K,
      };
      const [theirTime, { hits }] = await timed(() =>
        each.isHybrid
          ? search(orama, { ...common, mode: 'hybrid', term: question.words })
          : search(orama, { ...common, mode: 'vector', where: each.where?.(question) }),
      );
      if (i >= WARM_UPS) ours.push(ourTime);
      if (i >= WARM_UPS) theirs.push(theirTime);

      const expected = each.isHybrid ? (await corpus.run(program, { params: question, backend: 'sql' })).rows : nearest;
      const pairsOf = (some: readonly Row[]): unknown => some.map(({ id, score }) => [id, score]);
      requireSame(pairsOf(result.rows), pairsOf(expected), each.name);
      // The two fuse in different ways. Orama does not round its scores, so it may order two close rows differently.
      if (each.isHybrid) requireSame(hits.length, K, `Orama's ${each.name}`);
      else
        requireSame(
          hits.map(({ id }) => id).sort(),
          nearest.map(({ id }) => String(id)).sort(),
          `Orama's ${each.name}`,
        );
    }
    timings.push({ name: each.name, ours: median(ours), orama: median(theirs) });
  }
  return [...timings, { name: 'loading the records, and building the indexes', ours: loading, orama: inserting }];
}
