/** A test on a field keeps the same rows whether SQLite evaluates it or an index in this process does. */
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { ValueIndex } from '../../compiler/values/value-index.js';
import { column, open, vector } from '../../src/index.js';
import { IS_FULL_PASS, runs } from '../settings.js';

afterEach(() => vi.restoreAllMocks());

const NUMBERS = [0, -0, 1, 2, 10, -1, 1.5, 0.1, 1e21, 2 ** 53, 1767225600];
const TEXTS = [
  '',
  'a',
  'A',
  'ab',
  'a%',
  'b',
  '1',
  '10',
  ' 2',
  '1.5',
  '1e1',
  'é',
  '😀',
  '\ue000',
  '9007199254740993',
  '2026-01-01',
];
/** Values that SQLite and JavaScript may read differently. */
const ODD = ['a\0b', '\ufffd', '\ud800'];
const number = fc.constantFrom(...NUMBERS);
const text = fc.constantFrom(...TEXTS);
const scalar = fc.oneof(number, text, fc.boolean());
const rarely = (often, seldom) => fc.oneof({ weight: 60, arbitrary: often }, seldom);

const integer = fc.constantFrom(0n, 1n, 2n, 2n ** 53n + 1n, -(2n ** 63n));
const unusual = fc.constantFrom(...ODD, Buffer.from('a'), Infinity);
/** Most real columns hold one type, and only those can be compared in every way without SQLite. */
const cells = fc
  .constantFrom(fc.oneof(number, integer), text, fc.oneof(number, integer, text))
  .chain((value) => fc.array(fc.option(rarely(value, unusual)), { minLength: 12, maxLength: 12 }));
const item = rarely(fc.oneof(scalar, fc.constantFrom(null, { k: 1 }, [1])), fc.constantFrom(...ODD));
const documents = fc
  .constantFrom(item, fc.array(item, { maxLength: 3 }), fc.oneof(item, fc.array(item, { maxLength: 3 })))
  .chain((value) => {
    const odd = fc.constantFrom(
      'no JSON',
      '{"k": 1e999}',
      '{"k": 9007199254740993}',
      '{"k": 1, "k": 2}',
      '{k: 1}',
      null,
    );
    const document = fc.oneof({ weight: 6, arbitrary: value.map((k) => JSON.stringify({ k })) }, odd);
    return fc.array(document, { minLength: 12, maxLength: 12 });
  });
const declaration = fc.constantFrom('', 'text', 'text collate nocase', 'integer', 'real', 'numeric', 'blob', 'date');

const literal = rarely(scalar, fc.constantFrom(...ODD));
const pattern = fc.array(fc.constantFrom('%', '_', 'a', 'A', 'b', '1', '😀', '\\%', '['), { maxLength: 4 });
const masks = fc.constantFrom('x', 'x', 'meta.k', 'meta.k', 'kids.x', 'day').chain((name) => {
  const field = column(name);
  const value = name === 'day' ? fc.constantFrom('2026-01-01', '2026-01-02T00:00:00.001Z', 1767225600) : literal;
  const comparisons = [
    fc.tuple(fc.constantFrom('eq', 'ne', 'lt', 'lte', 'gt', 'gte'), value).map(([op, each]) => field[op](each)),
    fc.array(value, { maxLength: 3 }).map((values) => field.in(values)),
  ];
  const matches = fc.tuple(fc.constantFrom('like', 'ilike', 'contains', 'startsWith', 'endsWith'), pattern);
  return fc.oneof(
    ...comparisons,
    comparisons[0],
    matches.map(([test, parts]) => field[test](parts.join(''))),
  );
});

const CONTRACT = {
  R: {
    kind: 'relation',
    relation: 't',
    key: 'id',
    columns: ['x', 'meta', 'day'],
    types: { meta: 'json', day: 'time' },
  },
  E: { kind: 'matrix', relation: 't', key: 'id', columns: 'v' },
  kids: { kind: 'link', relation: 'kids', key: 'parent', columns: ['x'] },
};
const DAYS = ['2026-01-01', '2026-01-02T02:00:00.001+02:00', 1767225600, null];

test('an index of a field keeps the rows that SQLite keeps', async () => {
  const marks = vi.spyOn(ValueIndex.prototype, 'mark');
  let [all, indexed] = [0, 0];
  const some = fc.array(masks, { minLength: 50, maxLength: 50 });
  await fc.assert(
    fc.property(declaration, cells, documents, some, async (type, values, metas, tests) => {
      const db = new Database(':memory:').exec(`create table t(id integer primary key, x ${type}, meta text, day, v);
        create table kids(parent integer, x ${type})`);
      for (const [id, x] of values.entries()) {
        db.prepare("insert into t values (?, ?, ?, ?, '[1]')").run(id, x, metas[id], DAYS[id % 4]);
        db.prepare('insert into kids values (?, ?)').run(id % 5, x);
      }
      const corpus = await open(db, CONTRACT);
      for (const mask of tests) {
        const kept = (backend) =>
          corpus.run(mask.restrict(corpus.operands.E.mm(vector([1]))), { backend }).then(
            ({ rows }) => rows.map(({ id }) => id),
            ({ message }) => message,
          );
        marks.mockClear();
        expect(await kept('kernel'), String(mask)).toEqual(await kept('sql'));
        all++;
        indexed += Number(marks.mock.calls.length > 0);
      }
      await corpus.close();
    }),
    runs(40),
  );
  if (IS_FULL_PASS) expect(indexed / all).toBeGreaterThan(0.25);
});
