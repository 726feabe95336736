/** Formulas as weights, masks and scores, on every engine. */
import { describe, expect, test } from 'vitest';
import { at, corpusOf, failure, fan, range } from '../support/corpora.js';
import { ENGINES } from '../support/servers.js';

const PRODUCTS = fan(4, (id) => ({
  votes: [0, 9, null, -1][id],
  price: [80, 79.5, 5, null][id],
  list_price: 100,
  name: 'abca'[id],
  time: ['2026-01-01', '2026-01-09T12:00:00Z', null, '2026-01-11'][id],
}));

describe.each(ENGINES)('%s', (engine) => {
  test('NULL spreads, a result that is not finite is NULL, and at the end NULL is 0', async () => {
    const { scores } = await corpusOf(engine, PRODUCTS);
    const byId = async (f) =>
      (await scores(`order(id, formula(${f}, rows()))`, { now: '2026-01-10' })).map(([, x]) => x);
    for (const [formula, expected] of Object.entries({
      '1 + votes': [1, 10, 0, 0],
      '1 + weight(votes)': [1, 10, 1, 0],
      '5 + log10(1 + votes)': [5, 6, 0, 0],
      '1 + 9 / votes': [0, 2, 0, -8],
      'coalesce(9 / votes, sqrt(votes), 7)': [0, 1, 7, -9],
      '1 + exp(1000 * votes)': [2, 0, 0, 1],
      'max(votes, 2)': [2, 9, 0, 2],
      'pow(votes, 0.5) + 1': [1, 4, 0, 0],
      'votes / 2': [0, 4.5, 0, -0.5],
      'when(votes > 0, price, 0 - votes)': [0, 79.5, 0, 1],
      'age(time)': [9, 0.5, 0, -1],
      'gauss(price, 100, 20)': [0.5, 0.4828, 0, 0],
      'km(0, 0, 0, 1 + 0 * votes)': [111.1949, 111.1949, 0, 111.1949],
      'price / of(2, price)': [16, 15.9, 1, 0],
    }))
      expect(await byId(formula), formula).toEqual(expected);
  });

  test('a comparison of formulas is a mask, which is false where a side is NULL', async () => {
    const { ids } = await corpusOf(engine, PRODUCTS);
    for (const [mask, expected] of Object.entries({
      'price < (0.8 * list_price)': [1, 2],
      'price < 0.8 * list_price': [1, 2],
      '!(price < (0.8 * list_price))': [0, 3],
      'ln(votes) <= 100': [1],
      'price + votes between 80 and 85': [0],
      'name == of(0, name)': [0, 3],
      'name != of(77, name)': [0, 1, 2, 3],
      'time < of(1, time)': [0],
      'name == price': [],
    }))
      expect(await ids(`${mask} ▷ [1, 0]`), mask).toEqual(expected);
  });

  test('the best rows under a formula are exact, however far down the similarity puts them', async () => {
    const stored = range(600).map((id) => ({ id, vector: at(1 - id / 300), votes: (id * 7919) % 601 }));
    const { run } = await corpusOf(engine, stored);
    const all = (await run('[1, 0]')).rows;
    for (const [program, score] of [
      ['(E @ [1, 0]) + 0.5 * sqrt(votes)', (s, votes) => s + 0.5 * Math.sqrt(votes)],
      ['(300 - votes) * (E @ [1, 0])', (s, votes) => (300 - votes) * s],
      ['formula(abs(score) * votes, E @ [1, 0])', (s, votes) => Math.abs(s) * votes],
    ]) {
      const expected = all.map((row) => ({ id: row.id, score: score(row.score, stored[row.id].votes) }));
      expected.sort((a, b) => b.score - a.score || a.id - b.id);
      expect((await run(`top(5, ${program})`)).rows, program).toMatchObject(expected.slice(0, 5));
    }
  });
});

test('a formula of columns is part of the quantised scan', async () => {
  const { corpus } = await corpusOf('kernel', PRODUCTS);
  const { plan } = await corpus.explain('top(2, (E @ [1, 0]) + 0.05 * ln(1 + votes))', { backend: 'kernel' });
  expect(plan).toBe('scan E\n├─ query [1, 0]\n├─ plus 0.05·ln(1 + votes)\n└─ top 2');
});

test('a column may have the name of a function', async () => {
  const { ids } = await corpusOf(
    'sql',
    fan(3, (id) => ({ count: id, age: 30 + id, log: `l${id}`, min: id, of: id })),
  );
  for (const mask of ['count == 1', 'age == 31', 'log == l1', 'of in [1, 7]', 'min(min, 1) == 1 & age < 32'])
    expect(await ids(`${mask} ▷ [1, 0]`), mask).toEqual([1]);
});

test('each mistake names its fix', async () => {
  const { run } = await corpusOf('sql', PRODUCTS, { types: { name: 'text', time: 'time' } });
  for (const [program, says] of [
    ['ln(name) * [1, 0]', 'when(name == "…", 2, 1)'],
    ['ln(time) * [1, 0]', 'age(time)'],
    ['score * [1, 0]', 'formula('],
    ['min(votes) * [1, 0]', 'two or more'],
    ['top(3, ln(votes))', 'order(ln(votes) desc, rows())'],
  ]) {
    const { message, hint } = await failure(run(program));
    expect(`${message} ${hint}`, program).toContain(says);
  }
});
