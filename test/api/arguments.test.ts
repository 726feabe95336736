import { expect, test } from 'vitest';
import { open, openIndex, parse } from '../../src/index.js';
import { at, corpusOf, failure, range, scratch } from '../support/corpora.js';

const ROWS = range(4).map((id) => ({ id, vector: at(1 - id / 10), text: `row ${id}`, tenant: id < 2 ? 'a' : 'b' }));
const idsOf = ({ rows }) => rows.map(({ id }) => id);
const jsonOf = (text: string) => JSON.parse(JSON.stringify(parse(text)));

test('an error in a parsed tree still has its place, and the tree is not frozen for the caller', async () => {
  const { run } = await corpusOf('sql', ROWS);
  expect((await failure(run(parse('top(1, nope)')))).span).toEqual({ start: 7, end: 11 });
  const json = jsonOf('top(1, [1, 0])');
  await run(json);
  expect(Object.isFrozen(json) || Object.isFrozen(json.input.values)).toBe(false);
});

test('changing a warning changes no later one', async () => {
  const { run } = await corpusOf('sql', ROWS);
  const program = 'top(1, centroid(-1))';
  const [warning] = (await run(program)).warnings;
  const before = { ...warning };
  warning.hint = 'changed';
  expect((await run(program)).warnings).toEqual([before]);
});

test('open keeps its own copy of the contract and the options', async () => {
  const { path, contract } = await corpusOf('sql', ROWS);
  const options = { embed: (texts) => texts.map(() => [1, 0]), rerankers: { by: (pool) => pool.map(({ id }) => id) } };
  const opening = open(path, contract, options);
  delete contract.E;
  options.embed = (texts) => texts.map(() => [0, 1]);
  const corpus = await opening;
  options.rerankers.by = (pool) => pool.map(({ id }) => -id);
  expect(Object.keys(corpus.operands)).toEqual(['R', 'E']);
  expect(idsOf(await corpus.run('rerank(by, top(2, similar(x)))'))).toEqual([1, 0]);
  await corpus.close();
});

test('writes that wait their turn keep the records, ids and options that they were given', async () => {
  const path = scratch()('index.db');
  const index = await openIndex(path);
  const [record, options, gone] = [{ id: '', body: '', vector: [0, 0] }, { text: 'body' }, ['b']];
  const writes = ['a', 'b', 'c'].map((id, i) => {
    Object.assign(record, { id, body: `text ${id}` }).vector.splice(0, 2, 1, i);
    return index.upsert([record], options);
  });
  writes.push(index.delete(gone));
  options.text = 'other';
  gone[0] = 'a';
  await Promise.all(writes);
  await index.close();
  const corpus = await open(path);
  expect((await corpus.run('[1, 0]', { select: ['text'] })).rows).toMatchObject([
    { id: 'a', score: 1, text: 'text a' },
    { id: 'c', score: expect.closeTo(5 ** -0.5), text: 'text c' },
  ]);
  await corpus.close();
});
