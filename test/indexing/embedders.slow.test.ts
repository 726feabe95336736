import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openaiEmbedder } from '../../src/embed/openai.js';
import { fromRecords, hashEmbedding, openIndex } from '../../src/index.js';
import { algebra, algebraJson } from '../support/commands.js';
import { failure, range, scratch } from '../support/corpora.js';
import { embeddingServer } from '../support/endpoint.js';

const KEY = 'sk-very-secret';
const call = (endpoint, texts = ['a'], signal?: AbortSignal) =>
  openaiEmbedder('m', undefined, { key: KEY, ...endpoint })(texts, { signal, purpose: 'query' });
const answer = (response, status: number, body = '', headers = {}) =>
  Boolean(response.writeHead(status, headers).end(body));

test.each([
  ['Привет мир', 'мир', 'дом'],
  ['καλημέρα κόσμε', 'ΚΌΣΜΕ', 'σπίτι'],
  ['मेरा नाम', 'नाम', 'घर'],
  ['我们的搜索引擎', '搜索', '天气'],
  ['ภาษาไทยง่าย', 'ไทย', 'ฝน'],
  ['un café', 'cafe\u0301', 'thé'],
])('the signed hash finds a word of %s', (text, inside, outside) => {
  const cosine = (word: string) =>
    hashEmbedding(word, 4096).reduce((sum, x, j) => sum + x * hashEmbedding(text, 4096)[j], 0);
  expect(cosine(inside)).toBeGreaterThan(0.3);
  expect(cosine(outside)).toBe(0);
});

test("requests stay inside the API's limits, and replies are matched by index", async () => {
  const { url, requests } = await embeddingServer();
  const texts = [...range(2100).map((i) => `t${i}`), ...range(40).map((i) => `${i} ${'é'.repeat(8000)}`)];
  expect(await call({ url }, texts)).toEqual(texts.map((text) => [...hashEmbedding(text, 16)]));
  expect(requests.map(({ input }) => input.length)).toEqual([2048, 70, 18, 4]);
  expect(requests[0]).toMatchObject({ url: '/v1/embeddings', model: 'm', authorization: `Bearer ${KEY}` });
});

test('it retries a passing fault, and waits as long as Retry-After says', async () => {
  let until = 0;
  const { url, requests } = await embeddingServer((response, count) => {
    if (count === 1) return Boolean(response.destroy());
    if (count === 2) return answer(response, 429, '', { 'retry-after': '1' });
    until ||= Math.ceil(Date.now() / 1000) * 1000 + 2000;
    return count === 3 && answer(response, 503, '', { 'retry-after': new Date(until).toUTCString() });
  });
  expect(await call({ url })).toHaveLength(1);
  expect(requests[2].time - requests[1].time).toBeGreaterThanOrEqual(995);
  expect(requests[3].time).toBeGreaterThanOrEqual(until - 5);
});

test.each([
  ['refused the key (401)', 1, (response) => answer(response, 401, `Incorrect key ${KEY.slice(0, 9)}…`)],
  ['answered 400: no model for ***', 1, (response) => answer(response, 400, `no model for ${KEY}`)],
  ['answered 307', 1, (response) => answer(response, 307, '', { location: '/elsewhere' })],
  ['answered 500', 2, (response) => answer(response, 500)],
  ['answered 429', 1, (response) => answer(response, 429, '', { 'retry-after': '86400' })],
  ['gave no answer in 500 ms', 2, () => true],
  ['did not answer with a list of embeddings', 1, (response) => answer(response, 200, '<html>')],
  [
    'did not return one embedding for each',
    1,
    (response) => answer(response, 200, '{"data": [{"index": 1, "embedding": [1]}]}'),
  ],
])('"%s", after %i requests, and without the key', async (said, count, intercept) => {
  const { url, requests } = await embeddingServer(intercept);
  const error = await failure(call({ url, retries: 1, timeout: 500 }));
  expect(error).toMatchObject({ code: 'bad_reply', message: expect.stringContaining(said) });
  expect(inspect(error, { depth: 9 })).not.toContain(KEY.slice(0, 8));
  expect(requests).toHaveLength(count);
});

test('OPENAI_API_KEY goes to OPENAI_BASE_URL, and to no other endpoint.url', async () => {
  const [own, other] = [await embeddingServer(), await embeddingServer()];
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('OPENAI_API_KEY', KEY);
  const getAuthorization = async (server, endpoint) => {
    await call({ key: undefined, ...endpoint });
    return server.requests.at(-1).authorization;
  };
  vi.stubEnv('OPENAI_BASE_URL', undefined);
  expect(await getAuthorization(other, { url: other.url })).toBeUndefined();
  vi.stubEnv('OPENAI_BASE_URL', own.url);
  expect(await getAuthorization(other, { url: other.url })).toBeUndefined();
  expect(await getAuthorization(own, { url: `${own.url}/other-account` })).toBeUndefined();
  expect(await getAuthorization(other, { url: other.url, key: 'explicit' })).toBe('Bearer explicit');
  for (const url of [undefined, own.url, `${own.url}/embeddings/`])
    expect(await getAuthorization(own, { url })).toBe(`Bearer ${KEY}`);
});

test('a query text with a lone surrogate is sent well-formed', async () => {
  const { url, requests } = await embeddingServer();
  const options = { embedder: { kind: 'openai', model: 'm' }, endpoint: { url } };
  const corpus = await fromRecords([{ id: 1, text: 'red fox' }], options);
  await corpus.run('$q', { params: { q: 'fox \ud83d' } });
  await corpus.run('similar("\udc00 jay 🦊")');
  expect(requests.slice(1).map(({ input }) => input)).toEqual([['fox \ufffd'], ['\ufffd jay 🦊']]);
});

test('a malformed key is not quoted, and the signal ends a wait', async () => {
  const { url } = await embeddingServer((response) => answer(response, 429, '', { 'retry-after': '100' }));
  expect(inspect(await failure(call({ url, key: `${KEY}\nx` })))).not.toContain(KEY);
  expect((await failure(call({ url }, ['a'], AbortSignal.timeout(100)))).name).toMatch(/Abort|Timeout/);
});

test('index and query take the endpoint from the environment, and no file holds it or the key', async () => {
  const { url, requests } = await embeddingServer();
  const [at, env] = [scratch(), { OPENAI_BASE_URL: url, OPENAI_API_KEY: KEY }];
  writeFileSync(at('a.csv'), 'id,text\n1,red fox\n2,blue jay');
  const flags = [
    '--embedder',
    'openai',
    '--model',
    'e5',
    '--dimensions',
    '64',
    '--query-prefix',
    'query: ',
    '--document-prefix',
    'passage: ',
  ];
  const { stdout, stderr } = await algebra(['index', at('n.db'), at('a.csv'), ...flags], { env });
  expect((await algebraJson(['query', at('n.db'), 'top(1, similar(jay))'], { env })).rows[0].id).toBe('2');
  expect(requests).toMatchObject([
    { input: ['passage: red fox', 'passage: blue jay'], dimensions: 64 },
    { input: ['query: jay'], model: 'e5' },
  ]);
  const everything = [stdout, stderr, ...readdirSync(at()).map((name) => readFileSync(at(name), 'latin1'))].join();
  expect([everything.includes(KEY), everything.includes(url)]).toEqual([false, false]);
  expect((await algebraJson(['query', at('n.db'), 'similar(jay)'])).error.hint).toContain('Set OPENAI_API_KEY');
});

test('without @huggingface/transformers, the error says how to get it', async () => {
  const index = await openIndex(scratch()('n.db'), { embedder: { kind: 'transformers', model: './model' } });
  expect((await failure(index.upsert([{ id: 1, text: 'a' }]).finally(() => index.close()))).hint).toContain(
    'npm install @huggingface/transformers',
  );
});

test("the signed hash of the paper's query, as Python's hashlib gives it", () => {
  const vector = hashEmbedding('What are chemical reactions?');
  expect([...vector.entries()].filter(([, x]) => x !== 0)).toEqual([
    [1, -0.5],
    [67, 0.5],
    [73, 0.5],
    [80, 0.5],
  ]);
});
