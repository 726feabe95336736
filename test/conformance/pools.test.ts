/** A default pool never shortens a result or a count. properties/laws/pools.test.ts tests the same on random programs. */
import { describe, expect, test } from 'vitest';
import { corpusOf, failure, fan, range } from '../support/corpora.js';
import { ENGINES, hasKeywords, hasSql } from '../support/servers.js';

const S = '(E @ [1, 0])';
const ROW_COUNT = 1100;
const BLOG_IDS = [1096, 1097, 1098, 1099];

/** The blog rows are the newest, and rank last both by similarity and by keyword. */
const ROWS = fan(ROW_COUNT, (id) => ({
  source: BLOG_IDS.includes(id) ? 'blog' : 'wiki',
  text: BLOG_IDS.includes(id) ? 'fox with other words' : 'fox',
  time: 1.7e12 + id * 1000,
  group: id >> 1,
  position: id % 2,
}));

describe.each(ENGINES)('%s', (engine) => {
  const fusion = `(${hasKeywords(engine) ? 'kw(fox)' : '(E @ [1, -0.1])'} ⊕ ${S})`;

  test('a mask, a large k, a count and facets reach the rows beyond a default pool', async () => {
    const { corpus, ids, run } = await corpusOf(engine, ROWS);
    for (const scores of [fusion, `dedup(1, ${S})`, `mmr(1, ${S})`, `expand(${S})`, `window(1, ${S})`]) {
      expect(await run(`top(4, source == blog ▷ ${scores})`), scores).toMatchObject({
        rows: BLOG_IDS.map((id) => ({ id })),
        warnings: [],
      });
      expect(await corpus.count(scores), scores).toBe(ROW_COUNT);
    }
    expect(await ids(`top(1050, ${fusion})`)).toEqual(range(1050));
    expect(await ids(`top(2, per(source, 1, ${fusion}))`)).toEqual([0, 1096]);
    expect(await ids(`top(1, order(time desc, ${fusion}))`)).toEqual([1099]);
    expect(await ids(`earliest(600, ${S})`)).toEqual(range(600));
    expect(await corpus.count(`threshold(0, ${fusion})`)).toBe(ROW_COUNT);
    expect((await corpus.facets(`diverse(0.5, ${fusion})`, ['source'])).source).toEqual([
      { value: 'wiki', count: 1096 },
      { value: 'blog', count: 4 },
    ]);
    if (!hasSql(engine)) return;
    const { query } = await corpus.compile(`top(4, source == blog ▷ ${fusion})`);
    expect((await query.execute()).map(({ id }) => Number(id))).toEqual(BLOG_IDS);
  });

  test('per does not widen a pool once every group is full', async () => {
    const batchSizes: number[] = [];
    const byScore = (pool) => {
      batchSizes.push(pool.length);
      return pool.map(({ score }) => score);
    };
    const records = fan(ROW_COUNT, (id) => ({
      source: ['wiki', 'blog', null][id % 3],
      shard: id === 500 ? 2 : id % 2,
    }));
    const { ids } = await corpusOf(engine, records, { rerankers: { byScore } });
    expect(await ids(`top(10, per(source, 2, rerank(byScore, ${S})))`)).toEqual(range(6));
    expect(batchSizes).toEqual([100]);
    expect(await ids(`top(10, per(shard, 2, rerank(byScore, ${S})))`)).toEqual([0, 1, 2, 3, 500]);
  });

  test('latest reads every match of a keyword search or a threshold', async () => {
    const { ids } = await corpusOf(engine, ROWS);
    const keywordMatches = hasKeywords(engine) ? ['kw(fox)', 'kw(fox) ⊕ kw(cat)', `rescore(${S}, kw(fox))`] : [];
    for (const scores of [`threshold(-1, ${S})`, ...keywordMatches])
      expect(await ids(`latest(1, ${scores})`), scores).toEqual([1099]);
    // A similarity search matches every row, so its pool says which rows are relevant.
    expect(await ids(`latest(1, ${S})`)).toEqual([499]);
  });
});

test('successive pages neither overlap nor skip, and an inner top keeps its meaning', async () => {
  const { ids, run } = await corpusOf('kernel', ROWS);
  for (const page of [`top(300, decay(1) ⊙ (kw(fox) ⊕ -${S}))`, `top(300, expand(${S}))`, `latest(300, ${S})`]) {
    const pages = await Promise.all(range(4).map((index) => ids(page, { offset: 300 * index, now: 1.7e12 + 2e6 })));
    expect(
      pages.flat().sort((a, b) => a - b),
      page,
    ).toEqual(range(ROW_COUNT));
  }
  expect(await ids(`source == blog ▷ top(1050, kw(fox) ⊕ ${S})`)).toEqual([]);
  expect(await ids(`source == blog ▷ (top(1000, kw(fox)) ⊕ top(1000, ${S}))`)).toEqual([]);
  const scores = (await run(`kw(fox) ⊕ ${S}`)).rows.map(({ score }) => score);
  expect(scores).toEqual(scores.toSorted((a, b) => b - a));
  const [blogRow] = (await run(`top(1, source == blog ▷ (kw(fox) ⊕ ${S}))`, { breakdown: true })).rows;
  expect(blogRow.breakdown.filter(({ kind }) => kind === 'side').map(({ rank }) => rank)).toEqual([1097, 1097]);
});

test('a pool is widened only if a later row could be in the result', async () => {
  const { run } = await corpusOf('kernel', ROWS);
  for (const [program, rowCount] of [
    [`top(10, kw(fox) ⊕ ${S})`, 10],
    [`top(10, decay(1) ⊙ (kw(fox) ⊕ ${S}))`, 10],
    [`top(10, threshold(0.032, kw(fox) ⊕ ${S}))`, 2],
    [`top(10, threshold(0.999, diverse(0.5, dedup(1, ${S}))))`, 1],
    [`top(10, id < 3 ▷ (kw(fox) ⊕ ${S}))`, 3],
  ]) {
    const { rows, stats } = await run(program);
    expect([rows.length, stats.scans], program).toEqual([rowCount, 1]);
  }
});

test('a reranker scores each row once, and a result that needs over 1,000 rows is refused', async () => {
  const batchSizes: number[] = [];
  const byId = (pool) => {
    batchSizes.push(pool.length);
    return pool.map(({ id }) => id);
  };
  const { corpus, ids, run } = await corpusOf('kernel', ROWS, { rerankers: { byId } });
  expect(await ids(`top(2, rerank(byId, ${S}))`, { offset: 99 })).toEqual([0, 999]);
  expect(await corpus.count(`rerank(byId, ${S})`)).toBe(ROW_COUNT);
  expect(batchSizes).toEqual([100, 900]);
  expect(await failure(run(`top(4, source == blog ▷ rerank(byId, ${S}))`))).toMatchObject({
    code: 'limit',
    hint: expect.stringContaining('rerank(…, top(100, S))'),
  });
});

test('diverse refuses to reorder a whole large table', async () => {
  const { run } = await corpusOf('memory', fan(7500));
  expect(await failure(run(`top(4000, diverse(0.5, ${S}))`))).toMatchObject({
    code: 'limit',
    hint: expect.stringContaining('diverse(…, top(200, S))'),
  });
});
