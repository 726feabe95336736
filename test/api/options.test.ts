import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { column, kw, open, rrf, vector } from '../../src/index.js';
import { at, corpusOf, failure, range } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));

test('a wrong option is refused by name', async () => {
  const { run } = await corpusOf('sql', ROWS);
  expect(await failure(run('[1, 0]', { ofset: 1 }))).toMatchObject({
    code: 'bad_option',
    hint: 'Did you mean offset?',
  });
  for (const options of [{ offset: -1 }, { now: 'soon' }, { backend: 'gpu' }, { select: 'text' }])
    expect((await failure(run('[1, 0]', options))).message).toContain(`The option ${Object.keys(options)[0]} must be`);
  expect((await failure(open(new Database(':memory:'), { embed: () => [] }))).hint).toContain('third argument');
  expect((await failure(run('[1, 0]', { select: ['vector'] }))).code).toBe('unknown_column');
});

test('a builder option that would have no effect is refused', () => {
  for (const build of [
    () => kw('a', { columns: ['title'] }),
    () => kw('a', 'all'),
    () => rrf(kw('a'), kw('b'), { weight: [1, 2] }),
  ])
    expect(build).toThrow(expect.objectContaining({ code: 'bad_argument' }));
  expect(['a'].map(kw)).toEqual([kw('a')]);
});

test.each(['12', undefined, null, 3])('%s is no list', (given) => {
  expect(() => column('tenant').in(given)).toThrow('in() takes a list');
  expect(() => vector(given)).toThrow('vector() takes a list');
});
