import { describe, expect, test } from 'vitest';
import { seeded } from '../../fixtures/random.js';
import { param, top } from '../../src/index.js';
import { at, corpusOf, failure, fan, range } from '../support/corpora.js';
import { ENGINES } from '../support/servers.js';

const S = '(E @ [1, 0])';

const ROWS = [
  { id: 1, vector: at(1), body: 'short', stars: 2, other: 5 },
  { id: 2, vector: at(0.6), body: 'much longer', stars: 10, other: 1 },
];

describe.each(ENGINES)('%s', (engine) => {
  test('k may be 0, 4,097 or more than there are rows, but not negative, a fraction or NaN', async () => {
    const { ids, run } = await corpusOf(engine, fan(5000));
    for (const k of [0, 4097, 1_000_000, 2 ** 40, 1e300])
      expect(await ids(`top(${k}, ${S})`)).toEqual(range(Math.min(k, 5000)));
    for (const k of [-1, 2.5, Number.NaN]) {
      const error = await failure(run(top(k, param('q'))));
      expect(error).toMatchObject({
        code: 'bad_argument',
        message: `The k of top must be a whole number, 0 or more, but it is ${k}.`,
      });
    }
  });

  test('the best difference is found though it is in the top 100 of neither side', async () => {
    const rows = range(400).map((id) => ({ id, vector: id % 2 ? [1, 0.95, id / 1e4] : [0.95, 1, id / 1e4] }));
    const { ids } = await corpusOf(engine, [...rows, { id: 999, vector: [0.3, -0.3, 1] }]);
    expect(await ids('top(100, E @ [1, 0, 0])')).not.toContain(999);
    expect(await ids('top(100, E @ [0, 1, 0])')).not.toContain(999);
    expect(await ids('top(1, E @ [1, 0, 0] - E @ [0, 1, 0])')).toEqual([999]);
  });

  test('of identical vectors the lowest ids come first, whatever their stored order', async () => {
    const { uniform } = seeded(1);
    const names = range(50).map((i) => `d${i + 10}`);
    const shuffled = names
      .map((id) => [uniform(), id])
      .sort()
      .map(([, id]) => ({ id, vector: [0.3, 0.7] }));
    const { ids } = await corpusOf(engine, shuffled);
    for (const _ of range(3)) expect(await ids(`top(10, ${S})`)).toEqual(names.slice(0, 10));
  });

  test('tied text ids are in the order of their UTF-8 bytes', async () => {
    const ordered = ['10', '9', 'B', 'Z', '_', 'a', 'é', 'Я', 'я', 'ｚ', '😀'];
    const { ids } = await corpusOf(
      engine,
      ordered.toReversed().map((id) => ({ id, vector: [1, 1] })),
    );
    for (const program of [S, `top(11, ${S})`, `max(${S})`]) expect(await ids(program)).toEqual(ordered);
  });

  test('pages of fused and diversified rows join up', async () => {
    const { run } = await corpusOf(engine, fan(25));
    for (const program of [`${S} ⊕ (E @ [1, 3])`, `diverse(0.5, ${S})`]) {
      const pages = await Promise.all([0, 10, 20].map((offset) => run(`top(10, ${program})`, { offset })));
      expect(pages.map(({ rows }) => rows.length)).toEqual([10, 10, 5]);
      expect(pages.flatMap(({ rows }) => rows)).toEqual((await run(program)).rows);
    }
  });

  test('diverse with λ = 1 keeps the order, and lists no row twice', async () => {
    const { ids } = await corpusOf(engine, [...fan(5), { id: 9, vector: [1, 0] }]);
    expect(await ids(`diverse(1, ${S})`)).toEqual([0, 9, 1, 2, 3, 4]);
    expect((await ids(`diverse(0, ${S})`)).toSorted()).toEqual([0, 1, 2, 3, 4, 9]);
  });

  test('a reranker gets the text as text, whatever its column is called', async () => {
    const pools = [];
    const length = (pool) => {
      pools.push(pool);
      return pool.map(({ text }) => text.length);
    };
    const { scores } = await corpusOf(engine, ROWS, { rerankers: { length } });
    expect(await scores('rerank(length, [1, 0])')).toEqual([
      [2, 11],
      [1, 5],
    ]);
    expect(pools[0][0]).toEqual({ id: 1, score: 1, rank: 1, text: 'short', body: 'short' });
  });
});
