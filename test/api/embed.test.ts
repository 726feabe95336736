import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { hashEmbedding, open, openIndex } from '../../src/index.js';
import { at, corpusOf, failure, range, scratch } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));
const MANY_ROWS = range(3000).map((id) => ({ id, vector: at(1 - id / 3000), text: `row ${id}` }));
const never = () => new Promise(() => undefined);
const getErrorCode = (run) =>
  run.then(
    () => undefined,
    ({ code }) => code,
  );

describe.each(['kernel', 'sql'])('run on %s', (engine) => {
  test("a program's texts are embedded in one call, and repeats come from a bounded cache", async () => {
    const embed = vi.fn((texts) => texts.map((text) => [text.length, 1]));
    const { run } = await corpusOf(engine, ROWS, { embed });
    await run('similar(a) - similar(bb) + centroid(top(1, similar(a))) + $p', { params: { p: 'ccc' } });
    await run('similar(bb) + similar(dddd)');
    expect(embed.mock.calls.map(([texts]) => texts.toSorted())).toEqual([['a', 'bb', 'ccc'], ['dddd']]);
    await run(
      range(1100)
        .map((i) => `similar(t${i})`)
        .join(' + '),
    );
    await run('similar(a)');
    expect(embed.mock.lastCall[0]).toEqual(['a']);
  });
});

test('an embedding that could not be used is asked for again', async () => {
  const replies = [[1], [1, 0, 0], [1, 0]];
  const { ids } = await corpusOf('sql', ROWS, { embed: async () => [replies.shift()] });
  for (const _ of range(2)) expect((await failure(ids('top(1, similar(a))'))).code).toBe('bad_query');
  expect(await ids('top(1, similar(a))')).toEqual([0]);
});

test('an embedder that throws, hangs or answers wrongly is an error, and is asked again next time', async () => {
  const replies = [
    () => Promise.reject(new Error('no credit')),
    never,
    () => [],
    () => [[1, Number.NaN]],
    () => [[1, 0]],
  ];
  const { run, ids } = await corpusOf('sql', MANY_ROWS, { embed: () => replies.shift()(), embedTimeout: 50 });
  for (const said of [
    'failed: no credit',
    'gave no answer in 50 ms',
    'returned 0 vectors for 1 texts',
    'returned no finite vector',
  ])
    expect(await failure(run('similar(a)'))).toMatchObject({
      code: 'bad_reply',
      message: expect.stringContaining(said),
    });
  expect(await ids('top(1, similar(a))')).toEqual([0]);
});

describe('an embed function in place of the hash embedder', () => {
  const other = (texts) => texts.map((text) => Array.from({ length: 128 }, (_, j) => Math.sin(j + text.length)));
  const wrapped = (texts) => texts.map((text) => hashEmbedding(text).map((x) => 3 * x));

  test('is refused by each run that embeds, unless it gives the hash', async () => {
    const path = scratch()('notes.db');
    const index = await openIndex(path, { embedder: { kind: 'hash' } });
    await index.upsert([{ id: 'a', text: 'red fox' }]).finally(() => index.close());
    for (const [embed, code] of [
      [other, 'bad_option'],
      [wrapped, undefined],
    ]) {
      const corpus = await open(path, undefined, { embed });
      for (let i = 0; i < 2; i++) expect(await getErrorCode(corpus.run('similar(fox)'))).toBe(code);
      expect(await getErrorCode(corpus.run('$q', { params: { q: 'hen' } }))).toBe(code);
      expect(await getErrorCode(corpus.run('kw(fox)'))).toBeUndefined();
      await corpus.close();
    }
  });

  test("is refused by an index that would record its vectors as the hash's", async () => {
    const index = await openIndex(scratch()('notes.db'), { embedder: { kind: 'hash' }, embed: other });
    expect((await failure(index.upsert([{ id: 'a', text: 'red fox' }]))).code).toBe('bad_option');
    await index.close();
  });
});

describe('an embed function that reuses its output buffer', () => {
  /** The text "3" is embedded as the vector of row 3. */
  function reusing() {
    const buffer = new Float32Array(2);
    return (texts) =>
      texts.map((text) => {
        buffer.set(ROWS[text].vector);
        return buffer.subarray(0);
      });
  }
  const nearest = (ids, texts) => Promise.all(texts.map((text) => ids(`top(1, similar(${text}))`)));

  test.each([
    ['at once', (fill) => fill],
    ['in a promise', (fill) => async (texts) => fill(texts)],
    ['after its model has loaded', (fill, loading) => (texts) => loading().then(() => fill(texts))],
  ])('gives concurrent runs their own vectors, if it answers %s', async (_, wrap) => {
    let loaded: Promise<void>;
    const { ids } = await corpusOf('sql', ROWS, { embed: wrap(reusing(), () => (loaded ??= sleep(5))) });
    expect(await nearest(ids, [4, 0, 2])).toEqual([[4], [0], [2]]);
    expect(await nearest(ids, [0, 5, 1, 4])).toEqual([[0], [5], [1], [4]]);
  });

  test('gives each text of one call its own vector', async () => {
    const { ids } = await corpusOf('sql', ROWS, { embed: reusing() });
    expect((await ids('max(top(1, similar(1)), top(1, similar(4)))')).toSorted()).toEqual([1, 4]);
  });
});

test('calls of an embed function that caches its vectors overlap, and are not repeated', async () => {
  let active = 0;
  const seen = [];
  const embed = async (texts) => {
    seen.push(++active);
    await sleep(1);
    active--;
    return texts.map((text) => ROWS[text].vector);
  };
  const { ids } = await corpusOf('sql', ROWS, { embed });
  for (const texts of [
    [1, 1, 2],
    [3, 4],
  ])
    await Promise.all(texts.map((text) => ids(`similar(${text})`)));
  expect(seen).toEqual([1, 2, 3, 1, 2]);
});
