/** How `fromRecords` reads an array, and what it refuses. */
import { Kysely, SqliteDialect } from 'kysely';
import { describe, expect, test, vi } from 'vitest';
import { algebraTool, column, fromRecords, kw, mask, rows, top } from '../../src/index.js';
import { fromRecords as portable } from '../../src/memory.js';
import { failure, range } from '../support/corpora.js';
import { embeddingServer } from '../support/endpoint.js';

const idsOf = async (corpus, program, options?) => (await corpus.run(program, options)).rows.map(({ id }) => id);
const PENS = [
  { id: 10, text: 'a red pen', price: 2.5 },
  { id: 9, text: 'a blue pen', price: 3 },
];

describe('the records', () => {
  test('ids keep their type, and tie in its order', async () => {
    expect(await idsOf(await fromRecords(PENS), 'kw(pens)')).toEqual([9, 10]);
    const asText = PENS.map((pen) => ({ ...pen, id: String(pen.id) }));
    expect(await idsOf(await fromRecords(asText), 'kw(pens)')).toEqual(['10', '9']);
    expect(await idsOf(await fromRecords([{ _id: 2n ** 60n, text: 'pen' }]), 'kw(pen)')).toEqual([2n ** 60n]);
    const numbered = await fromRecords([{ text: 'a' }, { text: 'b' }], { id: false });
    await numbered.upsert([{ text: 'c' }]);
    expect(await idsOf(numbered, 'rows()')).toEqual([0, 1, 2]);
  });

  test('each field is a column under its own name, also if it gives the id or the text', async () => {
    const book = {
      SKU: '2026-01-01',
      Title: 'Dune',
      body: { text: 'sand' },
      'Pub Year': 1965,
      score: 5,
      text: 'other',
    };
    const corpus = await fromRecords([book], { id: 'SKU', text: ['Title', 'body.text'] });
    const select = ['SKU', 'Title', 'Pub Year', 'text', 'source_score', 'source_text'];
    expect(
      (await corpus.run(corpus.operands.R['Pub Year'].eq(1965).restrict(kw('sand')), { select })).rows,
    ).toMatchObject([
      {
        id: book.SKU,
        SKU: book.SKU,
        Title: 'Dune',
        'Pub Year': 1965,
        text: 'Dune\n\nsand',
        source_score: 5,
        source_text: 'other',
      },
    ]);
    expect(Object.keys(corpus.operands.R)).toEqual([
      'id',
      'text',
      'SKU',
      'Title',
      'body',
      'Pub Year',
      'source_score',
      'source_text',
    ]);
    expect(corpus.notes).toContain('The field "score" is stored as source_score, because its own name is taken.');
  });

  test('the options name the roles and the types, of paths too', async () => {
    const events = range(3).map((id) => ({
      id,
      text: 'x',
      day: `0${id + 1}/02/2026`,
      meta: { at: 1.7e9 - id, n: `${id}` },
    }));
    const corpus = await fromRecords(events, {
      time: 'meta.at',
      types: { 'meta.n': 'number', day: 'time' },
      dateOrder: 'dmy',
    });
    expect(await idsOf(corpus, 'earliest(2, rows())')).toEqual([2, 1]);
    expect(await idsOf(corpus, 'rows(meta.n > 0 & day < "2026-02-03")')).toEqual([1]);
    const twice = [...PENS, { id: 9, text: 'ink', price: 1 }];
    expect(await idsOf(await fromRecords(twice, { duplicates: 'last' }), 'kw(ink)')).toEqual([9]);
    expect(await idsOf(await fromRecords(twice, { duplicates: 'first' }), 'kw(ink)')).toEqual([]);
  });

  test('nothing is shared with the array, or with a result', async () => {
    const given = [{ id: 1, vector: Float32Array.of(1, 0), meta: { tags: ['a'] } }];
    const making = fromRecords(given);
    given[0].vector.reverse();
    given[0].meta.tags[0] = 'b';
    const corpus = await making;
    const first = async () => (await corpus.run('meta.tags == a ▷ [1, 0]', { select: ['meta'], parse: true })).rows[0];
    (await first()).meta.tags.pop();
    expect(await first()).toEqual({ id: 1, score: 1, rank: 1, meta: { tags: ['a'] } });
  });

  test('an empty array gives no rows, and has the columns that the options name', async () => {
    for (const embedder of [undefined, { kind: 'lsa', dimensions: 4 }]) {
      const corpus = await fromRecords([], { types: { user: 'text', 'meta.n': 'number' }, time: 'at', embedder });
      const program = 'user == ann & meta.n > 1 ▷ decay(7) ⊙ (kw(tea) ⊕ similar(tea))';
      expect(await idsOf(corpus, program)).toEqual([]);
      await corpus.upsert([{ id: 1, text: 'green tea', user: 'ann', meta: { n: 2 }, at: new Date() }]);
      expect(await idsOf(corpus, program)).toEqual([1]);
    }
  });

  test('an empty corpus takes a query of any size, and then vectors of any size', async () => {
    const corpus = await fromRecords([]);
    expect([await idsOf(corpus, 'top(1, [1, 0, 0])'), await idsOf(corpus, 'top(1, similar(tea))')]).toEqual([[], []]);
    await corpus.upsert([{ id: 'a', vector: [1, 0] }]);
    expect(await idsOf(corpus, 'top(1, [1, 0])')).toEqual(['a']);
  });

  test.each([
    ['not a list', { id: 1 }, {}, 'this is not a list of records'],
    ['not an object', ['pen'], {}, 'record 1: this is not an object'],
    ['no id', [{ sku: 1, text: 'a' }], {}, 'the record has no id. To name another field, pass the option id'],
    ['a fraction for an id', [{ id: 1.5, text: 'a' }], {}, 'the id 1.5 is neither text nor a whole number'],
    [
      'ids of two types',
      [...PENS, { id: 'a', text: 'a' }],
      {},
      'record 3: the id "a" is text, and the others are numbers',
    ],
    ['a repeated id', [...PENS, PENS[0]], {}, 'record 3: the id 10 was already used in record 1'],
    ['no text', [{ id: 1, body: 'a red pen' }], {}, "Name one with the option text, as in text: 'body'."],
    ['a misspelt text', [{ id: 1, body: 'a', vector: [1] }], { text: 'bdoy' }, 'there is no field called bdoy'],
    ['a missing vector field', PENS, { vector: 'v' }, 'there is no field called v'],
    ['NaN', [{ id: 1, text: 'a', n: Number.NaN }], {}, 'n is NaN, which cannot be stored'],
    ['a vector with NaN', [{ id: 1, vector: Float32Array.of(Number.NaN) }], {}, 'not a finite float32'],
    [
      'vectors of two sizes',
      [
        { id: 1, vector: [1] },
        { id: 2, vector: [1, 2] },
      ],
      {},
      'has 2 dimensions, not 1',
    ],
    [
      'a vector on some',
      [{ id: 1, vector: [1] }, PENS[0]],
      {},
      'record 2: this record has no vector, though others have',
    ],
    [
      'a word among numbers',
      [...PENS, { id: 1, text: 'a', price: 'low' }],
      { types: { price: 'number' } },
      "with types: { price: 'text' }.",
    ],
    ['dateOrder with no field to parse', PENS, { dateOrder: 'dmy' }, 'The option dateOrder has no effect'],
    [
      'an ambiguous date',
      [{ id: 1, text: 'a', day: '01/02/2026' }],
      { time: 'day' },
      "Pass dateOrder: 'dmy' if the day comes first",
    ],
    ['a misspelt field', PENS, { types: { prise: 'number' } }, 'Did you mean price?'],
    [
      'a role that does not fit',
      [{ ...PENS[0], tag: 'a' }],
      { time: 'tag' },
      'The option time names tag, which holds text',
    ],
    ['an unknown option', PENS, { txet: 'a' }, 'There is no option txet'],
    ['an unknown embedder', PENS, { embedder: { kind: 'bert' } }, 'no embedder of the kind bert'],
    ['two embedders', PENS, { embedder: { kind: 'lsa' }, embed: () => [] }, 'cannot use embed'],
    ['an endpoint without its embedder', PENS, { endpoint: {} }, 'is for the openai embedder'],
  ])('%s is refused', async (_, records, options, said) => {
    const { message, hint } = await failure(fromRecords(records, options));
    expect(`${message} ${hint}`).toContain(said);
    expect(`${message} ${hint}`).not.toContain('--');
  });
});

describe('the vectors', () => {
  test("are the records' own, and then a text can be searched for only with embed", async () => {
    const records = [
      { id: 1, embedding: [1, 0] },
      { id: 2, embedding: Float64Array.of(0, 1) },
    ];
    expect(await idsOf(await fromRecords(records), '[0, 1]')).toEqual([2, 1]);
    expect((await failure((await fromRecords(records)).run('similar(up)'))).message).toContain('embedder');
    const embed = vi.fn((texts) => texts.map(() => [0, 1]));
    expect(await idsOf(await fromRecords(records, { embed }), 'similar(up)')).toEqual([2, 1]);
    expect(embed.mock.calls).toMatchObject([[['up'], { purpose: 'query' }]]);
  });

  test('come from embed in batches, once for each text', async () => {
    const [embed, onProgress] = [vi.fn((texts) => texts.map((text) => [text.length, 1])), vi.fn()];
    const records = ['a', 'bb', 'a', 'ccc'].map((text, id) => ({ id, text, vector: [0, 0, 1] }));
    const embedder = { kind: 'custom', model: 'mine', documentPrefix: '>' };
    const corpus = await fromRecords(records, { embed, embedder, vector: false, batchSize: 2, onProgress });
    expect(embed.mock.calls.map(([texts]) => texts)).toEqual([['>a', '>bb'], ['>ccc']]);
    expect(onProgress.mock.calls.flat()).toEqual([
      { done: 2, total: 3 },
      { done: 3, total: 3 },
    ]);
    expect(await idsOf(corpus, '[1, 0]')).toEqual([3, 1, 0, 2]);
  });

  test('come from a server on Node. The entry for browsers has neither that nor threads', async () => {
    const options = {
      embedder: { kind: 'openai', model: 'm' },
      endpoint: { url: (await embeddingServer()).url, key: '' },
    };
    expect(await idsOf(await fromRecords(PENS, options), 'top(1, similar(red))')).toEqual([10]);
    expect((await failure(portable(PENS, options))).message).toContain('has no openai embedder');
    expect((await failure(portable(PENS, { kernel: { threads: 2 } }))).message).toContain('has no threads');
  });
});

test('only what needs SQL is refused', async () => {
  const corpus = await fromRecords(PENS);
  const subquery = new Kysely({ dialect: new SqliteDialect({}) }).selectFrom('grants').select('id');
  for (const call of [corpus.sql('select 1'), corpus.compile('rows()'), corpus.run(rows(mask(subquery)))].map(failure))
    expect(await call).toMatchObject({ code: 'bad_sql', message: expect.stringContaining('held in memory') });
  const program = top(1, column('price').lt(3).restrict(kw('pen')));
  expect(await corpus.explain(program)).toMatchObject({ backend: 'kernel', sql: [] });
  expect((await algebraTool(corpus).execute({ program: 'top(1, kw(blue))' })).text).toContain('a blue pen');
  expect((await corpus.orient()).find(({ token }) => token === 'price').domain).toBe('number: 2.5 to 3');
});
