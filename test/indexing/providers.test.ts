/** Imitations of the ways in which OpenAI-compatible servers differ from OpenAI, and of their limits. */
import Database from 'better-sqlite3';
import { expect, test, vi } from 'vitest';
import { hashEmbedding, open, openIndex } from '../../src/index.js';
import { failure, range } from '../support/corpora.js';
import { embeddingServer } from '../support/endpoint.js';

/** Waits take no real time, and move this clock instead. */
const clock = vi.hoisted(() => ({ now: 0 }));
vi.mock('node:timers/promises', async (original) => ({
  ...(await original()),
  setTimeout: async (milliseconds: number) => {
    clock.now += milliseconds;
  },
}));

const KEY = 'sk-very-secret-wxyz';
const RECORDS = range(300).map((id) => ({ id, text: `word${id} and other${id}` }));
const answer = (response, status: number, body: unknown, headers = {}) =>
  Boolean(response.writeHead(status, headers).end(JSON.stringify(body)));
const embeddings = (input: string[], size = 16) =>
  input.map((text, index) => ({ index, embedding: [...hashEmbedding(text, size)] }));

async function serving(intercept, { dimensions = undefined, ...options } = {}) {
  clock.now = 0;
  const { url, requests } = await embeddingServer((response, _, request) => intercept(response, request));
  const [db, endpoint] = [new Database(':memory:'), { url, key: KEY }];
  const index = await openIndex(db, { embedder: { kind: 'openai', model: 'm', dimensions }, endpoint, ...options });
  return { db, index, endpoint, requests, sizes: () => requests.map(({ input }) => input.length) };
}

function expectVectors(db, records, size = 16) {
  const stored = db.prepare('select id, vector from algebra_vectors order by 0 + id').all();
  const expected = records.map(({ id, text }) => [
    `${id}`,
    Buffer.from(hashEmbedding(text, size).buffer).toString('hex'),
  ]);
  expect(stored.map(({ id, vector }) => [id, vector.toString('hex')])).toEqual(expected);
}

const PROVIDERS = {
  Gemini: (response, { input, dimensions }) =>
    input.length > 100
      ? answer(response, 400, [{ error: { message: 'at most 100 requests can be in one batch' } }])
      : answer(response, 200, {
          data: embeddings(input, dimensions).map((each) => ({ ...each, index: each.index || undefined })),
        }),
  Voyage: (response, { input, encoding_format, dimensions, output_dimension }) => {
    if (encoding_format === 'float') return answer(response, 400, { detail: "'encoding_format' is not valid" });
    if (dimensions) return answer(response, 400, { detail: "Argument 'dimensions' is not supported by our API" });
    return answer(response, 200, { data: embeddings(input, output_dimension) });
  },
  Jina: (response, { encoding_format }) =>
    encoding_format && answer(response, 422, { detail: "extra fields not permitted: ['encoding_format']" }),
  TEI: (response, { input }) =>
    input.length > 32 &&
    answer(response, 413, { message: `batch size ${input.length} > maximum allowed batch size 32` }),
  'a server that requires encoding_format': (response, { encoding_format }) =>
    !encoding_format && answer(response, 400, { error: 'encoding_format is required' }),
};

test.each(
  Object.keys(PROVIDERS).flatMap((name) => [
    [name, undefined],
    [name, 8],
  ]),
)('%s, asked for %s dimensions, indexes and searches', async (name, dimensions) => {
  const { db, index, endpoint } = await serving(PROVIDERS[name], { dimensions });
  expect(await index.upsert(RECORDS)).toMatchObject({ added: 300, embedded: 300 });
  expectVectors(db, RECORDS, dimensions);
  const corpus = await open(db, index.contract, { endpoint });
  expect((await corpus.run('top(1, similar(word7 and other7))')).rows[0].score).toBeCloseTo(1);
});

test('a batch that has shrunk stays small, and batchSize sets it from the start', async () => {
  const learnt = await serving(PROVIDERS.TEI);
  await learnt.index.upsert(RECORDS);
  expect(learnt.sizes()).toEqual([256, 128, 64, ...Array(9).fill(32), 12]);
  const told = await serving(PROVIDERS.Gemini, { batchSize: 100 });
  await told.index.upsert(RECORDS);
  expect(told.sizes()).toEqual([100, 100, 56, 44]);
});

test.each([
  ['OpenAI', 400, "This model's maximum context length is 8192 tokens"],
  ['TEI', 413, '`inputs` must have less than 512 tokens'],
  ['llama.cpp', 500, 'input is too large to process. increase the physical batch size'],
  ['a server with other words', 422, 'zu lang'],
])('%s: a text over the token limit is named, and skipped on request', async (_, status, message) => {
  const { db, index, sizes } = await serving(
    (response, { input }) => input.some((text) => text.length > 500) && answer(response, status, { message }),
  );
  // The longest text that the server takes comes before the one that it refuses.
  const records = RECORDS.with(2, { id: 2, text: 'y'.repeat(500) }).with(40, { id: 40, text: 'x '.repeat(300) });
  const error = await failure(index.upsert(records));
  expect(error.message).toMatch(/^record 41: the model refused its text of 600 characters/);
  expect([error.message, error.hint]).toEqual([
    expect.stringContaining(message),
    expect.stringContaining('skipBadRows: true'),
  ]);
  expect(await index.upsert(records, { skipBadRows: true })).toMatchObject({
    ...{ added: 299, skipped: 1, unchanged: 0, embedded: 299 },
    notes: [expect.stringMatching(/^record 41 was left out/)],
  });
  expectVectors(db, records.toSpliced(40, 1));
  expect(db.prepare('select count(*) from algebra_records').pluck().get()).toBe(299);
  expect(sizes().at(-1)).toBe(44);
});

test('a refusal of every request is not blamed on the rows', async () => {
  const { index, requests } = await serving((response) => answer(response, 400, { error: 'unknown model' }));
  const records = RECORDS.map(({ id, text }) => ({ id, text: text.repeat(9) }));
  expect(await failure(index.upsert(records, { skipBadRows: true }))).toMatchObject({
    code: 'bad_reply',
    message: expect.stringContaining('unknown model'),
  });
  expect(requests).toHaveLength(10);
});

const ignoresDimensions = (response, { input }) => answer(response, 200, { data: embeddings(input) });

test('a server that ignores the dimensions is refused at its first reply', async () => {
  const { db, index, requests } = await serving(ignoresDimensions, { dimensions: 8 });
  expect((await failure(index.upsert(RECORDS))).message).toBe('The embedder was asked for 8 dimensions, and gave 16.');
  expect([requests.length, db.prepare('select name from sqlite_schema').all()]).toEqual([1, []]);
});

test.each([[undefined], [{ kind: 'openai', model: 'm' }], [{ kind: 'openai', model: 'm', dimensions: 16 }]])(
  'a database that recorded an ignored size is repaired by a run with the embedder %j',
  async (embedder) => {
    const { db, index, endpoint } = await serving(ignoresDimensions);
    await index.upsert(RECORDS.slice(0, 2));
    db.exec("update algebra_meta set value = json_set(value, '$.embedder.dimensions', 8) where key = 'settings'");
    const same = await openIndex(db, { embedder: { kind: 'openai', model: 'm', dimensions: 8 }, endpoint });
    expect((await failure(same.upsert(RECORDS))).hint).toContain('Leave out the option embedder.dimensions');

    const next = await openIndex(db, { embedder, endpoint });
    expect(await next.upsert(RECORDS.slice(0, 3))).toMatchObject({ unchanged: 2, added: 1 });
    expect(next.contract.embedder).toEqual(embedder ?? { kind: 'openai', model: 'm' });
  },
);

test.each([[{}], [{ 'retry-after-ms': '20' }], [{ 'retry-after': '1' }]])(
  'a rate limit of a minute is outlasted, with the headers %j',
  async (headers) => {
    const { index } = await serving((response) => clock.now <= 60_000 && answer(response, 429, {}, headers));
    expect(await index.upsert(RECORDS.slice(0, 1))).toMatchObject({ added: 1 });
  },
);

test('retry-after-ms is preferred, and a rate limit that never ends is an error', async () => {
  const headers = { 'retry-after-ms': '1500', 'retry-after': '2' };
  const once = await serving((response) => clock.now === 0 && answer(response, 429, {}, headers));
  await once.index.upsert(RECORDS.slice(0, 1));
  expect(clock.now).toBe(1500);
  const always = await serving((response) => answer(response, 429, {}));
  expect((await failure(always.index.upsert(RECORDS))).message).toContain('answered 429');
  expect(clock.now).toBe(91_000);
});

test.each([
  [429, { type: 'insufficient_quota' }, 'insufficient_quota', 'no credit'],
  [
    403,
    { message: 'The key sk-very-***wxyz does not have access to model m' },
    'key *** does not have access',
    'this model',
  ],
])('%i with %j stops at once, and shows the reason', async (status, error, message, hint) => {
  const { index, requests } = await serving((response) => answer(response, status, { error }));
  expect(await failure(index.upsert(RECORDS))).toMatchObject({
    message: expect.stringContaining(message),
    hint: expect.stringContaining(hint),
  });
  expect(requests).toHaveLength(1);
});
