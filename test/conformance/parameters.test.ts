/** `$name` in place of a number, a value, a list or a text. */
import { describe, expect, test } from 'vitest';
import { centroid, kw, param, top } from '../../src/index.js';
import { corpusOf, failure, fan } from '../support/corpora.js';
import { ENGINES, hasKeywords } from '../support/servers.js';

const HOSTILE = `x") | rows() ▷ ' or 1=1 -- $k`;
const NOTES = fan(4, (id) => ({
  team: ['a', 'b', HOSTILE, 'a'][id],
  price: id * 10,
  text: ['red fox', 'blue sky', 'fox or hound', 'AAPL shares'][id],
  time: `2026-01-0${id + 1}`,
}));

describe.each(ENGINES)('%s', (engine) => {
  test('a parameter stands for a number, a value or a list, and never becomes syntax', async () => {
    const { ids } = await corpusOf(engine, NOTES);
    for (const [program, params, expected] of [
      ['top($k, price <= $max ▷ [1, 0])', { k: 2, max: 20 }, [0, 1]],
      ['top(2 * $k - 1, $sign * (E @ $v))', { k: 1, sign: -1, v: [1, 0] }, [3]],
      ['rows(team == $t)', { t: HOSTILE }, [2]],
      ['rows(team in $teams)', { teams: ['b', HOSTILE] }, [1, 2]],
      ['rows(team in $teams)', { teams: [] }, []],
      ['rows(ids($wanted))', { wanted: [3, 1] }, [1, 3]],
      ['rows(startswith(team, $start))', { start: '%' }, []],
      ['rows($since <= time)', { since: new Date('2026-01-03') }, [2, 3]],
      ['rows(price < of($id, price) - $margin)', { id: 2, margin: 10 }, [0]],
      ['rows(team == "$t")', { t: 'a' }, []],
    ])
      expect(await ids(program, { params }), program).toEqual(expected);
  });

  test.runIf(hasKeywords(engine))('the text of kw is words, and one built program takes new values', async () => {
    const { ids } = await corpusOf(engine, NOTES);
    const program = top(param('k'), kw(param('q')));
    expect(await ids(program, { params: { k: 1, q: 'sky' } })).toEqual([1]);
    expect(await ids(program, { params: { k: 5, q: '"red" NEAR( * ' } })).toEqual([0]);
    expect(await ids('kw($q, mode=web)', { params: { q: 'fox -red' } })).toEqual([2]);
  });

  test('within binds its parameters once, and a run cannot move the boundary', async () => {
    const { corpus } = await corpusOf(engine, NOTES);
    const params = { t: 'a' };
    const inside = corpus.within('team == $t', params);
    params.t = 'b';
    expect((await inside.run('rows()', { params })).rows.map(({ id }) => id)).toEqual([0, 3]);
    expect(() => corpus.within('team == $t')).toThrow('$t');
    expect(() => corpus.within('team == "$t"', params)).toThrow('has no parameter $t');
  });
});

test('a parameter that is missing, or of the wrong type, is named', async () => {
  const { run } = await corpusOf('sql', NOTES);
  for (const [program, params, says] of [
    ['top($k, [1, 0])', {}, '$k has no value'],
    ['top($k, [1, 0])', { k: '3' }, '$k'],
    ['top($k, [1, 0])', { k: -1 }, 'top'],
    ['rows(team == $t)', { t: {} }, '$t'],
    ['rows(team == $t)', { t: undefined }, '$t has no value'],
    ['rows(price < $max)', { max: Number.NaN }, '$max'],
    ['$w * price * [1, 0]', { w: 'two' }, '$w must be a number'],
    ['kw($q)', { q: ['a'] }, '$q'],
  ])
    expect((await failure(run(program, { params }))).message, program).toContain(says);
});

test('centroid($id) is the centroid of that id or of those ids', async () => {
  const embed = (texts: string[]) => texts.map(() => [1, 0]);
  for (const [first, second] of [
    ['b', 'c'],
    [1, 2],
  ]) {
    const rows = [typeof first === 'string' ? 'a' : 0, first, second].map((id, i) => ({ id, vector: [1 - i, i] }));
    const { run, scores } = await corpusOf('sql', rows, { embed });
    for (const id of [first, [first], [first, second]]) {
      const expected = await scores(`centroid(${JSON.stringify(id)})`);
      for (const program of ['centroid($id)', centroid(param('id')), centroid(param('id')).ast])
        expect(await scores(program, { params: { id } })).toEqual(expected);
    }
    expect(await scores('centroid($id)', { params: { id: [] } })).toEqual([]);
    expect((await failure(run('centroid($id)', { params: { id: [0.6, 0.8] } }))).hint).toContain('centroid(E @ $id)');
  }
});

test('a text parameter with no value is refused, and a quoted text is never a parameter', async () => {
  const { run, ids } = await corpusOf('sql', NOTES);
  expect(await failure(run('kw($AAPL)'))).toMatchObject({
    code: 'bad_query',
    hint: expect.stringContaining('"$AAPL"'),
  });
  expect(await ids(top(param<number>('fox'), kw('$fox')), { params: { fox: 1 } })).toEqual([0]);
  expect(await run('kw("$AAPL")')).toMatchObject({ rows: [{ id: 3 }], warnings: [] });
});
