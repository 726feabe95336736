import { describe, expect, test } from 'vitest';
import { seeded } from '../../fixtures/random.js';
import { sessionOf } from '../../src/api/corpus.js';
import { crossValidate } from '../../src/evaluation/cross-validation.js';
import { settingsOf, valuesIn } from '../../src/evaluation/grid.js';
import { Ranker } from '../../src/evaluation/ranker.js';
import { evaluate, hashEmbedding, tune } from '../../src/index.js';
import { corpusOf, failure, range } from '../support/corpora.js';

const { uniform } = seeded(7);
const words = (count: number) => range(count).map(() => `w${Math.floor(30 * uniform() ** 2)}`);
const ROWS = range(120)
  .map((id) => ({ id, text: words(6).join(' '), stars: id % 5 }))
  .map((row) => ({ ...row, vector: [...hashEmbedding(row.text, 16)] }));
const embed = (texts: string[]) => texts.map((text) => hashEmbedding(text, 16));
const SOURCES = ROWS.slice(0, 10);
const JUDGED = {
  queries: SOURCES.map(({ id, text }) => ({ id, text: `${text.split(' ').slice(0, 2).join(' ')} q${id}` })),
  qrels: SOURCES.map(({ id }) => ({ query: id, id })),
};
const BLEND = 'sum($a * minmax(kw($q)), (1 - $a) * minmax(similar($q)))';

test('the result agrees with evaluating every setting, and with choosing on the other folds', async () => {
  const calls = [];
  const { corpus } = await corpusOf('sql', ROWS, { embed: (texts) => calls.push(...texts) && embed(texts) });
  const values = [0, 0.25, 0.5, 0.75, 1];
  const tuning = await tune(corpus, BLEND, { ...JUDGED, ranges: { a: values }, baseline: 'similar($q)' });
  expect(calls).toEqual(JUDGED.queries.map(({ text }) => text));

  const mapOf = async (program: string, params: object, keep = (_id: string) => true) => {
    const queries = JUDGED.queries.filter(({ id }) => keep(String(id)));
    return (await evaluate(corpus, program, { ...JUDGED, queries, params })).programs[0].metrics.map;
  };
  const greatest = async (keep?) => Math.max(...(await Promise.all(values.map((a) => mapOf(BLEND, { a }, keep)))));
  expect(await mapOf(tuning.program, {})).toBe(await greatest());
  expect(await mapOf(BLEND, tuning.params)).toBe(await greatest());
  expect(tuning.folds.flatMap(({ queries }) => queries).sort()).toEqual(range(10).map(String));
  for (const { queries, params, heldOut } of tuning.folds) {
    const isTraining = (id: string) => !queries.includes(id);
    expect(await mapOf(BLEND, params, isTraining)).toBeCloseTo(await greatest(isTraining), 12);
    expect(heldOut).toBeCloseTo(await mapOf(BLEND, params, (id) => queries.includes(id)), 12);
  }
  expect(tuning.heldOut).toBeCloseTo(tuning.folds.reduce((sum, fold) => sum + fold.heldOut, 0) / 5, 12);
  expect(tuning.baseline).toEqual({ program: 'similar($q)', score: await mapOf('similar($q)', {}) });
  expect(tuning.gain.difference).toBeCloseTo(tuning.heldOut - tuning.baseline.score, 12);
});

test('a setting that suits only one query gains nothing on held-out folds', () => {
  const table = range(6).map((setting) => range(6).map((query) => Number(setting === query)));
  expect(crossValidate(table, range(6).map(String), 3, uniform).heldOut).toEqual([0, 0, 0, 0, 0, 0]);
  // Each text is there twice, and one copy must not be used to choose for the other.
  const doubled = table.map((scores) => [...scores, ...scores]);
  expect(crossValidate(doubled, [...range(6), ...range(6)].map(String), 3, uniform).heldOut).not.toContain(1);
});

describe.each(['kernel', 'sql', 'postgres'])('%s', (engine) => {
  test('settings that run together give the rows that each gives alone', async () => {
    const { corpus, run } = await corpusOf(engine, ROWS, { embed });
    const query = { id: '1', text: 'w1 w7 w20', grades: new Map() };
    const settings = [0, 0.5, -1].flatMap((a) => [1, 4].map((k) => ({ a, k })));
    const backend = engine === 'kernel' ? 'kernel' : 'sql';
    for (const program of [
      BLEND,
      'sum(minmax(kw($q)), $a * minmax(E @ centroid(top($k, kw($q)))))',
      'max(stars >= $k ▷ $a * kw($q), threshold(0.2, similar($q)))',
      'rrf(weight(stars) ⊙ kw($q), top(20, similar($q) + $a * centroid(top($k, kw($q)))), k=$k)',
      'minmax(stars < $k ▷ kw($q, mode=prefix))',
    ]) {
      for (const depth of [2, 50]) {
        const ranker = new Ranker(sessionOf(corpus.within('stars != 2')), { ...JUDGED, depth, backend });
        const plans = settings.map((setting) => ranker.plan(program, query, setting));
        const { rankings } = await ranker.rank(plans, query);
        for (const [i, plan] of plans.entries())
          expect(rankings[i]).toEqual((await ranker.rank([plan], query)).rankings[0]);
      }
    }
    const ranker = new Ranker(sessionOf(corpus), { ...JUDGED, backend });
    const { rankings } = await ranker.rank(
      [0.3, 0.6].map((a) => ranker.plan(BLEND, query, { a })),
      query,
    );
    const { rows } = await run(BLEND, { params: { a: 0.6, q: query.text } });
    expect(rankings[1].map(({ id, score }) => [id, score])).toEqual(rows.map(({ id, score }) => [id, score]));
  });
});

test.each([
  [{ from: 0, to: 1 }, false, '0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1'],
  [{ from: -0.3, to: 0.3, step: 0.1 }, false, '-0.3 -0.2 -0.1 0 0.1 0.2 0.3'],
  [{ from: 0, to: 1, step: 0.4 }, false, '0 0.4 0.8'],
  [{ from: 1, to: 3 }, true, '1 2 3'],
  [{ from: 1, to: 30 }, true, '1 6 11 16 21 26 30'],
  [[10, 3, 3], true, '3 10'],
])('the values of %j', (given, isWhole, expected) => {
  expect(valuesIn('a', given, () => isWhole).join(' ')).toBe(expected);
});

test('a large grid is sampled without repeats, by the seed', () => {
  const axes = new Map(['a', 'b', 'c'].map((name) => [name, range(10)]));
  const sample = (seed: number) => settingsOf(axes, { a: 0, b: 0, c: 0 }, 50, seeded(seed).uniform);
  expect(new Set(sample(1).map((setting) => JSON.stringify(setting))).size).toBe(50);
  expect(sample(1)).toEqual(sample(1));
  expect(sample(1)).not.toEqual(sample(2));
});

test('a count gets whole values, and the baseline is the program at its given values', async () => {
  const { corpus } = await corpusOf('sql', ROWS, { embed });
  const program = 'similar($q) + $a * centroid(top($k, kw($q)))';
  const options = {
    ...JUDGED,
    ranges: { k: { from: 1, to: 3 } },
    params: { a: 0.5, k: 7 },
    metric: 'nDCG@10',
    folds: 2,
  };
  const tuning = await tune(corpus, program, options);
  expect(tuning).toMatchObject({ metric: 'ndcg@10', tried: 3, possible: 3, folds: { length: 2 } });
  const { programs } = await evaluate(corpus, [tuning.baseline.program], JUDGED);
  expect(tuning.baseline.program).toContain('0.5');
  expect(tuning.baseline.score).toBe(programs[0].metrics['ndcg@10']);
  expect(tuning.program.match(/\$\w+/g)).toEqual(['$q', '$q']);
});

test('a parameter that changes no order is named, and stays where it was', async () => {
  const { corpus } = await corpusOf('sql', ROWS);
  const tuning = await tune(corpus, '$a * kw($q)', { ...JUDGED, ranges: { a: [1, 2, 4, 8] }, params: { a: 4 } });
  expect(tuning).toMatchObject({ params: { a: 4 }, gain: { difference: 0, ties: 10 } });
  expect(tuning.warnings.map(({ message }) => message)).toEqual(['Every setting scores the same on every query.']);
});

test('a tuned program that loses to the baseline gets a warning', async () => {
  const { corpus } = await corpusOf('sql', ROWS);
  const tuning = await tune(corpus, '$a * kw($q)', { ...JUDGED, ranges: { a: [-1, 0] }, baseline: 'kw($q)' });
  expect(tuning.gain.difference).toBeLessThan(0);
  expect(tuning.warnings.at(-1).hint).toContain('Keep the baseline');
});

test.each([
  [BLEND, { ranges: {} }, 'no range'],
  [BLEND, { ranges: undefined }, 'no range'],
  [BLEND, { ranges: { b: [1] } }, 'no parameter $b'],
  [BLEND, { ranges: { q: [1] } }, 'no parameter $q'],
  [BLEND, { ranges: { a: { from: 1, to: 0 } } }, 'from a lower number'],
  [BLEND, { ranges: { a: { from: 0, to: 1, step: 0 } } }, 'step above 0'],
  [BLEND, { ranges: { a: { from: 0, to: 1, step: 1e-9 } } }, 'more than 10000 steps'],
  [BLEND, { ranges: { a: ['x'] } }, 'finite numbers'],
  [BLEND, { folds: 11 }, '11 folds need 11 different queries'],
  [BLEND, { folds: 1 }, 'folds must be'],
  [BLEND, { baseline: 'kw(' }, 'The baseline: '],
  ['top($k, $a * kw($q))', {}, '$k has neither a range nor a value'],
  ['top($a, kw($q))', { ranges: { a: [1, 2.5] } }, '2.5'],
])('%s with %j is refused', async (program, more, message) => {
  const { corpus } = await corpusOf('sql', ROWS, { embed });
  expect((await failure(tune(corpus, program, { ...JUDGED, ranges: { a: [0, 1] }, ...more }))).message).toContain(
    message,
  );
});
