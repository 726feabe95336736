/** Holds the corpus and answers the page's searches, so that no search can block typing. */
import {
  and,
  fromRecords,
  kw,
  minmax,
  rows,
  type Snippet,
  similar,
  sum,
  support,
  top,
} from 'algebraic-retrieval/memory';
import { recipes } from './recipes.js';

export interface Question {
  words: string;
  vegetarian: boolean;
  quick: boolean;
}

export type Answer =
  | { total: number; hits: { title: string | null; minutes: number | null; snippet: Snippet | null }[] }
  | { error: string };

// The default embedder matches words, not meaning. For search by meaning, pass a model as `embed`.
const ready = fromRecords(recipes, { text: ['title', 'method'] });

async function search({ words, vegetarian, quick }: Question): Promise<Answer> {
  const corpus = await ready;
  const { R, E } = corpus.operands;
  const filter = and(vegetarian ? R.vegetarian.eq(true) : undefined, quick ? R.minutes.lte(30) : undefined);
  // The keywords choose the rows, and the vectors help to order them.
  const hasWords = /[\p{L}\p{N}]/u.test(words);
  const keywords = kw(words, { mode: 'prefix' });
  const found = filter.restrict(
    hasWords ? support(keywords).restrict(sum(minmax(keywords), E.mm(similar(words)))) : rows(),
  );
  const result = await corpus.run(top(10, found), { select: ['title', 'minutes'], snippet: { column: 'method' } });
  return { total: await corpus.count(found), hits: result.rows };
}

// The answers go back in the order of the questions, so the page ends on the last one's.
let previous: Promise<unknown> = Promise.resolve();
self.onmessage = ({ data }: MessageEvent<Question>) => {
  previous = previous
    .then(() => search(data))
    .then(
      (answer) => postMessage(answer),
      (error: Error) => postMessage({ error: error.message }),
    );
};
