import { firstValue, type SqliteDriver } from './driver.js';

const known = new WeakMap<SqliteDriver, boolean>();

/**
 * True if FTS5's score for several phrases is the plain sum of its scores for each. A C compiler may fuse a product with
 * the addition that follows it, as is usual on ARM. That skips a rounding, which JavaScript cannot do.
 */
export function addsRoundedScores(driver: SqliteDriver): boolean {
  const adds = known.get(driver) ?? probe(driver);
  known.set(driver, adds);
  return adds;
}

/** Compares the two on 64 rows of different lengths, among enough other rows to give the words a positive weight. */
function probe(driver: SqliteDriver): boolean {
  const scratch = driver.openScratch(':memory:');
  try {
    scratch.exec('create virtual table words using fts5(text)');
    const texts = Array.from({ length: 150 }, (_, i) => (i < 64 ? `a b b ${'c '.repeat(i)}` : 'c'));
    scratch.prepare('insert into words select value from json_each(?)').run([JSON.stringify(texts)]);
    const scores = (query: string): string =>
      `(select rowid as row, bm25(words) as score from words('${query}') limit -1)`;
    const differing = scratch.prepare(`select count(*) from ${scores('a OR b')} as total
      join ${scores('a')} as a using (row) join ${scores('b')} as b using (row) where total.score != a.score + b.score`);
    return Number(firstValue(differing)) === 0;
  } finally {
    scratch.close();
  }
}
