import { describe, expect, test } from 'vitest';
import { column, ids, param } from '../../src/index.js';
import { corpusOf, failure, fan, range } from '../support/corpora.js';
import { ENGINES, hasKeywords, SERVERS } from '../support/servers.js';

const S = '(E @ [1, 0])';

describe.each(ENGINES)('%s', (engine) => {
  test('a mask that keeps only the farthest rows finds them', async () => {
    const { ids } = await corpusOf(
      engine,
      fan(5000, (id) => ({ tag: id >= 4995 ? 'x' : 'y' })),
    );
    expect(await ids(`top(5, tag == "x" ▷ ${S})`)).toEqual([4995, 4996, 4997, 4998, 4999]);
  });

  test('an empty list keeps no rows, and its negation all', async () => {
    const { ids } = await corpusOf(engine, fan(3));
    for (const mask of ['id in []', 'ids()']) {
      expect(await ids(`${mask} ▷ ${S}`)).toEqual([]);
      expect(await ids(`!(${mask}) ▷ ${S}`)).toEqual([0, 1, 2]);
    }
  });

  test('a mask may have more ids than a statement has bound values', async () => {
    const t = await corpusOf(engine, fan(6));
    const odd = range(70_000).map((i) => 2 * i + 1);
    for (const mask of [ids(odd), column('id').in(odd)])
      expect(await t.ids(mask.restrict(t.corpus.operands.E.mm(param('q'))), { params: { q: [1, 0] } })).toEqual([
        1, 3, 5,
      ]);
  });

  test('a mask may have hundreds of parts', async () => {
    const { ids } = await corpusOf(engine, fan(400));
    const parts = (op: string) => range(300).map((i) => `id ${op} ${i + 2}`);
    expect(await ids(`top(3, (${parts('==').join(' | ')}) ▷ -${S})`)).toEqual([301, 300, 299]);
    expect(await ids(`top(3, (${parts('!=').join(' & ')}) ▷ ${S})`)).toEqual([0, 1, 302]);
    expect(await ids(`top(3, !(${parts('==').join(' | ')}) ▷ ${S})`)).toEqual([0, 1, 302]);
    expect(await ids(`top(3, when(${parts('==').join(' | ')}, 2, 1) ⊙ ${S})`)).toEqual([2, 3, 4]);
    const inGroups = range(3).map(
      (i) =>
        `(${parts('!=')
          .slice(100 * i, 100 * i + 100)
          .join(' & ')})`,
    );
    expect(await ids(`top(3, (${inGroups.map((group) => `!${group}`).join(' | ')}) ▷ -${S})`)).toEqual([301, 300, 299]);
  });

  test.runIf(hasKeywords(engine))('a mask of hundreds of parts serves kw and centroid as its ids would', async () => {
    const { run } = await corpusOf(
      engine,
      fan(400, (id) => ({ text: `row ${'more '.repeat(id % 7)}` })),
    );
    const kept = range(300).map((i) => i + 2);
    for (const program of ['top(9, m ▷ kw(row))', 'top(9, !m ▷ kw(row))', 'top(9, centroid(m))']) {
      const { rows } = await run(`m = ${kept.map((id) => `id == ${id}`).join(' | ')}; ${program}`);
      expect(rows).toHaveLength(9);
      expect(rows).toEqual((await run(`m = ids(${kept}); ${program}`)).rows);
    }
  });

  test.runIf(engine in SERVERS)('4.1 finds the 4.1 in a float32 column', async () => {
    const server = await SERVERS[engine]();
    await server.create('rated', { id: 'int4 primary key', r: 'float4', v: 'vector' }, [
      [1, 4.1, [1, 0]],
      [2, 4.3, [1, 1]],
    ]);
    const table = { relation: 'rated', key: 'id' };
    const corpus = await server.open({
      R: { kind: 'relation', ...table, columns: 'r' },
      E: { kind: 'matrix', ...table, columns: 'v' },
    });
    for (const mask of ['r == 4.1', 'r in [4.1, 9]', 'r >= 4.1 & !(r > 4.1)', 'r < 4.3'])
      expect((await corpus.run(`(${mask}) ▷ ${S}`)).rows, mask).toMatchObject([{ id: 1 }]);
    await corpus.close();
  });

  test('!= keeps NULL', async () => {
    const { ids } = await corpusOf(
      engine,
      fan(3, (id) => ({ v: [1, 2, null][id] })),
    );
    expect(await ids(`v != 1 ▷ ${S}`)).toEqual([1, 2]);
    expect(await ids(`!(v > 1) ▷ ${S}`)).toEqual([0, 2]);
    expect(await failure(ids(`v > null ▷ ${S}`))).toMatchObject({ code: 'bad_argument' });
    expect(await ids(`v not in [1, null] ▷ ${S}`)).toEqual([1]);
    for (const mask of ['v in [null]', 'v == null', 'v is null', 'v IS NULL'])
      expect(await ids(`${mask} ▷ ${S}`)).toEqual([2]);
    for (const mask of ['v != null', 'v is not null']) expect(await ids(`${mask} ▷ ${S}`)).toEqual([0, 1]);
    expect(await ids(`v between 1 and 1 ▷ ${S}`)).toEqual([0]);
    expect(await ids(`v not between -1 and 1 & id > 0 ▷ ${S}`)).toEqual([1, 2]);
  });

  test.each([undefined, 'text', 'number'])('a number is compared by value with text of the type %s', async (type) => {
    const prices = ['1000', '9.50', '50', 'N/A', '', '-3', null];
    const { ids } = await corpusOf(
      engine,
      fan(7, (id) => ({ price: prices[id] })),
      { types: type ? { price: type } : {} },
    );
    for (const [mask, expected] of Object.entries({
      'price < 50': [1, 5],
      'price >= 50': [0, 2],
      'price between 9 and 100': [1, 2],
      'price == 9.5': [1],
      'price in [50, -3]': [2, 5],
    }))
      expect(await ids(`${mask} ▷ ${S}`), mask).toEqual(expected);
    expect(await ids(`order(price, ids(0, 1, 2, 5) ▷ ${S})`)).toEqual([5, 1, 2, 0]);
    expect(await ids(`price < of(2, price) ▷ ${S}`)).toEqual([1, 5]);
  });

  test('text that has digits but is no number is refused where a number is compared with it', async () => {
    const { ids } = await corpusOf(
      engine,
      fan(2, (id) => ({ price: ['5', '$1,000'][id] })),
    );
    expect(await failure(ids(`price > 50 ▷ ${S}`))).toMatchObject({
      code: 'bad_data',
      message: expect.stringContaining('"$1,000" in row 1'),
    });
    expect(await ids(`price > "4" ▷ ${S}`)).toEqual([0]);
  });

  test.runIf(!(engine in SERVERS))('text in a numeric column is not greater than every number', async () => {
    const { ids, execute } = await corpusOf(
      engine,
      fan(3, (id) => ({ price: 50 * id })),
    );
    expect(await ids(`price > 10 ▷ ${S}`)).toEqual([1, 2]);
    await execute("update docs set price = 'N/A' where id = 1");
    expect(await ids(`price > 10 ▷ ${S}`)).toEqual([2]);
  });

  test('a bare word that may be a column is refused, and quotes or parentheses say which is meant', async () => {
    const { ids } = await corpusOf(
      engine,
      fan(2, (id) => ({ first: ['a', 'x'][id], last: 'y' })),
    );
    expect((await failure(ids(`first < last ▷ ${S}`))).hint).toContain('first < (last)');
    expect(await ids(`first < (last) ▷ ${S}`)).toEqual([0, 1]);
    expect(await ids(`first < "last" ▷ ${S}`)).toEqual([0]);
    expect(await ids(`first < $word ▷ ${S}`, { params: { word: 'last' } })).toEqual([0]);
  });

  test('a column may be called imageId or order, and a misspelt one offers the nearest', async () => {
    const { run } = await corpusOf(
      engine,
      fan(3, (id) => ({ imageId: `i${id}`, order: id, value: 5, score_: 1 })),
    );
    const { rows } = await run(`(imageId != "i0" & order < 2 & value == 5) ▷ ${S}`, { select: ['imageId', 'order'] });
    expect(rows).toMatchObject([{ id: 1, imageId: 'i1', order: 1 }]);
    expect(await failure(run(`imageid == "i0" ▷ ${S}`))).toMatchObject({
      code: 'unknown_column',
      hint: expect.stringContaining('Did you mean imageId?'),
    });
  });

  test('the number 123 matches a text id, and its text an integer id', async () => {
    const text = await corpusOf(engine, [
      { id: '123', vector: [1, 0] },
      { id: '123.0', vector: [1, 0] },
    ]);
    for (const mask of ['ids(123)', 'id == 123', 'id in [123]'])
      expect(await text.ids(`${mask} ▷ ${S}`)).toEqual(['123']);
    const integer = await corpusOf(engine, [
      { id: 123, vector: [1, 0] },
      { id: 2n ** 60n + 1n, vector: [1, 1] },
      { id: 2n ** 60n, vector: [1, 1] },
    ]);
    for (const mask of ['ids("123")', 'id == "123"', 'id in ["123"]'])
      expect(await integer.ids(`${mask} ▷ ${S}`)).toEqual([123]);
    for (const mask of ['ids(1152921504606846977)', 'id == 1152921504606846977', 'id > 1152921504606846976'])
      expect(await integer.ids(`${mask} ▷ ${S}`)).toEqual([2n ** 60n + 1n]);
  });

  test('quotes and backslashes in values stay values', async () => {
    const awkward = [
      "'",
      '"',
      '\\',
      "\\'",
      "'; drop table docs; --",
      '`',
      '$1',
      '?',
      '{a,b}',
      'NULL',
      '%s',
      '\n',
      '/*',
      ' ',
    ];
    const t = await corpusOf(
      engine,
      awkward.map((tag) => ({ id: tag, tag, vector: [1, 0] })),
    );
    const scores = t.corpus.operands.E.mm(param('q'));
    for (const value of awkward) {
      for (const mask of [column('tag').eq(value), column('tag').in([value, 'a\0b']), ids(value)])
        expect((await t.run(mask.restrict(scores), { params: { q: [1, 0] }, select: ['tag'] })).rows).toEqual([
          { id: value, tag: value, score: 1, rank: 1 },
        ]);
    }
  });
});
