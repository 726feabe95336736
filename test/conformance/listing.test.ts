/** `rows`, `order`, `grouped`, `count` and `facets`. */
import { describe, expect, test } from 'vitest';
import { algebraTool, column, order, rows } from '../../src/index.js';
import { at, corpusOf, failure, fan } from '../support/corpora.js';
import { ENGINES, hasSql } from '../support/servers.js';

const S = '(E @ [1, 0])';
const NOTES = [
  { id: 1, vector: at(1), team: 'b', votes: 10, time: '2026-01-01T23:00:00-05:00' },
  { id: 2, vector: at(0.5), team: 'a', votes: 9, time: '2026-01-02T01:00:00Z' },
  { id: 3, vector: null, team: 'B', votes: null, time: null },
  { id: 4, vector: at(0.25), team: 'a', votes: 10, time: '2025-12-31' },
  { id: 5, vector: at(0), team: null, votes: -1, time: '2026-01-03' },
];

describe.each(ENGINES)('%s', (engine) => {
  test('rows lists records that have no vector, and pages', async () => {
    const { ids, scores, corpus } = await corpusOf(engine, NOTES);
    expect(await ids('rows()')).toEqual([1, 2, 3, 4, 5]);
    expect(await ids('top(2, rows(id > 1))', { offset: 1 })).toEqual([3, 4]);
    expect(await scores('top(2, boost(weight(votes), rows(id > 1)))')).toEqual([
      [4, 10],
      [2, 9],
    ]);
    if (!hasSql(engine)) return;
    const { query } = await corpus.compile('top(2, rows(id > 2))');
    expect((await query.execute()).map(({ id, rank }) => [Number(id), Number(rank)])).toEqual([
      [3, 1],
      [4, 2],
    ]);
  });

  test('order sorts numbers by value, text by bytes and times by instant, with NULL last and ties as they were', async () => {
    const { ids } = await corpusOf(engine, NOTES);
    expect(await ids('order(votes, rows())')).toEqual([5, 2, 1, 4, 3]);
    expect(await ids('order(votes DESC, rows())')).toEqual([1, 4, 2, 5, 3]);
    expect(await ids(`order(votes desc, -${S})`)).toEqual([4, 1, 2, 5]);
    expect(await ids('order(team asc, votes desc, id > 0)')).toEqual([3, 4, 2, 1, 5]);
    expect(await ids('top(2, order(time, rows()))', { offset: 1 })).toEqual([2, 1]);
    expect(await ids(order(column('votes').desc(), rows(column('team').eq('a'))))).toEqual([4, 2]);
  });

  test('order, earliest and latest read the whole of a listing', async () => {
    const { ids } = await corpusOf(
      engine,
      fan(700, (id) => ({ time: 1.7e9 + id })),
    );
    for (const program of ['latest(1, id > 0)', 'latest(1, rows())', `top(1, order(time desc, ${S}))`])
      expect(await ids(program), program).toEqual([699]);
  });

  test('grouped keeps a group together, and a mask outside it does not change the aggregate', async () => {
    const { scores } = await corpusOf(engine, NOTES);
    expect(await scores(`grouped(votes, count, ${S})`)).toEqual([
      [1, 2],
      [4, 2],
      [2, 1],
      [5, 1],
    ]);
    expect(await scores(`id == 4 ▷ grouped(votes, mean, ${S})`)).toEqual([[4, 0.625]]);
    expect(await scores(`grouped(votes, mean, id == 4 ▷ ${S})`)).toEqual([[4, 0.25]]);
  });

  test('count and facets take scores or a mask, and see only a tenant', async () => {
    const { corpus } = await corpusOf(engine, NOTES);
    const counts = [
      'rows()',
      S,
      `threshold(0.4, ${S})`,
      'team != a',
      'top(2, rows())',
      'ids()',
      'rows(support(top(1, [1, 0])))',
    ];
    expect(await Promise.all(counts.map((each) => corpus.count(each)))).toEqual([5, 4, 2, 3, 2, 0, 1]);
    expect(await corpus.count('threshold(0.9, E @ $q)', { params: { q: [0, 1] } })).toBe(2);
    expect(await corpus.facets('rows()', ['team', 'votes'])).toEqual({
      team: [
        { value: 'a', count: 2 },
        { value: 'B', count: 1 },
        { value: 'b', count: 1 },
        { value: null, count: 1 },
      ],
      votes: [
        { value: 10, count: 2 },
        { value: -1, count: 1 },
        { value: 9, count: 1 },
        { value: null, count: 1 },
      ],
    });

    const tenant = corpus.within('team == a');
    expect([await tenant.count('rows()'), await tenant.count('team != a')]).toEqual([2, 0]);
    expect(await tenant.facets('id > 0', ['team'])).toEqual({ team: [{ value: 'a', count: 2 }] });
  });
});

test('count follows writes, and reports warnings', async () => {
  const { corpus, execute } = await corpusOf('sql', fan(300));
  expect(await corpus.count('id >= 100')).toBe(200);
  await execute('delete from docs where id = 100');
  expect(await corpus.count('id >= 100')).toBe(199);
  const codes = [];
  expect(await corpus.count('centroid(0, 100)', { onWarning: ({ code }) => codes.push(code) })).toBe(299);
  expect(codes).toEqual(['missing_ids']);
});

test('the agent tool answers count and facets on the last line', async () => {
  const tool = algebraTool((await corpusOf('sql', NOTES)).corpus);
  const reply = async (program, more = {}) => (await tool.execute({ program, ...more })).text;
  expect(await reply('liked = votes > 0\ncount(liked)')).toBe('count\n3');
  expect(await reply(`facets(team, top(3, ${S}))`)).toBe('column | value | count\nteam | "a" | 2\nteam | "b" | 1');
  expect(await reply(`facets(team, top(3, ${S}))`, { offset: 1 })).toBe('column | value | count\nteam | "b" | 1');
  expect(await reply('count(rows())', { select: ['team'] })).toContain('select had no effect');
  expect(await reply(`top(1, count(${S}))`)).toContain('make it the whole last line');
  expect(await reply('count(*)')).toContain('write rows()');
  expect(await reply(`facets(taem, ${S})`)).toContain('Did you mean team');
});

test('each mistake names its fix', async () => {
  const { run, corpus } = await corpusOf('sql', NOTES);
  for (const [program, says] of [
    ['top(5, votes > 1)', 'To list its rows, write rows(votes > 1).'],
    [`rows(${S})`, 'support('],
    [`order(${S}, votes)`, 'order takes its columns first'],
    [`order(scroe desc, ${S})`, 'scroe'],
    [`grouped(team, avg, ${S})`, 'max, min, sum, mean or count'],
    [`count(${S})`, 'corpus.count'],
    ['rows(team not contains "a")', '!contains(team, "text")'],
    ['rows(like(team, "a%"))', 'column like "a%"'],
    ['rows(startswith(team, null))', 'x is null'],
    ['rows(team like a%)', 'needs quotes'],
    [`mmr(2, ${S})`, 'from 0 to 1'],
  ]) {
    const { message, hint } = await failure(run(program));
    expect(`${message} ${hint}`, program).toContain(says);
  }
  expect(await failure(corpus.facets(S, 'team'))).toMatchObject({ code: 'bad_argument' });
  expect(await failure(corpus.count(S, { offset: 1 }))).toMatchObject({ code: 'bad_option' });
  expect(() => rows(undefined)).toThrow();
});

test.each(ENGINES.filter(hasSql))(
  'a compiled stage holds negative and very large ids together on %s',
  async (engine) => {
    const ids = [-5, 7, 2 ** 40];
    const { corpus } = await corpusOf(
      engine,
      ids.map((id) => ({ id, vector: at(1) })),
    );
    const { query } = await corpus.compile('order(id, rows())');
    expect((await query.execute()).map(({ id }) => Number(id))).toEqual(ids);
  },
);
