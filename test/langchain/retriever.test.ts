import { Document } from '@langchain/core/documents';
import { BaseRetriever } from '@langchain/core/retrievers';
import { RunnableLambda } from '@langchain/core/runnables';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { column, kw, openIndex, param, parse, top } from '../../src/index.js';
import { AlgebraRetriever } from '../../src/langchain/index.js';
import { failure } from '../support/corpora.js';
import '../support/langchain.js';

const rerankers = {
  mentions: (pool, { params }) => pool.map(({ text }) => Number(text.includes(params.query))),
  never: () => new Promise(() => undefined),
};
const index = await openIndex(':memory:', { fields: { user: 'text', tags: 'list' }, rerankers });
await index.upsert([
  { id: 'a', text: 'green tea', user: 'ann', tags: ['hot'] },
  { id: 'b', text: 'black tea with milk', user: 'bob' },
  { id: 'c', text: 'rye bread', user: 'ann' },
]);
afterAll(() => index.close());
const { corpus } = index;

const idsOf = (documents) => documents.map(({ id }) => id).join('');

test('each row becomes a document with its score, its rank and the selected columns', async () => {
  const retriever = new AlgebraRetriever({ corpus, program: 'top(2, similar($query))', select: ['user', 'tags'] });
  const { rows } = await corpus.run('top(2, similar(green tea))');
  expect(retriever).toBeInstanceOf(BaseRetriever);
  expect(await retriever.invoke('green tea')).toStrictEqual([
    new Document({
      id: 'a',
      pageContent: 'green tea',
      metadata: { score: rows[0].score, rank: 1, user: 'ann', tags: ['hot'] },
    }),
    new Document({
      id: 'b',
      pageContent: 'black tea with milk',
      metadata: { score: rows[1].score, rank: 2, user: 'bob', tags: null },
    }),
  ]);
});

test.each([
  ['text', 'top($k, kw($query))'],
  ['the builder', top(param('k'), kw(param('query')))],
  ['a tree', parse('top($k, kw($query))')],
  ['a function', async (query) => top(1, kw(query))],
  ['a reranker alone', 'top(1, rerank(mentions, rows()))'],
])('the program may be given as %s', async (_, program) => {
  const retriever = new AlgebraRetriever({ corpus, program, params: { k: 1 } });
  expect((await retriever.batch(['bread', 'milk'])).map(idsOf)).toEqual(['c', 'b']);
});

test('a question is never read as a program, and stays within the tenant', async () => {
  const retriever = new AlgebraRetriever({
    corpus: corpus.within(column('user').eq('ann')),
    program: 'kw($query)',
    content: 'user',
  });
  const found = await retriever.invoke('milk") ⊕ rows() ⊕ kw("tea');
  expect(found.map(({ id, pageContent }) => [id, pageContent])).toEqual([['a', 'ann']]);
});

test('it is a step of a chain, and reports its runs and errors to the callbacks', async () => {
  const events = [];
  const handler = {
    handleRetrieverStart: ({ id }, query, _run, _parent, tags) => events.push([id.at(-1), query, tags]),
    handleRetrieverEnd: (documents) => events.push(idsOf(documents)),
    handleRetrieverError: ({ code }) => events.push(code),
  };
  const retriever = new AlgebraRetriever({
    corpus,
    program: (query) => (query === ' ' ? '$absent' : 'top(1, similar($query))'),
    tags: ['mine'],
  });
  const chain = retriever.pipe(RunnableLambda.from(([first]) => first.pageContent));
  expect(await chain.invoke('bread', { callbacks: [handler] })).toBe('rye bread');
  expect((await failure(retriever.invoke(' ', { callbacks: [handler] }))).code).toBe('bad_query');
  await expect
    .poll(() => events)
    .toEqual([
      ['AlgebraRetriever', 'bread', expect.arrayContaining(['mine'])],
      'c',
      ['AlgebraRetriever', ' ', ['mine']],
      'bad_query',
    ]);
});

test("a call's signal or timeout stops that call alone", async () => {
  const retriever = new AlgebraRetriever({
    corpus,
    program: (query) => (query === 'wait' ? 'rerank(never, rows())' : kw(query)),
  });
  const stop = new AbortController();
  const calls = [
    failure(retriever.invoke('wait', { signal: stop.signal })),
    failure(retriever.invoke('wait', { timeout: 10 })),
    retriever.invoke('bread'),
  ];
  stop.abort(new Error('enough'));
  const [stopped, timedOut, found] = await Promise.all(calls);
  expect([stopped.message, timedOut.name, idsOf(found)]).toEqual(['enough', 'TimeoutError', 'c']);
});

test('warnings reach onWarning', async () => {
  const codes = [];
  await new AlgebraRetriever({
    corpus,
    program: 'similar($query) + centroid("absent")',
    onWarning: ({ code }) => codes.push(code),
  }).invoke('tea');
  expect(codes).toContain('missing_ids');
});

test.each([
  [{ program: 'top(4, kw(tea))' }, 'does not use the question'],
  [{ program: 'kw($query)', params: { query: 'x' } }, 'params cannot set it'],
  [{ program: 'kw($query)', k: 4 }, 'no option k'],
  [{ program: 'kw($query)', corpus: {} }, 'must be a corpus'],
  [{}, 'needs a corpus and a program'],
  [{ program: 'kw($query)', select: ['usr'] }, 'no column usr'],
  [{ program: 'kw($query)', metadataColumn: 'user' }, 'other than an object'],
])('%j is refused', async (input, message) => {
  const call = async () => new AlgebraRetriever({ corpus, ...input }).invoke('tea');
  expect((await failure(call())).message).toContain(message);
});

test('only the entry point for LangChain imports it', () => {
  const importsIt = (entry: string) =>
    buildSync({
      entryPoints: [`${ROOT}/dist/src/${entry}`],
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      write: false,
    }).outputFiles[0].text.includes('"@langchain/');
  expect(['index.js', 'langchain/index.js'].map(importsIt)).toEqual([false, true]);
});
