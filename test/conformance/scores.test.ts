import { describe, expect, test } from 'vitest';
import { column, parse, print, toTypeScript, vector, weight } from '../../src/index.js';
import { at, corpusOf, fan, range } from '../support/corpora.js';
import { ENGINES } from '../support/servers.js';

const S = '(E @ [1, 0])';

const ROWS = [
  { id: 1, vector: at(1), body: 'short', stars: 2, other: 5 },
  { id: 2, vector: at(0.6), body: 'much longer', stars: 10, other: 1 },
];

describe.each(ENGINES)('%s', (engine) => {
  test('a column that is given as a column is not taken for the declared weight of its name', async () => {
    const stars = { kind: 'weight', relation: 'docs', key: 'id', columns: 'other' };
    const { corpus, scores } = await corpusOf(engine, ROWS, { operands: { stars } });
    const { R, E } = corpus.operands;
    const byColumn = [
      [2, 6],
      [1, 2],
    ];
    for (const source of [R.stars, column('stars')]) {
      const program = weight(source).times(E.mm(vector([1, 0])));
      const forms = [
        program,
        print(program),
        JSON.parse(JSON.stringify(program)),
        (await corpus.explain(program)).program,
      ];
      for (const form of forms) expect(await scores(form)).toEqual(byColumn);
      expect(toTypeScript(program)).toContain("weight(column('stars'))");
    }
    expect(await scores('weight(stars) ⊙ [1, 0]')).toEqual([
      [1, 5],
      [2, 0.6],
    ]);
    expect(weight(R.other).ast).toEqual(parse('weight(other)'));
    expect((await corpus.explain('weight(column(other)) ⊙ [1, 0]')).program).toContain('weight(other)');
  });

  test.each([1e-300, 1e-50, 1e-42, 1e-39, 1e37, 1e39, 1e300])(
    'a sum with coefficients of %d is within the tolerance',
    async (by) => {
      const { run } = await corpusOf(engine, ROWS);
      const { rows, warnings } = await run(`top(2, ${by} * (E @ [1, 0]) + ${by} * (E @ [0, 1]))`);
      expect([rows.map(({ id }) => id), warnings]).toEqual([[2, 1], []]);
      for (const [i, sum] of [1.4, 1].entries())
        expect(Math.abs(rows[i].score - sum * by)).toBeLessThanOrEqual(1e-6 * 2 * by);
    },
  );

  test('a masked row is gone, and a row with weight 0 stays', async () => {
    const { scores, run } = await corpusOf(engine, [
      { id: 1, vector: at(-0.2), w: 0 },
      { id: 2, vector: at(-0.3), w: 1 },
    ]);
    expect(await scores(`id != 1 ▷ ${S}`)).toEqual([[2, -0.3]]);
    expect(await scores(`weight(w) ⊙ ${S}`)).toEqual([
      [1, 0],
      [2, -0.3],
    ]);
    expect((await run(`weight(w) ⊙ ${S}`)).rows[0].score).toBe(0);
  });

  test('fusion with an empty side or a weight of 0, and minmax of one row', async () => {
    const { scores } = await corpusOf(engine, fan(3));
    const alone = [
      [0, 0.0164],
      [1, 0.0161],
      [2, 0.0159],
    ];
    expect(await scores(`${S} ⊕ (ids() ▷ ${S})`)).toEqual(alone);
    expect(await scores(`rrf(${S}, -${S}, weights=[1, 0])`)).toEqual(alone);
    expect(await scores(`minmax(ids(2) ▷ ${S})`)).toEqual([[2, 1]]);
  });

  test('forty minmax in a row, with a weight between each two', async () => {
    const rows = fan(9, (id) => ({ rating: 1 + ((id * 5) % 9) / 100 }));
    const { run } = await corpusOf(engine, rows);
    let [program, expected] = [S, (await run(S)).rows];
    for (const _ of range(40)) {
      const scores = expected.map(({ id, score }) => score * rows[id].rating);
      const [low, high] = [Math.min(...scores), Math.max(...scores)];
      expected = expected.map(({ id }, i) => ({ id, score: (scores[i] - low) / (high - low) }));
      program = `minmax(weight(rating) ⊙ ${program})`;
    }
    expect((await run(`top(3, id != 1 ▷ ${program})`)).rows).toMatchObject(
      expected
        .filter(({ id }) => id !== 1)
        .sort((a, b) => b.score - a.score)
        .slice(0, 3),
    );
  });

  test('minmax of 200,000 rows', async () => {
    const { rows } = await (await corpusOf(engine, fan(200_000))).run(`minmax(${S})`);
    expect([rows.length, rows[0].score, rows.at(-1).score]).toEqual([200_000, 1, 0]);
    expect(rows.every(({ score }) => score >= 0 && score <= 1)).toBe(true);
  });
});
