import { describe, expect, test, vi } from 'vitest';
import { at, corpusOf, failure, range } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));

describe.each(['kernel', 'sql'])('run on %s', (engine) => {
  test('rerank calls its function once, with the pool and the selected columns', async () => {
    const judge = vi.fn(async (pool) => pool.map(({ stars }) => stars));
    const { ids } = await corpusOf(engine, ROWS, { rerankers: { judge } });
    const params = { question: 'why' };
    expect(
      await ids('r = rerank(judge, top(3, [1, 0])); threshold(1, max(r, r))', {
        select: ['stars'],
        params,
        breakdown: true,
      }),
    ).toEqual([2, 1]);
    expect(judge).toHaveBeenCalledTimes(1);
    const [pool, context] = judge.mock.calls[0];
    expect([pool.length, pool[0], context.params]).toEqual([
      3,
      { id: 0, score: 1, rank: 1, text: 'even row', stars: 0 },
      params,
    ]);
  });

  test('rerank refuses a wrong reply, and stops at the signal', async () => {
    const rerankers = {
      short: () => [1],
      nan: (pool) => pool.map(() => Number.NaN),
      stuck: () => new Promise(() => undefined),
    };
    const { run } = await corpusOf(engine, ROWS, { rerankers });
    expect(await failure(run('rerank(short, [1, 0])'))).toMatchObject({
      code: 'bad_reply',
      message: 'The reranker short returned 1 scores for 6 rows.',
    });
    expect((await failure(run('rerank(nan, [1, 0])'))).message).toBe('The reranker nan returned NaN for row 0.');
    expect((await failure(run('rerank(stuck, [1, 0])', { signal: AbortSignal.timeout(20) }))).name).toBe(
      'TimeoutError',
    );
  });
});

test('a reranker that reorders its pool in place is refused, unless the order makes no difference', async () => {
  const getIds = (rows) => rows.map(({ id }) => id);
  const reordering = {
    before: (pool) => getIds(pool.reverse()),
    after: (pool) => [getIds(pool), pool.reverse()][0],
    undone: (pool) => [getIds(pool.sort((a, b) => b.id - a.id)), pool.sort((a, b) => a.rank - b.rank)][0],
    drained: (pool) => getIds(pool.reverse().splice(0)),
    popped: (pool) => getIds(Array.from({ length: pool.length }, () => pool.pop())),
    swapped: (pool) => getIds(Object.assign(pool, [pool[1], pool[0]])),
  };
  const harmless = {
    sorted: (pool) => getIds(pool.sort((a, b) => a.rank - b.rank)),
    batches: (pool) => getIds([...pool.splice(0, 2), ...pool.splice(0)]),
    mutated: (pool) => pool.map((row) => Object.assign(row, { score: row.id, id: 'other' }).score),
    cloned: (pool) => getIds(structuredClone(pool)),
  };
  const equal = (pool) => pool.reverse().map(() => 1);
  const { run, ids } = await corpusOf('sql', ROWS, { rerankers: { ...reordering, ...harmless, equal } });
  for (const name of Object.keys(reordering)) {
    expect(await failure(run(`rerank(${name}, [1, 0])`))).toMatchObject({
      code: 'bad_reply',
      message: expect.stringContaining('reordered its pool'),
    });
  }
  for (const name of Object.keys(harmless)) expect(await ids(`rerank(${name}, top(3, [1, 0]))`)).toEqual([2, 1, 0]);
  expect(await ids('rerank(equal, top(3, [1, 0]))')).toEqual([0, 1, 2]);
});

test('concurrent runs get their own scores from a reranker that reuses its output buffer', async () => {
  const scores = new Float64Array(ROWS.length);
  const pick = async (pool, { params }) => {
    scores.set(pool.map(({ id }) => Number(id === params.best)));
    return scores;
  };
  const { ids } = await corpusOf('sql', ROWS, { rerankers: { pick } });
  const runs = [4, 2, 5].map((best) => ids('top(1, rerank(pick, [1, 0]))', { params: { best } }));
  expect(await Promise.all(runs)).toEqual([[4], [2], [5]]);
});
