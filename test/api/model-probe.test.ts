/** An `embed` that has no model id is compared with a stored vector. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { hashEmbedding, open, openIndex } from '../../src/index.js';
import { AlgebraVectorStore } from '../../src/langchain/vector-store.js';
import { failure, scratch } from '../support/corpora.js';

const MISMATCH = 'The option embed is not the model that made the stored vectors';
const RECORDS = [
  { id: 'a', text: 'the long and secret plan of ann', owner: 'ann' },
  { id: 'b', text: 'red fox', owner: 'bob' },
];
const embed = (texts) => texts.map((text) => hashEmbedding(text, 64));
const otherModel = (texts) => embed(texts).map((vector) => vector.toReversed());

async function createDatabase(records: object[] = RECORDS) {
  const path = scratch()('notes.db');
  const index = await openIndex(path, { embed });
  await index.upsert(records).finally(() => index.close());
  return path;
}

async function openCorpus(path: string, embed) {
  const corpus = await open(path, undefined, { embed });
  onTestFinished(() => corpus.close());
  return corpus;
}

test('another model is refused by every call that embeds a text, and by no other', async () => {
  const corpus = await openCorpus(await createDatabase(), otherModel);
  for (const call of [
    () => corpus.run('similar(fox)'),
    () => corpus.run('similar(fox)', { backend: 'sql' }),
    () => corpus.runMany('$q', [{ params: { q: 'fox' } }, { params: { q: 'plan' } }]),
    () => corpus.count('similar(fox)'),
    () => corpus.within('owner == bob').run('$q', { params: { q: 'fox' } }),
  ])
    expect((await failure(call())).message).toContain(MISMATCH);
  expect((await corpus.run('kw(fox)')).rows).toHaveLength(1);
});

test('a write with another model is refused, and changes nothing', async () => {
  const index = await openIndex(await createDatabase(), { embed: otherModel });
  onTestFinished(() => index.close());
  expect((await failure(index.upsert([{ id: 'c', text: 'blue jay' }]))).message).toContain(MISMATCH);
  expect((await index.corpus.run('rows()')).rows).toHaveLength(2);
});

test.each([
  ['an outage', [1, 2, 3, 4, 5, 6], 6],
  ['one failed call', [2], 0],
])('%s does not let a write with another model through', async (_, failingCalls, failingWriteCount) => {
  let callCount = 0;
  const flakyModel = async (texts) => {
    if (failingCalls.includes(++callCount)) throw new Error('unavailable');
    return otherModel(texts);
  };
  const index = await openIndex(await createDatabase(), { embed: flakyModel });
  onTestFinished(() => index.close());
  const getWriteError = async () => (await failure(index.upsert([{ id: 'c', text: 'blue jay' }]))).message;
  for (let i = 0; i < failingWriteCount; i++) expect(await getWriteError()).toContain('unavailable');
  expect(await getWriteError()).toContain(MISMATCH);
});

test('LangChain embeddings of another model are refused', async () => {
  const embeddings = {
    embedDocuments: async (texts) => otherModel(texts),
    embedQuery: async (text) => otherModel([text])[0],
  };
  const store = new AlgebraVectorStore(embeddings, { database: await createDatabase() });
  expect((await failure(store.similaritySearch('fox').finally(() => store.close()))).message).toContain(MISMATCH);
});

test("one stored text is embedded once, and it is from the tenant's own rows", async () => {
  const spy = vi.fn(embed);
  const tenant = (await openCorpus(await createDatabase(), spy)).within('owner == bob');
  await Promise.all([tenant.run('similar(fox)'), tenant.run('similar(hen)')]);
  await tenant.run('similar(jay)');
  expect(spy.mock.calls.flatMap(([texts]) => texts).toSorted()).toEqual(['fox', 'hen', 'jay', 'red fox']);
});

test.each([
  ['is not deterministic', (texts) => embed(texts).map((vector) => vector.map((x, j) => 2 * x + 0.02 * Math.sin(j)))],
  ['adds a query prefix to every text', (texts) => embed(texts.map((text) => `query: ${text}`))],
  [
    'cannot embed documents',
    (texts, { purpose }) => (purpose === 'query' ? embed(texts) : Promise.reject(new Error())),
  ],
])('the same model is accepted if it %s', async (_, sameModel) => {
  const corpus = await openCorpus(await createDatabase(), sameModel);
  expect((await corpus.run('top(1, similar(fox))')).rows[0].id).toBe('b');
});

test('a vector that came with its record is not compared, since it may be of another text', async () => {
  const corpus = await openCorpus(
    await createDatabase([{ id: 'b', text: 'a caption', vector: embed(['fox'])[0] }]),
    embed,
  );
  expect((await corpus.run('similar(fox)')).rows[0].score).toBeCloseTo(1);
});
