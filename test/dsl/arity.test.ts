/** Calls from JavaScript that have more arguments than the function takes. */
import { expect, onTestFinished, test } from 'vitest';
import { FUNCTION_NAMES } from '../../dsl/functions/table.js';
import * as dsl from '../../dsl/index.js';
import { openIndex } from '../../src/index.js';
import { corpusOf, failure, fan, scratch } from '../support/corpora.js';

const { column, ids, kw, recent, similar, top, vector, weight } = dsl;
const CONTRACT = { E: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' } };
const { E } = dsl.operands(CONTRACT);
const [x, m, q, w] = [column('x'), ids(1), vector([1, 0]), weight('w')];
const S = E.mm(q);

/** A full call of each function. */
const FUNCTIONS = {
  ...{ column: ['x'], eq: [x, 1], mask: ['m'], minlen: [1], recent: [1], support: [S], operands: [CONTRACT] },
  ...{ param: ['q'], similar: ['a'], vector: [[1]], kw: ['a', {}], minmax: [S], rescore: [q, S], rerank: ['r', S] },
  ...{ dedup: [1, S], diverse: [1, S], earliest: [1, S], latest: [1, S], threshold: [1, S], top: [1, S] },
  ...{ window: [1, S], expand: [x, S], per: [x, 1, S], decay: [1, S], weight: [x], when: [m, 1, 0] },
  ...{ aggregate: [x, 'sum', m], rows: [m], order: [x, S], grouped: [x, 'max', S], mmr: [1, S] },
  ...{ age: [x], constant: [1], formula: [x, S], of: [1, x], count: ['l', m], exists: ['l', m], follow: ['l', S, m] },
};
const METHODS = [
  [x, { eq: [1], ne: [1], lt: [1], lte: [1], gt: [1], gte: [1], in: [[1]] }],
  [x, { between: [1, 2, {}], isNull: [], isNotNull: [], asc: [], desc: [], like: ['a'], ilike: ['a'] }],
  [x, { startsWith: ['a'], endsWith: ['a'], contains: ['a'] }],
  [x, { plus: [1], minus: [1], times: [2], dividedBy: [2], scale: [2] }],
  [E, { mm: [q] }],
  [q, { plus: [q], minus: [q], scale: [2], unit: [] }],
  [S, { plus: [S], minus: [S], scale: [2], times: [w], dividedBy: [w] }],
  [m, { restrict: [S], and: [m], or: [m], not: [] }],
  [w, { times: [S], boost: [S], scale: [2], plus: [1], minus: [1], dividedBy: [2], asc: [], desc: [] }],
  [w, { eq: [1], ne: [1], lt: [1], lte: [1], gt: [1], gte: [1], between: [1, 2] }],
];

test('the table has every function of the builder that takes a fixed number of arguments', () => {
  const variadic = ['and', 'or', 'centroid', 'coalesce', 'ids', 'max', 'min', 'rrf', 'sum'];
  const others = ['AlgebraError', 'parametersIn', 'parse', 'print', 'score', 'spanOf', 'toTypeScript'];
  // functions.test.ts checks each scalar function, from its table entry.
  const known = [...Object.keys(FUNCTIONS), ...FUNCTION_NAMES, ...variadic, ...others];
  expect(new Set(known)).toEqual(new Set(Object.keys(dsl)));
});

test.each(
  [[dsl, FUNCTIONS], ...METHODS].flatMap(([owner, calls]) =>
    Object.entries(calls).map(([name, args]) => ({ owner, name, args })),
  ),
)('$name refuses one more argument, unless that is undefined', ({ owner, name, args }) => {
  expect(owner[name](...args, undefined)).toEqual(owner[name](...args));
  for (const extra of [{ offset: 1 }, m, 'text']) expect(() => owner[name](...args, extra)).toThrow(`${name}() takes`);
});

test('and and or take any number of masks, and skip undefined', async () => {
  const { ids: found } = await corpusOf('sql', fan(3));
  const kept = (mask) => found(dsl.rows(mask));
  expect(await kept(dsl.and(ids(0, 1), undefined, ids(1, 2)))).toEqual([1]);
  expect(await kept(dsl.or(undefined, ids(0), ids(2)))).toEqual([0, 2]);
  expect([await kept(dsl.and(undefined)), await kept(dsl.or())]).toEqual([[0, 1, 2], []]);
  expect(() => dsl.and(m, null)).toThrow('found null');
});

test('the error gives the fix', () => {
  expect(() => m.and(m, m)).toThrow(
    expect.objectContaining({
      code: 'bad_argument',
      message: 'and() takes one argument, but was given 2.',
      hint: 'Chain the calls, as in a.and(b).and(c).',
    }),
  );
  for (const call of [() => x.eq(1, 2), () => E.mm(q, 10), () => top(2, S, 1), () => x.eq(1, 0, [2])])
    expect(call).toThrow('but was given');
});

test('an integer that could be meant as a count or a time is not taken for the index of a callback', () => {
  for (const call of [() => similar('budget', 5), () => recent(7, Date.now())]) expect(call).toThrow('but was given 2');
});

test('a function or method may be the callback of an array method', () => {
  expect(['a', 'b'].map(column)).toEqual([column('a'), column('b')]);
  expect(['a', 'b'].map(kw)).toEqual([kw('a'), kw('b')]);
  expect(Array.from(new Set(['a', 'b']), column)).toEqual([column('a'), column('b')]);
  expect(['a', 'b'].map(similar)).toEqual([similar('a'), similar('b')]);
  expect([7, 30].map(recent)).toEqual([recent(7), recent(30)]);
  expect([1, 2].map(x.eq, x)).toEqual([x.eq(1), x.eq(2)]);
  expect([S].map(top.bind(null, 3))).toEqual([top(3, S)]);
  expect([m, ids(2)].reduce(Function.prototype.call.bind(m.and))).toEqual(m.and(ids(2)));
  expect(() => new Set(['a']).forEach(column)).not.toThrow();
});

test('the methods of a corpus and of an index refuse one more argument', async () => {
  const { corpus } = await corpusOf('sql', fan(3));
  const index = await openIndex(scratch()('index.db'));
  onTestFinished(() => index.close());
  expect(() => corpus.within('ids(0, 1)', 'ids(1)')).toThrow('must be an object of parameters');
  for (const [owner, name, ...args] of [
    [corpus, 'run', '[1, 0]', {}],
    [corpus, 'count', '[1, 0]', {}],
    [corpus, 'facets', '[1, 0]', [], {}],
    [corpus, 'compile', '[1, 0]', {}],
    [corpus, 'explain', '[1, 0]', {}],
    [corpus, 'sql', 'select 1', {}],
    [corpus, 'orient'],
    [index, 'add', [], {}],
    [index, 'upsert', [], {}],
    [index, 'delete', []],
  ])
    expect((await failure(owner[name](...args, { offset: 1 }))).message).toContain(`${name}() takes`);

  const tenants = [ids(2), ids(1)].map(corpus.within, corpus);
  const results = await Promise.all(tenants.map((tenant) => tenant.run('[1, 0]')));
  expect(results.map(({ rows }) => rows.map(({ id }) => id))).toEqual([[2], [1]]);
});
