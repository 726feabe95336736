import { Document } from '@langchain/core/documents';
import { index } from '@langchain/core/indexing';
import { cosineSimilarity, maximalMarginalRelevance } from '@langchain/core/utils/math';
import { VectorStore } from '@langchain/core/vectorstores';
import { expect, onTestFinished, test } from 'vitest';
import { column, kw, support } from '../../src/index.js';
import { AlgebraRetriever, AlgebraVectorStore } from '../../src/langchain/index.js';
import { failure, range, scratch } from '../support/corpora.js';
import { Recording, vectorOf } from '../support/langchain.js';

const DOCUMENTS = [
  {
    id: 'a',
    pageContent: 'green tea',
    metadata: { source: 'menu', year: 2020, tags: ['hot', 'light'], loc: { page: 1 } },
  },
  { id: 'b', pageContent: 'green tea with mint', metadata: { source: 'blog', year: 2024, draft: true, 'a.b': 'null' } },
  { id: 'c', pageContent: 'black tea\n\n  and milk ', metadata: { source: 'menu', year: '2024', id: 9, score: 0.5 } },
  { id: 'd', pageContent: 'rye bread', metadata: {} },
].map((fields) => new Document(fields));

async function stored(documents = DOCUMENTS, options = {}, embeddings = new Recording()) {
  const store = await AlgebraVectorStore.fromDocuments(documents, embeddings, options);
  onTestFinished(() => store.close());
  return store;
}

const idsOf = (documents) => documents.map(({ id }) => id).join('');
const allIds = async (store, filter = undefined) =>
  [...idsOf(await store.similaritySearch('', 99, filter))].sort().join('');

test('documents come back as they went in, with their cosine similarity, best first', async () => {
  const store = await stored();
  const [cosines] = cosineSimilarity(
    [vectorOf('green tea')],
    DOCUMENTS.map(({ pageContent }) => vectorOf(pageContent)),
  );
  const expected = DOCUMENTS.map((document, i) => [document, expect.closeTo(cosines[i], 6)]);
  expect(store).toBeInstanceOf(VectorStore);
  expect(await store.similaritySearchWithScore('green tea')).toStrictEqual(expected);
  expect(await store.similaritySearchVectorWithScore(vectorOf('green tea'), 2)).toStrictEqual(expected.slice(0, 2));
  expect(await store.similaritySearch('green tea', 0)).toEqual([]);
  expect(await (await stored([])).similaritySearch('green tea')).toEqual([]);
});

test.each([
  [{}, 'abcd'],
  [{ source: 'menu' }, 'ac'],
  [{ source: 'menu', year: 2020 }, 'a'],
  [{ year: 2024 }, 'b'],
  [{ year: { $gt: 2020, $lte: 2024 } }, 'b'],
  [{ year: { $gte: 2020, $lt: 2024 } }, 'a'],
  [{ source: { $ne: 'menu' } }, 'bd'],
  [{ source: { $in: ['blog', null] } }, 'bd'],
  [{ source: { $in: [] } }, ''],
  [{ source: { $nin: ['blog'] } }, 'acd'],
  [{ source: null }, 'd'],
  [{ draft: { $exists: true } }, 'b'],
  [{ draft: { $eq: true } }, 'b'],
  [{ tags: 'hot' }, 'a'],
  [{ loc: { page: 1 } }, 'a'],
  [{ 'a.b': 'null' }, 'b'],
  [{ id: 9 }, 'c'],
  [{ $or: [{ source: 'blog' }, { $and: [{ source: 'menu' }, { $not: { year: 2020 } }] }] }, 'bc'],
  [{ source: `" or 1=1 --` }, ''],
  [
    column('metadata')
      .at('source')
      .startsWith('me')
      .and(support(kw('milk'))),
    'c',
  ],
])('the filter %j keeps "%s", and deletes the same', async (filter, ids) => {
  const store = await stored();
  expect(await allIds(store, filter)).toBe(ids);
  if (Object.keys(filter).length === 0) return;
  await store.delete({ filter });
  expect(await allIds(store)).toBe([...'abcd'].filter((id) => !ids.includes(id)).join(''));
});

test('one element must meet both bounds of a filter, and a day stands for the whole day', async () => {
  const store = await stored([
    new Document({ id: 'a', pageContent: 'shoe', metadata: { sizes: [1, 100], at: '2026-03-04T15:00:00Z' } }),
    new Document({ id: 'b', pageContent: 'boot', metadata: { sizes: [40, 100], at: '2026-03-05T00:00:00Z' } }),
  ]);
  for (const [filter, expected] of [
    [{ sizes: { $gte: 40, $lte: 42 } }, 'b'],
    [{ sizes: { $gt: 40, $lt: 42 } }, ''],
    [{ $and: [{ sizes: { $gte: 40 } }, { sizes: { $lte: 42 } }] }, 'ab'],
    [{ at: { $lte: '2026-03-04' } }, 'a'],
    [{ at: '2026-03-04' }, 'a'],
    [{ at: { $gt: '2026-03-04' } }, 'b'],
    [{ at: { $gt: new Date('2026-03-04') } }, 'ab'],
  ])
    expect(await allIds(store, filter), JSON.stringify(filter)).toBe(expected);
  const misspelt = { $not: { size: { $gte: 40, $lte: 42 } } };
  expect((await failure(store.delete({ filter: misspelt }))).message).toContain('No row has a value at metadata.size');
});

test('a filter applies before the best k are taken, and a misspelt key gives a warning', async () => {
  const warnings = [];
  const store = await stored(DOCUMENTS, { onWarning: ({ message }) => warnings.push(message) });
  expect(idsOf(await store.similaritySearch('green tea', 1, { source: 'blog' }))).toBe('b');
  expect(await store.similaritySearch('green tea', 1, { sorce: 'blog' })).toEqual([]);
  expect(warnings).toEqual([expect.stringContaining('metadata.sorce')]);
});

test.each([
  [{ source: undefined }, 'compares metadata.source with undefined'],
  [{ source: ['a'] }, 'with a list'],
  [{ source: {} }, 'no condition for metadata.source'],
  [{ year: { $gre: 1 } }, 'unknown operator $gre'],
  [{ year: { $in: 1 } }, 'other than a list'],
  [{ year: { $exists: 1 } }, 'other than true or false'],
  [() => true, 'a function'],
  ['source == menu', 'a string'],
])('the filter %o is refused', async (filter, message) => {
  const store = await stored();
  for (const call of [store.similaritySearch('tea', 4, filter), store.delete({ filter })].map(failure))
    expect((await call).message).toContain(message);
  expect(await allIds(store)).toBe('abcd');
});

test('ids come from the option, then the document, and else are random. A known text is not embedded again', async () => {
  const embeddings = new Recording();
  const store = await stored(DOCUMENTS, {}, embeddings);
  const [random] = await store.addDocuments([{ pageContent: 'rye bread', metadata: { copy: true } }]);
  expect(random).toMatch(/^[\da-f-]{36}$/);
  expect(await store.addDocuments([DOCUMENTS[0], DOCUMENTS[1]], { ids: ['d', 'd'] })).toEqual(['d', 'd']);
  expect(await store.addVectors([vectorOf('plum')], [{ id: 'e', pageContent: 'other words', metadata: {} }])).toEqual([
    'e',
  ]);
  expect(embeddings.calls).toHaveLength(1);
  expect(idsOf(await store.similaritySearch('plum', 1))).toBe('e');
  await store.delete({ ids: [random, 'e', 'unknown'] });
  expect([await allIds(store), await allIds(store, { source: 'blog' })]).toEqual(['abcd', 'bd']);
});

test.each([
  [(store) => store.addDocuments(DOCUMENTS, { ids: ['x'] }), 'There are 4 documents and 1 ids'],
  [(store) => store.addDocuments(DOCUMENTS, { namespace: 'x' }), 'no option namespace'],
  [(store) => store.addDocuments(['text']), 'not a list of documents'],
  [(store) => store.addVectors([[1]], DOCUMENTS), '1 vectors'],
  [(store) => store.addVectors([[1, 2]], [DOCUMENTS[0]]), 'has 2 dimensions'],
  [(store) => store.delete(), 'either ids or a filter'],
  [(store) => store.delete({ ids: ['a'], filter: { year: 1 } }), 'either ids or a filter'],
  [(store) => store.delete({ filter: {} }), 'no condition'],
  [(store) => store.maxMarginalRelevanceSearch('tea', { k: 1, lambda: 2 }), 'from 0 to 1'],
  [async () => new AlgebraVectorStore({ database: 'a.db' }), "must be LangChain's embeddings"],
  [async ({ embeddings }) => new AlgebraVectorStore(embeddings, { path: 'a.db' }), 'no option path'],
  [({ embeddings }) => AlgebraVectorStore.fromTexts(['a', 'b'], [{}], embeddings), '2 documents and 1 objects'],
])('%s is refused', async (call, message) => {
  const store = await stored();
  expect((await failure(call(store))).message).toContain(message);
  expect(await allIds(store)).toBe('abcd');
});

test.each([0, 0.3, 0.5, 0.8, 1])("MMR with lambda %f picks what LangChain's own function does", async (lambda) => {
  const vectors = range(30).map((i) => range(64).map((j) => Math.fround(Math.sin((i + 1) * (j + 2) ** 1.5))));
  const store = await stored([]);
  await store.addVectors(
    vectors,
    range(30).map((i) => ({ id: `${i}`, pageContent: 'x', metadata: { odd: i % 2 } })),
  );
  const query = vectorOf('green tea');
  const [cosines] = cosineSimilarity([query], vectors);
  const pool = range(30)
    .filter((i) => i % 2)
    .sort((a, b) => cosines[b] - cosines[a])
    .slice(0, 10);
  const expected = maximalMarginalRelevance(
    query,
    pool.map((i) => vectors[i]),
    lambda,
    5,
  ).map((at) => `${pool[at]}`);
  const retriever = store.asRetriever({
    k: 5,
    filter: { odd: 1 },
    searchType: 'mmr',
    searchKwargs: { fetchK: 10, lambda },
  });
  expect((await retriever.invoke('green tea')).map(({ id }) => id)).toEqual(expected);
});

test('fromTexts takes metadata for each text or for all, and asRetriever reports to its callbacks', async () => {
  for (const [metadatas, expected] of [
    [[{ n: 1 }, { n: 2 }], { n: 2 }],
    [{ n: 3 }, { n: 3 }],
    [[], {}],
  ]) {
    const store = await AlgebraVectorStore.fromTexts(['tea', 'bread'], metadatas, new Recording());
    const ended = [];
    const callbacks = [{ awaitHandlers: true, handleRetrieverEnd: (documents) => ended.push(documents) }];
    const found = await store
      .asRetriever(1, undefined, callbacks)
      .invoke('bread')
      .finally(() => store.close());
    expect(found.map(({ pageContent, metadata }) => [pageContent, metadata])).toEqual([['bread', expected]]);
    await expect.poll(() => ended).toEqual([found]);
  }
});

test('a file keeps the documents, and refuses the embeddings of another model', async () => {
  const database = scratch()('documents.db');
  const first = new AlgebraVectorStore(new Recording(), { database });
  await Promise.all([first.addDocuments(DOCUMENTS), first.close()]);
  expect((await failure(first.similaritySearch('tea'))).code).toBe('closed');
  expect(await (await stored([], { database })).similaritySearch('green tea')).toEqual(DOCUMENTS);
  const other = new AlgebraVectorStore(new Recording('other'), { database });
  expect((await failure(other.similaritySearch('tea').finally(() => other.close()))).message).toContain(
    'is not the model that made the stored vectors',
  );
});

test("LangChain's indexing API adds and cleans up documents", async () => {
  const [store, times] = [await stored([]), new Map()];
  let clock = 0;
  const recordManager = {
    getTime: async () => ++clock,
    exists: async (keys) => keys.map((key) => times.has(key)),
    update: async (keys) => keys.map((key) => times.set(key, clock)),
    listKeys: async ({ before }) => [...times.keys()].filter((key) => times.get(key) < before),
    deleteKeys: async (keys) => keys.map((key) => times.delete(key)),
  };
  const sync = (docsSource) => index({ docsSource, recordManager, vectorStore: store, options: { cleanup: 'full' } });
  await sync(DOCUMENTS.slice(0, 2));
  expect(await sync([DOCUMENTS[1], DOCUMENTS[3]])).toMatchObject({ numAdded: 1, numDeleted: 1, numSkipped: 1 });
  expect((await store.similaritySearch('tea')).map(({ pageContent }) => pageContent)).toEqual([
    'green tea with mint',
    'rye bread',
  ]);
});

test('a retriever runs a hybrid program on the store', async () => {
  const { corpus } = await (await stored()).open();
  const program = 'top(1, metadata.source == blog ▷ (kw($query) ⊕ similar($query)))';
  const [found] = await new AlgebraRetriever({ corpus, program, metadataColumn: 'metadata' }).invoke('mint');
  expect(found).toEqual({
    ...DOCUMENTS[1],
    metadata: { ...DOCUMENTS[1].metadata, rank: 1, score: expect.closeTo(2 / 61) },
  });
});

test.each([
  [{ $and: [] }, 'tests nothing'],
  [{ $or: [{ $and: [] }] }, 'tests nothing'],
  [{ $or: [{ year: 2020 }, { $and: [] }] }, 'tests nothing'],
  [{ $not: { $or: [] } }, 'tests nothing'],
  [{ year: { $nin: [] } }, 'tests nothing'],
  [{ $exists: true }, 'to no key'],
  [{ yaer: { $ne: 2024 } }, 'No row has a value at metadata.yaer'],
])('delete refuses the filter %j', async (filter, cause) => {
  const store = await stored();
  expect((await failure(store.delete({ filter }))).message).toContain(cause);
  await store.delete({ filter: { year: { $in: [] } } });
  expect(await allIds(store)).toBe('abcd');
});
