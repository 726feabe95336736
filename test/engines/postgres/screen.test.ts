/** The upper bounds with which PostgreSQL picks its shortlist, on tables too large for the shortlist to hold. */
import { expect, test } from 'vitest';
import { seeded } from '../../../fixtures/random.js';
import { postgres } from '../../support/servers.js';

const contract = {
  R: { kind: 'relation', relation: 'screened', key: 'id', columns: ['a', 'b'] },
  E: { kind: 'matrix', relation: 'screened', key: 'id', columns: 'v' },
};

async function corpusWith(type: string, metric: string, rows: unknown[][]) {
  const server = await postgres();
  await server.create('screened', { id: 'int4 primary key', a: 'float8', b: 'int4', v: type }, rows);
  return server.open({ ...contract, E: { ...contract.E, metric } });
}

/** A limit above the number of rows has every row scored exactly, which gives the expected result. */
async function expectBest(corpus, scores: string, q: number[]) {
  const all = await corpus.run(`top(1000, ${scores})`, { params: { q } });
  const best = await corpus.run(`top(3, ${scores})`, { params: { q } });
  expect(best.rows, scores).toEqual(all.rows.slice(0, 3));
}

const PROGRAMS = [
  'weight(a) ⊙ (E @ $q)',
  'weight(b) ⊙ (weight(a) ⊙ (E @ $q))',
  '-2 * (weight(a) ⊙ (E @ $q))',
  'weight(a) ⊙ boost(weight(b), E @ $q)',
  'boost(weight(b), weight(a) ⊙ (E @ $q))',
];

test.each(['cosine', 'dot', 'l2'])('negative weights pick the right end of the interval, under %s', async (metric) => {
  // The rows differ by less than the screen's error, so the wrong end would drop some of the best.
  const { uniform } = seeded(1);
  const centre = Array.from({ length: 64 }, () => uniform());
  const rows = Array.from({ length: 120 }, (_, id) => [id, -1, -1, centre.map((x) => x + 2e-7 * uniform())]);
  const corpus = await corpusWith('vector(64)', metric, rows);
  const q = centre.map(() => uniform());
  // The checker refuses a weight directly on l2 scores.
  const scan = metric === 'l2' ? '((E @ $q) + 0)' : 'E @ $q';
  for (const scores of PROGRAMS) await expectBest(corpus, scores.replace('E @ $q', scan), q);
  await corpus.close();
});

test('a weight that would underflow raises no error, and its row can still be among the best', async () => {
  const weights = [5e-324, -5e-324, 1e-310, 1e-70, 0, null];
  const rows = Array.from({ length: 120 }, (_, id) => [
    id,
    weights[119 - id] ?? (id < 114 ? -1 : null),
    1,
    [1, id + 1],
  ]);
  const corpus = await corpusWith('vector(2)', 'cosine', rows);
  for (const scores of PROGRAMS) await expectBest(corpus, scores, [1, 0]);
  const { rows: best } = await corpus.run('top(2, weight(a) ⊙ (E @ [1, 0]))');
  expect(best.map(({ id }) => id)).toEqual([116, 117]);
  await corpus.close();
});

test.each(['vector', 'vector(2)'])('a very short or very long row of a %s column is found', async (type) => {
  const rows = Array.from({ length: 120 }, (_, id) => [id, 1, 1, [1, id + 1]]);
  const corpus = await corpusWith(type, 'cosine', [...rows, [120, 1, 1, [1e-30, 0]], [121, 1, 1, [1e30, 0]]]);
  for (const scores of ['E @ [1, 0]', 'weight(a) ⊙ (E @ [1, 0])'])
    expect((await corpus.run(`top(3, ${scores})`)).rows.map(({ id }) => id)).toEqual([120, 121, 0]);
  await corpus.close();
});
