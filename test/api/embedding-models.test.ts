/** The option `embed`, given a model of the AI SDK or LangChain's embeddings. */
import { APICallError, wrapEmbeddingModel } from 'ai';
import { MockEmbeddingModelV4 } from 'ai/test';
import { expect, test } from 'vitest';
import { fromRecords, open, openIndex } from '../../src/index.js';
import { project } from '../support/commands.js';
import { failure, scratch } from '../support/corpora.js';
import { Recording, vectorOf } from '../support/langchain.js';

const TEXTS = ['red apple', 'green pear', 'blue plum', 'yellow lemon', 'black olive'];
const RECORDS = TEXTS.map((text, id) => ({ id, text }));
const doEmbed = async ({ values }) => ({ embeddings: values.map(vectorOf), warnings: [] });
const batchesOf = (model) => model.doEmbedCalls.map(({ values }) => values);

async function indexed(embed, options = {}) {
  const path = scratch()('fruit.db');
  const index = await openIndex(path, { embed, ...options });
  await index.upsert(RECORDS).finally(() => index.close());
  return path;
}

async function search(path: string, embed, program = 'top(1, similar(blue plum))') {
  const corpus = await open(path, undefined, { embed });
  return corpus.run(program).finally(() => corpus.close());
}

const apiError = (statusCode: number) =>
  new APICallError({
    message: `status ${statusCode}`,
    url: '',
    requestBodyValues: {},
    statusCode,
    responseHeaders: { 'retry-after-ms': '1' },
  });

test('an AI SDK model gets no more texts in a call than it allows', async () => {
  const model = new MockEmbeddingModelV4({ maxEmbeddingsPerCall: Promise.resolve(2), doEmbed });
  const { rows, warnings } = await search(await indexed(model), model);
  expect(batchesOf(model)).toEqual([TEXTS.slice(0, 2), TEXTS.slice(2, 4), TEXTS.slice(4), ['blue plum']]);
  expect([rows[0].id, rows[0].score, warnings]).toEqual(['2', expect.closeTo(1), []]);
});

test('an AI SDK model gets no more bytes in a call than it allows', async () => {
  const model = new MockEmbeddingModelV4({ maxEmbeddingsPerCall: Infinity, doEmbed });
  await indexed(Object.assign(model, { [Symbol.for('vercel.ai.embeddingModel.maxInputBytesPerCall')]: 21 }));
  expect(batchesOf(model)).toEqual([TEXTS.slice(0, 2), TEXTS.slice(2, 4), TEXTS.slice(4)]);
});

test('a model that is an object literal keeps its own state', async () => {
  const inner = new MockEmbeddingModelV4({ doEmbed });
  const wrapped = wrapEmbeddingModel({ model: inner, middleware: { specificationVersion: 'v4' } });
  const counting = {
    calls: 0,
    doEmbed(options) {
      this.calls++;
      return wrapped.doEmbed(options);
    },
  };
  expect((await search(await indexed(counting), counting)).rows[0].id).toBe('2');
  // The model has no id, so the search also embeds one stored text.
  expect(counting.calls).toBe(3);
});

test.each([
  [429, 2, 3, undefined],
  [429, 3, 3, 'The embedder failed: status 429'],
  [401, 1, 1, 'The embedder failed: status 401'],
])('status %i, given %i times, leads to %i calls', async (status, failures, calls, message) => {
  const model = new MockEmbeddingModelV4({
    maxEmbeddingsPerCall: 9,
    doEmbed: (options) => (model.doEmbedCalls.length <= failures ? Promise.reject(apiError(status)) : doEmbed(options)),
  });
  const error = await indexed(model).then(
    () => undefined,
    (thrown) => thrown,
  );
  expect([model.doEmbedCalls.length, error?.message]).toEqual([calls, message && expect.stringContaining(message)]);
});

test('a batch with too few vectors is refused, although a later one would make up the count', async () => {
  const miscounting = async ({ values }) =>
    doEmbed({ values: values.length === 3 ? values.slice(1) : [...values, 'x'] });
  const error = await failure(indexed(new MockEmbeddingModelV4({ maxEmbeddingsPerCall: 3, doEmbed: miscounting })));
  expect(error.message).toContain('returned 2 vectors for 3 texts');
});

test('a timeout aborts the call of an AI SDK model', async () => {
  const model = new MockEmbeddingModelV4({ doEmbed: () => new Promise(() => undefined) });
  expect((await failure(indexed(model, { embedTimeout: 20 }))).message).toContain('no answer in 20 ms');
  expect(model.doEmbedCalls.map(({ abortSignal }) => abortSignal.aborted)).toEqual([true]);
});

test("LangChain's embeddings get records as documents, and search texts as queries", async () => {
  const embeddings = new Recording();
  const { rows } = await search(
    await indexed(embeddings),
    embeddings,
    'top(1, similar(blue plum) - similar(red apple))',
  );
  expect(rows[0].id).toBe('2');
  expect(embeddings.calls).toEqual([
    ['documents', ...TEXTS],
    ['query', 'blue plum'],
    ['query', 'red apple'],
  ]);
});

test('fromRecords takes either kind of model', async () => {
  for (const embed of [new MockEmbeddingModelV4({ maxEmbeddingsPerCall: 2, doEmbed }), new Recording()]) {
    const corpus = await fromRecords(RECORDS, { embed });
    const { rows, warnings } = await corpus.run('top(1, similar(blue plum))').finally(() => corpus.close());
    expect([rows[0].id, warnings]).toEqual([2, []]);
  }
});

test('another model of the same size is refused for indexing and in a search', async () => {
  const path = await indexed(new MockEmbeddingModelV4({ modelId: 'small', doEmbed }));
  const other = new Recording();
  expect((await failure(search(path, other))).message).toContain('it is id:recording, and they come from id:small');
  const index = await openIndex(path, { embed: other });
  const error = await failure(index.upsert([{ id: 9, text: 'white peach' }]).finally(() => index.close()));
  expect(error.message).toMatch(/indexed with .*id:small.* would add .*id:recording/);
});

test("a name that the user gave is not compared with a model's id", async () => {
  const path = await indexed(new Recording(), { embedder: { kind: 'custom', model: 'mine' } });
  const index = await openIndex(path, { embed: new Recording() });
  expect((await index.upsert([{ id: 9, text: 'white peach' }]).finally(() => index.close())).added).toBe(1);
  expect((await search(path, new Recording())).warnings).toEqual([]);
});

test.each(['openai/text-embedding-3-small', { embedQuery: vectorOf }, null])('%o is refused', async (embed) => {
  const error = await failure(openIndex(':memory:', { embed }));
  expect(error.message).toContain('embed must be a function, an embedding model of the AI SDK or LangChain embeddings');
});

test("the frameworks' own types fit the option", async () => {
  using files = project({
    'fits.ts': `
      import type { EmbeddingsInterface } from '@langchain/core/embeddings';
      import type { EmbeddingModel } from 'ai';
      import { open, openIndex } from 'algebraic-retrieval';
      declare const embed: Exclude<EmbeddingModel, string> | EmbeddingsInterface;
      await open('a.db', undefined, { embed });
      await openIndex('a.db', { embed: (texts, { purpose }) => texts.map((text) => [text.length, purpose.length]) });`,
  });
  expect(await files.tsc('--noEmit')).toBe('');
});
