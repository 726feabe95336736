/** The values of an array's records keep their JavaScript types. */
import { describe, expect, test } from 'vitest';
import { fromRecords, recent, rows } from '../../src/index.js';
import { failure } from '../support/corpora.js';

const holding = (values, options = {}) =>
  fromRecords(
    values.map((v, id) => ({ id, text: 'pen', v })),
    options,
  );
const valuesOf = async (corpus, options = {}) =>
  (await corpus.run(rows(), { select: ['v'], ...options })).rows.map(({ v }) => v);
const AT = new Date('2024-01-01T00:00:00Z');

describe('strings', () => {
  test('a mask tests the elements of a string that is a JSON array, unless the field is declared as text', async () => {
    const inferred = await holding(['public']);
    await inferred.upsert([{ id: 1, text: 'ink', v: '["private"]' }]);
    await inferred.upsert([{ id: 2, text: 'ink', v: 'private' }]);
    expect((await inferred.run('rows(v != private)')).rows).toMatchObject([{ id: 0 }]);
    const declared = await holding(['["private"]'], { types: { v: 'text' } });
    expect(await declared.count('v != private')).toBe(1);
  });

  test.each(['[1]', '{"a": 1.0}', "['a']", 'March 3, 2024', '1/2/2024', '2024-01-01T01:00:00+02:00', 'N/A', ''])(
    '%j stays text',
    async (v) => {
      const corpus = await holding([v]);
      await corpus.upsert([{ id: 1, text: 'ink', v: 'Smith 2020' }]);
      expect(await valuesOf(corpus)).toEqual([v, 'Smith 2020']);
      expect(await corpus.count(corpus.operands.R.v.eq(v))).toBe(1);
    },
  );

  test('are parsed if an option asks for it', async () => {
    expect(await valuesOf(await holding(['[1]'], { types: { v: 'list' } }))).toEqual([[1]]);
    expect(await valuesOf(await holding(['March 3, 2024'], { types: { v: 'time' } }))).toEqual(['2024-03-03']);
    expect(await (await holding([new Date().toISOString()], { time: 'v' })).count(recent(1))).toBe(1);
    expect((await holding(['2024-01-01'])).notes).toEqual([expect.stringContaining("types: { v: 'time' }")]);
  });

  test.each([
    [[9, 42, 'XL'], ['9', '42', 'XL'], 'stored as text too'],
    [[['a'], '[1]', 'N/A'], [['a'], ['[1]'], ['N/A']], 'a list of one'],
    [[AT, '2024-01-01T03:00:00+02:00'], ['2024-01-01', '2024-01-01T01:00:00Z'], 'read as a date'],
  ])('beside other values, as in %j, get a note', async (given, stored, note) => {
    const corpus = await holding(given);
    expect([await valuesOf(corpus), corpus.notes]).toEqual([stored, [expect.stringContaining(note)]]);
  });

  test('stay strings in a JSON column, and are refused in a column of numbers', async () => {
    expect(await valuesOf(await holding([{ a: 1 }, '[1]', 'null']))).toEqual([{ a: 1 }, '[1]', 'null']);
    const { message } = await failure((await holding([1])).upsert([{ id: 1, text: 'ink', v: '2' }]));
    expect(message).toContain('v is the string "2"');
  });
});

describe('a nested Date', () => {
  test.each([
    [{ at: AT }, ['at']],
    [{ a: { 'b c': { d: AT } } }, ['a', 'b c', 'd']],
    [{ days: [AT] }, ['days']],
    [[AT], []],
  ])('in %j is a time', async (value, path) => {
    const corpus = await holding([value]);
    const { v } = corpus.operands.R;
    const field = path.length > 0 ? v.at(...path) : v;
    const masks = [
      field.gte('2024-01-01T00:00:00Z'),
      field.eq('2024-01-01T02:00:00+02:00'),
      field.eq(AT),
      field.gt('2024-01-01'),
    ];
    expect(await Promise.all(masks.map((mask) => corpus.count(mask)))).toEqual([1, 1, 1, 0]);
    expect(await valuesOf(corpus)).toEqual([JSON.parse(JSON.stringify(value))]);
  });

  test('is a time beside other values, and in a list of objects', async () => {
    const corpus = await holding([{ at: AT }, { at: 'soon' }, [{ at: AT }]]);
    const { v } = corpus.operands.R;
    const masks = [
      v.at('at').eq('soon'),
      ...[v.at('at'), v.at(0, 'at')].map((at) => at.eq('2024-01-01T02:00:00+02:00')),
    ];
    expect(await Promise.all(masks.map((mask) => corpus.count(mask)))).toEqual([1, 1, 1]);
  });
});

test('lists and objects are selected as values, unless parse is false', async () => {
  const corpus = await holding([{ a: 1 }]);
  expect(await valuesOf(corpus.within('ids(0)'))).toEqual([{ a: 1 }]);
  expect((await corpus.runMany(rows(), [{ select: ['v'] }]))[0].rows[0].v).toEqual({ a: 1 });
  expect(await valuesOf(corpus, { parse: false })).toEqual(['{"a":1}']);
});

test('a getter, and another spelling of a field, get a note', async () => {
  class Pen {
    id = 1;
    text = 'pen';
    get price() {
      return 3;
    }
  }
  expect((await fromRecords([new Pen()])).notes).toEqual([expect.stringContaining('The getter price was left out')]);
  const { notes } = await (await holding([1])).upsert([{ id: 1, text: 'ink', V: 2 }]);
  expect(notes).toEqual(['The field "V" is stored in the column v.']);
});

test('hints name what an array has', async () => {
  const corpus = await fromRecords(
    [
      { id: 1, text: 'red pen' },
      { id: 2, text: 'blue pen' },
    ],
    { embedder: { kind: 'lsa' } },
  );
  expect((await corpus.run('similar("pen zebra yak")')).warnings[0].hint).toContain('call fromRecords again');
  await corpus.close();
  expect((await failure(corpus.run(rows()))).hint).not.toContain('open()');
});
