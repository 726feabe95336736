import { afterEach, describe, expect, test, vi } from 'vitest';
import { Screen } from '../../compiler/vector/screen.js';
import { at, corpusOf, failure, range } from '../support/corpora.js';

afterEach(() => vi.restoreAllMocks());

const rows = range(300).map((id) => ({ id, vector: at(id / 300), team: id % 3, text: `row ${id}` }));
const entries = (count: number, more = {}) => range(count).map((i) => ({ params: { q: at(i / 300) }, ...more }));
const KERNEL = { backend: 'kernel' };

/** Returns a function that lists the number of searches in each pass so far. */
function watchPasses() {
  const spy = vi.spyOn(Screen.prototype, 'runPass');
  return () => spy.mock.calls.map(([{ searches }]) => searches.length);
}

describe.each(['kernel', 'sql'])('runMany on the %s backend', (backend) => {
  test('gives one result for each entry, in order, under the options of that entry', async () => {
    const { corpus } = await corpusOf(backend, rows);
    const results = await corpus.runMany('top(1, team == $team ▷ E @ $q)', [
      { backend, params: { q: at(0.5), team: 0 }, select: ['text'] },
      { backend, params: { q: at(0), team: 2 }, offset: 1 },
    ]);
    expect(results.map((result) => result.rows)).toEqual([
      [{ id: 150, score: 1, rank: 1, text: 'row 150' }],
      [{ id: 5, score: expect.closeTo(1, 3), rank: 2 }],
    ]);
    expect(await corpus.runMany('top(1, E @ $q)', [])).toEqual([]);
  });

  test('keeps every entry inside within', async () => {
    const { corpus } = await corpusOf(backend, rows);
    const results = await corpus.within('team == 1').runMany('top(1, E @ $q)', entries(4, { backend }));
    expect(results.map((result) => result.rows[0].id)).toEqual([1, 1, 1, 4]);
  });

  test('names the first entry that fails', async () => {
    const { corpus } = await corpusOf(backend, rows);
    const failed = (...more) => failure(corpus.runMany('top(1, E @ $q)', [...entries(2, { backend }), ...more]));
    expect(await failed({ params: { q: [1, 2, 3] } }, {})).toMatchObject({
      code: 'bad_query',
      message: expect.stringMatching(/^In entry 2 of runMany: .*3/),
    });
    expect((await failed({ limit: 1 })).message).toBe('In entry 2 of runMany: There is no option limit.');
    expect((await failed(undefined)).message).toBe('In entry 2 of runMany: The options must be an object.');
    expect((await failure(corpus.runMany('top(1, E @ $q)', entries(1)[0]))).message).toMatch(/takes a list/);
  });
});

test('the entries of runMany share passes of up to 64 searches', async () => {
  const { corpus } = await corpusOf('kernel', rows);
  const passes = watchPasses();
  const results = await corpus.runMany('top(1, E @ $q)', entries(70, KERNEL));
  expect(results.map((result) => result.rows[0].score)).toEqual(range(70).map(() => 1));
  expect(passes()).toEqual([64, 6]);
});

test.each([
  ['top(3, max([1, 0], [0, 1], [1, 1]))', 3],
  ['top(3, top(9, [1, 0]) ⊕ top(9, [0, 1]))', 2],
  ['top(3, minmax([1, 0]))', 2],
  ['top(3, sum(minmax([1, 0]), minmax([0, 1])))', 4],
])('the scans of %s share a pass', async (program, searches) => {
  const { run } = await corpusOf('kernel', rows);
  const passes = watchPasses();
  await run(program);
  expect(passes()[0]).toBe(searches);
});

test('a scan that two sides need runs once, and so does its reranker', async () => {
  const judge = vi.fn((pool) => pool.map(({ id }) => -id));
  const { run } = await corpusOf('kernel', rows, { rerankers: { judge } });
  const { stats } = await run('S = rerank(judge, top(9, [1, 0])); top(3, S) ⊕ (team == 1 ▷ S) ⊕ top(3, [0, 1])');
  expect([stats.scans, judge.mock.calls.length]).toEqual([2, 1]);
});

test('runMany embeds all its texts in one call', async () => {
  const embed = vi.fn((texts) => texts.map((text) => at(Number(text))));
  const { corpus } = await corpusOf('kernel', rows, { embed });
  const texts = ['0.1', '0.2', '0.1'].map((q) => ({ params: { q } }));
  const results = await corpus.runMany('top(1, E @ $q)', texts);
  expect(results.map((result) => result.rows[0].id)).toEqual([30, 60, 30]);
  expect(embed.mock.calls.map(([given]) => given)).toEqual([['0.1', '0.2']]);
});

test('every entry sees one snapshot, even if a write comes while one of them waits', async () => {
  let write = () => db.exec('delete from docs where id = 0');
  const judge = (pool) => {
    write?.();
    write = undefined;
    return pool.map(({ score }) => score);
  };
  const { corpus, db } = await corpusOf('kernel', rows, { rerankers: { judge } });
  const same = [0, 0].map(() => ({ params: { q: at(0) }, select: ['team'], ...KERNEL }));
  const results = await corpus.runMany('rerank(judge, top(1, E @ $q))', same);
  expect(results.map((result) => result.rows[0].id)).toEqual([1, 1]);
});

test("any entry's signal stops the call", async () => {
  const [first, second] = [new AbortController(), new AbortController()];
  const judge = () => new Promise(() => second.abort(new Error('enough')));
  const { corpus } = await corpusOf('kernel', rows, { rerankers: { judge } });
  const all = [first, second].map(({ signal }) => ({ params: { q: at(0) }, signal }));
  expect((await failure(corpus.runMany('rerank(judge, top(1, E @ $q))', all))).message).toBe('enough');
});

test('a text that is run again is read anew if a parameter has become a number', async () => {
  const { ids } = await corpusOf('kernel', rows);
  const program = 'top(1, $x + [0, 1])';
  expect(await ids(program, { params: { x: [0, 1] } })).toEqual([0]);
  expect(await ids('top(1, $x * [1, 0])', { params: { x: 2 } })).toEqual([299]);
  expect(await ids('top(1, $x * [1, 0])', { params: { x: -2 } })).toEqual([0]);
  expect(await ids(program, { params: { x: [1, -1] } })).not.toEqual([0]);
  expect(await ids(program, { params: { x: 5 } })).toEqual([0]);
});
