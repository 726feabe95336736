import { describe, expect, test } from 'vitest';
import { column, evaluate, fromRecords, hashEmbedding, kw, param, top, tune } from '../../src/index.js';
import { corpusOf, failure, range } from '../support/corpora.js';

const ROWS = [
  { id: 1, text: 'red fox', file: 'a.md', stars: 1, vector: [1, 0] },
  { id: 2, text: 'red red wine and cheese', file: 'b.md', stars: 3, vector: [4, 3] },
  { id: 3, text: 'blue sky', file: 'a.md', stars: 2, vector: [3, 4] },
  { id: 4, text: 'old fox in a den', file: 'c.md', stars: 5, vector: [0, 1] },
  { id: 5, text: 'ice', file: null, stars: 4, vector: [-1, 0] },
];
/** `fox` points at row 1, and any other text at row 4. */
const embed = (texts: string[]) => texts.map((text) => (text === '?' ? [0, 0, 1] : text === 'fox' ? [1, 0] : [0, 1]));
const JUDGED = { queries: { a: 'fox', b: 'sky' }, qrels: { a: { 4: 2, 1: 0 }, b: { 3: 1 } } };
const messages = ({ warnings }) => warnings.map(({ message }) => message);

describe.each(['sql', 'postgres'])('%s', (engine) => {
  test('programs are measured, and compared with the first', async () => {
    const { corpus } = await corpusOf(engine, ROWS, { embed });
    const { programs, metrics, queries, warnings } = await evaluate(corpus, ['kw($q)', 'similar($q)'], JUDGED);
    expect([metrics, warnings]).toEqual([['map', 'ndcg@10', 'mrr', 'recall@100', 'p@10'], []]);
    expect(queries).toEqual([
      { id: 'a', text: 'fox' },
      { id: 'b', text: 'sky' },
    ]);
    // kw ranks the relevant rows 2nd and 1st, and similar ranks them 4th and 2nd.
    expect(programs[0].metrics).toEqual({
      map: 0.75,
      'ndcg@10': expect.closeTo((1 / Math.log2(3) + 1) / 2, 12),
      mrr: 0.75,
      'recall@100': 1,
      'p@10': 0.1,
    });
    expect(programs[0].comparison).toBeUndefined();
    expect(programs[1]).toMatchObject({
      program: 'similar($q)',
      metrics: { map: 0.375 },
      // The differences give t = 3 with one degree of freedom.
      comparison: { map: { wins: 0, losses: 2, p: expect.closeTo(1 - (2 * Math.atan(3)) / Math.PI, 12) } },
      changed: [
        { query: 'a', text: 'fox', baseline: 0.5, value: 0.25 },
        { query: 'b', text: 'sky', baseline: 1, value: 0.5 },
      ],
    });
  });

  test('judgements can name the values of a column, each at the rank of its best row', async () => {
    const { corpus } = await corpusOf(engine, ROWS, { embed });
    const seen = [];
    const options = { queries: { a: 'fox' }, qrels: { a: ['c.md'] }, onRanking: ({ rows }) => seen.push(...rows) };
    expect((await evaluate(corpus, 'similar($q)', { ...options, by: 'file' })).programs[0].metrics.mrr).toBe(1 / 3);
    expect(seen.map(({ id, grade }) => [id, grade])).toEqual([1, 2, 4, 5].map((id) => [id, id === 4 ? 1 : undefined]));
    const byNumber = await evaluate(corpus, 'similar($q)', { queries: { a: 'fox' }, qrels: { a: [3] }, by: 'stars' });
    expect([byNumber.programs[0].metrics.mrr, byNumber.warnings]).toEqual([1 / 2, []]);
    expect(await failure(evaluate(corpus, 'kw($q)', options))).toMatchObject({
      message: expect.stringContaining('The judgements name "c.md", and the corpus has "1", "2", "3", …'),
      hint: expect.stringContaining('--by'),
    });
  });
});

test("the ranking is the program's own order, through ties and sorts", async () => {
  const { corpus } = await corpusOf('sql', ROWS, { embed });
  const options = { queries: { a: 'fox' }, qrels: { a: [4] }, metrics: ['mrr'] };
  const { programs } = await evaluate(corpus, ['0 * kw($q)', 'order(stars desc, similar($q))'], options);
  expect(programs.map(({ metrics }) => metrics)).toEqual([{ mrr: 1 / 2 }, { mrr: 1 }]);
});

test('a query is text and never syntax, and other parameters and builder programs work', async () => {
  const { corpus } = await corpusOf('sql', ROWS);
  const queries = { a: 'fox") ⊕ kw("ice, mode=all) $n' };
  const built = top(
    1000,
    column('stars')
      .gte(2)
      .restrict(kw(param('q'))),
  );
  const { programs } = await evaluate(corpus, ['stars >= $n ▷ kw($q)', built], {
    queries,
    qrels: { a: [4] },
    params: { n: 5 },
  });
  expect(programs.map(({ metrics }) => metrics.mrr)).toEqual([1, 1 / 2]);
  expect(programs[1].program).toContain('kw($q)');
});

test('depth, minGrade and within each limit what counts', async () => {
  const { corpus } = await corpusOf('sql', ROWS, { embed });
  const judged = { queries: { a: 'fox' }, qrels: { a: { 2: 1, 4: 2 } } };
  const metricsOf = async (on, more) => (await evaluate(on, 'similar($q)', { ...judged, ...more })).programs[0].metrics;
  expect(await metricsOf(corpus, { depth: 2 })).toMatchObject({ map: 1 / 4, 'recall@2': 1 / 2 });
  expect(await metricsOf(corpus, { minGrade: 2 })).toMatchObject({ map: 1 / 4, mrr: 1 / 4 });
  expect(await metricsOf(corpus.within('stars >= 3'), {})).toMatchObject({ map: 1 });
});

test('each query is embedded once, in batches, and progress counts the queries', async () => {
  const calls = [];
  const counting = (texts) => calls.push(texts) && texts.map((text) => hashEmbedding(text, 2).fill(1));
  const { corpus } = await corpusOf('sql', ROWS, { embed: counting });
  const ids = range(70);
  const progress = [];
  await evaluate(corpus, ['similar($q)', 'top(1000, $q)'], {
    queries: ids.map((id) => ({ id, text: `query ${id}` })),
    qrels: ids.map((query) => ({ query, id: 1 })),
    onProgress: ({ done, total }) => progress.push([done, total]),
  });
  expect(calls.map(({ length }) => length)).toEqual([64, 6]);
  expect(progress).toEqual(ids.map((id) => [id + 1, 70]));
});

test('whatever would make the figures misleading is named', async () => {
  const { corpus } = await corpusOf('sql', ROWS, { embed });
  const evaluation = await evaluate(corpus, ['top(3, kw($q))', 'kw(fox)', 'similar($q)'], {
    queries: { '051': 'fox', 2: '?', 3: 'ice', 4: 'wine' },
    qrels: { 51: [1, 99], 2: [3], 3: { 5: 0 }, 6: [1] },
  });
  expect(messages(evaluation)).toEqual([
    'Queries with no judgements were left out: 1 of 4 ("4").',
    'Judged queries with no text were left out: 1 of 4 ("6").',
    'Queries with no relevant document count as 0: 1 of 3 ("3").',
    'The corpus lacks 1 of the 3 relevant documents ("99"), so no program can find them.',
    'Program 1 returns at most 3 rows, which limits its map, ndcg@10, mrr, recall@100, p@10.',
    'Program 2 does not use $q, so it gives every query the same ranking.',
    expect.stringMatching(/^Program 3 failed, and scores 0, on 1 of 3 queries \("2"\): .* 3 dimensions/),
  ]);
  expect(evaluation.programs[2].metrics.map).toBeCloseTo(0.5 / 3, 12);
});

test.each([
  [['kw($q)', 'kw($q'], {}, 'syntax', 'Program 2: '],
  ['$other', {}, 'bad_query', '$other has no value'],
  ['top($k, kw($q))', {}, 'bad_query', '$k has no value'],
  [[], {}, 'bad_argument', 'no program'],
  ['kw($q)', { queries: undefined }, 'bad_option', 'queries is missing'],
  ['kw($q)', { queries: 'no-such-file.tsv' }, 'cannot_open', 'no-such-file.tsv'],
  ['kw($q)', { queries: { z: 'fox' } }, 'bad_input', 'No query has judgements'],
  ['kw($q)', { minGrade: 3 }, 'bad_input', 'No document is judged relevant'],
  ['kw($q)', { metrics: ['p@20'], depth: 10 }, 'bad_option', 'the depth is 10'],
  ['kw($q)', { metric: 'map' }, 'bad_option', 'no option metric'],
  ['kw($q)', { by: 'flie' }, 'unknown_column', 'flie'],
  ['kw($q)', { params: { q: 'x' } }, 'bad_option', '$q is the text of each query'],
])('%j with %j is refused', async (programs, more, code, message) => {
  const { corpus } = await corpusOf('sql', ROWS, { embed });
  const error = await failure(evaluate(corpus, programs, { ...JUDGED, ...more }));
  expect(error).toMatchObject({ code, message: expect.stringContaining(message) });
});

test('a signal stops an evaluation', async () => {
  const { corpus } = await corpusOf('sql', ROWS);
  const stop = new AbortController();
  const options = { ...JUDGED, signal: stop.signal, onProgress: () => stop.abort(new Error('enough')) };
  expect((await failure(evaluate(corpus, 'kw($q)', options))).message).toBe('enough');
});

describe('a query that has the id of a record', () => {
  const createRecords = (ownId, ownText) => [
    { id: ownId, file: ownId, text: ownText },
    { id: 'answer', file: 'answer', text: 'a ban on cars would hurt many small shops in the town' },
    { id: 'other', file: 'other', text: 'ice' },
  ];

  test.each([
    ['has a name as its id', 'pro-1', 'ban cars', ['answer'], ['answer']],
    ['has a number as its id, and the same text', '1', 'Traffic. We should ban cars', ['answer'], ['answer']],
    ['only has the same number', '1', 'ban cars, ban cars in cities today', ['answer'], ['1']],
    ['is judged relevant', 'pro-1', 'ban cars', ['pro-1'], ['pro-1']],
  ])('where the record %s', async (_, id, text, relevant, expected) => {
    const corpus = await fromRecords(createRecords(id, text));
    for (const by of [undefined, 'file']) {
      const documents = [];
      const onRanking = ({ rows }) => documents.push(...rows.map(({ document }) => document));
      const options = { queries: { [id]: 'we should ban cars' }, qrels: { [id]: relevant }, by, onRanking };
      await evaluate(corpus, 'top(1, kw($q))', options);
      expect(documents).toEqual(expected);
    }
  });

  test('tune leaves the record out too, and still reads as deep as the metric', async () => {
    const corpus = await fromRecords(createRecords('pro-1', 'ban cars'));
    const options = { queries: { 'pro-1': 'ban cars', q2: 'ice' }, qrels: { 'pro-1': ['answer'], q2: ['other'] } };
    const { heldOut } = await tune(corpus, '$a * kw($q)', {
      ...options,
      ranges: { a: [1, 2] },
      metric: 'p@1',
      folds: 2,
    });
    expect(heldOut).toBe(1);
  });
});
