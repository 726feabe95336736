/** An index as an app's store: declared fields, the live corpus, `update`, and `delete` by a mask. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import Libsql from 'libsql';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  algebraTool,
  and,
  column,
  hashEmbedding,
  kw,
  open,
  openIndex,
  recent,
  rows,
  similar,
  support,
  top,
} from '../../src/index.js';
import { failure, range, scratch } from '../support/corpora.js';

const FIELDS = {
  user: 'text',
  tags: 'list',
  stars: 'integer',
  price: 'number',
  pinned: 'boolean',
  at: 'time',
  meta: 'json',
};
const NOTES = [
  { id: 'a', text: 'green tea', user: 'ann', tags: ['drink'], stars: 3, at: '2020-01-01' },
  { id: 'b', text: 'black coffee', user: 'bob', tags: ['drink', 'hot'], stars: 5, at: new Date() },
  { id: 'c', text: 'rye bread', user: 'ann', tags: [], stars: 1, at: new Date().toISOString() },
];

const hashing = () => vi.fn(async (texts) => texts.map((text) => hashEmbedding(text, 64)));

async function opened(options = {}, source = ':memory:') {
  const index = await openIndex(source, options);
  onTestFinished(() => index.close());
  return index;
}

async function filled(options = {}, source = ':memory:') {
  const index = await opened({ fields: FIELDS, ...options }, source);
  await index.upsert(NOTES);
  return index;
}

const idsOf = async (corpus, program = rows(), options = {}) =>
  (await corpus.run(program, options)).rows.map(({ id }) => id);

async function recordsOf({ corpus }, ...select) {
  const found = await corpus.run(rows(), { select, parse: true });
  return found.rows.map(({ score, rank, ...record }) => record);
}

/** An embedder that waits, once it is held, until it is released. */
function holdable() {
  const state = { gate: undefined, reached: undefined };
  const embed = async (texts) => {
    const { gate } = state;
    state.gate = undefined;
    if (gate) state.reached();
    await gate;
    return texts.map((text) => hashEmbedding(text, 64));
  };
  function hold() {
    let release: () => void;
    state.gate = new Promise((resolve) => {
      release = resolve;
    });
    return {
      reached: new Promise((resolve) => {
        state.reached = resolve;
      }),
      release,
    };
  }
  return { embed, hold };
}

describe('declared fields', () => {
  test.each(['007', '12', '1.10', '2026-01-01', 'true', 'null', 'N/A', '', ' a ', '["a"]', '{a,b}'])(
    'the text %j stays as it is, in a column, a list and JSON',
    async (value) => {
      const index = await opened({ fields: FIELDS });
      const { notes } = await index.upsert([{ id: 'a', text: 'x', user: value, tags: [value], meta: value }]);
      expect(await recordsOf(index, 'user', 'tags', 'meta')).toEqual([
        { id: 'a', user: value, tags: [value], meta: value },
      ]);
      expect(await idsOf(index.corpus, rows(column('user').eq(value)))).toEqual(['a']);
      expect(notes).toEqual([]);
    },
  );

  test('each type gives its value back, and a record that is written again is unchanged', async () => {
    const index = await opened({ fields: FIELDS });
    const given = {
      id: 7,
      text: 'x',
      stars: 2n ** 62n,
      price: 0.1,
      pinned: false,
      at: new Date(1e12 + 5),
      meta: { a: [1, null] },
    };
    await index.upsert([given]);
    expect(await recordsOf(index, ...Object.keys(FIELDS))).toEqual([
      { ...given, id: '7', text: undefined, user: null, tags: null, at: '2001-09-09T01:46:40.005Z' },
    ]);
    for (const at of [given.at, 1e12 + 5, '2001-09-09T03:46:40.005+02:00'])
      expect(await index.upsert([{ ...given, at }])).toMatchObject({ unchanged: 1, embedded: 0 });
  });

  test.each([
    ['user', 12, 'user is 12, and it is declared as text, which takes a string'],
    ['user', new Uint8Array(1), 'declared as text'],
    ['stars', 1.5, 'takes a whole number'],
    ['stars', '3', 'takes a whole number'],
    ['stars', 2n ** 63n, 'takes a whole number'],
    ['price', Number.NaN, 'takes a finite number'],
    ['pinned', 1, 'takes true or false'],
    ['at', '03/04/2026', 'takes a Date, ISO 8601 text or an epoch time'],
    ['at', new Date(Number.NaN), 'takes a Date'],
    ['tags', 'a, b', 'takes an array'],
    ['tags', ['a', {}], 'tags[1] is {…}'],
    ['meta', () => 1, 'takes a JSON value'],
  ])('%s refuses %o, and nothing of the call is written', async (name, value, message) => {
    const index = await filled();
    const before = await recordsOf(index, 'text', name);
    const errors = [
      await failure(
        index.upsert([
          { id: 'd', text: 'fine' },
          { id: 'e', text: 'x', [name]: value },
        ]),
      ),
      await failure(index.update('a', { text: 'other', [name]: value })),
    ];
    for (const error of errors)
      expect(error).toMatchObject({ code: 'bad_input', message: expect.stringContaining(message) });
    expect(await recordsOf(index, 'text', name)).toEqual(before);
  });

  test("a list's elements are checked in records, files and programs", async () => {
    const index = await opened({ fields: { sizes: 'list', 'sizes[]': 'integer' } });
    const file = scratch()('sizes.jsonl');
    writeFileSync(file, '{"id":"a","text":"x","sizes":[1,"s"]}');
    const message = 'sizes[1] is "s", and each element of sizes must be a whole number';
    expect((await failure(index.upsert([{ id: 'a', text: 'x', sizes: [1, 's'] }]))).message).toContain(message);
    expect((await failure(index.add(file))).message).toContain(message);
    expect((await failure(index.corpus.run('rows(sizes == "s")'))).message).toContain('cannot be compared');
  });

  test('the cells of a file are read as their declared types', async () => {
    const file = scratch()('notes.csv');
    writeFileSync(file, 'id,text,user,tags,price\na,x,12,"p, q",3\nb,y,2026,r,4\n');
    const index = await opened({ fields: FIELDS });
    await index.add(file);
    expect((await recordsOf(index, 'user', 'tags', 'price'))[0]).toEqual({
      id: 'a',
      user: '12',
      tags: ['p', 'q'],
      price: 3,
    });
    expect((await failure(index.add(file, { types: { price: 'text' } }))).message).toContain('declared as number');
  });

  test('a declared field that is also the text keeps its column', async () => {
    const index = await opened({ fields: { title: 'text' } });
    await index.upsert([{ id: 'a', title: 'tea' }], { text: 'title' });
    expect(await recordsOf(index, 'text', 'title')).toEqual([{ id: 'a', text: 'tea', title: 'tea' }]);
  });

  test.each([
    [{ user: 'string' }, "gives user the unknown type 'string'"],
    [{ score: 'number' }, 'a name that the index or its results use'],
    [{ 'Pub Date': 'time' }, 'would be stored as pub_date'],
    [{ userId: 'text', userid: 'text' }, 'only in case'],
    [{ 'meta.seats': 'integer' }, 'is a path'],
    [{ embedding: 'list' }, "a record's own vector"],
    [{ id: 'integer' }, 'always stored as text'],
    [{ 'tags[]': 'text' }, 'tags is not a list'],
    [{ tags: 'list', 'tags[]': 'json' }, 'as json'],
  ])('the declaration %j is refused, and leaves no file', async (fields, message) => {
    const path = scratch()('a.db');
    expect(await failure(openIndex(path, { fields }))).toMatchObject({
      code: 'bad_option',
      message: expect.stringContaining(message),
    });
    expect(existsSync(path)).toBe(false);
  });

  test('opening with other fields adds columns, and loses nothing', async () => {
    const path = scratch()('a.db');
    await (await filled({}, path)).close();
    const index = await opened({ fields: { stars: 'number', mood: 'text' } }, path);
    await index.update('a', { stars: 3.5, mood: '1' });
    expect((await recordsOf(index, 'user', 'stars', 'mood')).slice(0, 2)).toEqual([
      { id: 'a', user: 'ann', stars: 3.5, mood: '1' },
      { id: 'b', user: 'bob', stars: 5, mood: null },
    ]);
  });

  test.each([
    [{ extra: 'text', stars: 'text' }, 'as text, and it is stored as integer'],
    [{ user: 'list' }, 'as list, and it is stored as text'],
    [{ uSer: 'text' }, 'the database spells it user'],
  ])('opening with %j is refused, and changes nothing', async (fields, message) => {
    const path = scratch()('a.db');
    await (await filled({}, path)).close();
    const before = readFileSync(`${path}.algebra.json`, 'utf8');
    expect((await failure(openIndex(path, { fields }))).message).toContain(message);
    const index = await opened({}, path);
    expect(index.contract).toEqual(JSON.parse(before));
  });

  test('open finds the declared columns before any record is written', async () => {
    const path = scratch()('a.db');
    await (await opened({ fields: FIELDS }, path)).close();
    const corpus = await open(path);
    expect(await corpus.count('user == ann & recent(3)').finally(() => corpus.close())).toBe(0);
  });
});

describe('index.corpus', () => {
  const EMBEDDERS = [{}, { embedder: { kind: 'lsa' } }, { embed: hashing() }];

  test.each(EMBEDDERS.flatMap((options) => [options, { ...options, fields: FIELDS }]))(
    'gives no rows before the first write and after the last deletion (%#)',
    async (options) => {
      const index = await opened(options);
      const { corpus } = index;
      const programs = [
        'top(1, similar(black coffee))',
        'top(1, kw(coffee))',
        'top(1, diverse(0.5, similar(coffee) ⊕ kw(coffee)))',
      ];
      const answers = () =>
        Promise.all(
          ['sql', 'kernel'].flatMap((backend) => programs.map((program) => idsOf(corpus, program, { backend }))),
        );
      expect(await answers()).toEqual(Array(6).fill([]));
      expect([await corpus.count(rows()), await corpus.facets(rows(), ['text'])]).toEqual([0, { text: [] }]);
      expect((await algebraTool(corpus).execute({ program: 'orient' })).isError).toBe(false);
      await index.upsert(NOTES);
      expect(await answers()).toEqual(Array(6).fill(['b']));
      for (const mask of [and(), and(undefined), column('text').in([]).not(), support(rows())])
        expect((await failure(index.delete(mask))).message).toContain('tests nothing');
      expect(await index.delete(await idsOf(corpus, rows()))).toBe(3);
      expect(await answers()).toEqual(Array(6).fill([]));
    },
  );

  test('sees new columns, in a corpus that within made earlier too', async () => {
    const index = await opened({ fields: { user: 'text' } });
    const ann = index.corpus.within(index.corpus.operands.R.user.eq('ann'));
    const program = rows(column('stars').gte(2));
    expect((await failure(ann.run(program))).code).toBe('unknown_column');
    const { notes } = await index.upsert(NOTES);
    expect(notes).toContain('The option fields does not declare stars, so it is a new column whose type is inferred.');
    expect(await idsOf(ann, program)).toEqual(['a']);
    expect(await idsOf(ann, rows(ann.operands.R.stars.lt(2).and(recent(1))))).toEqual(['c']);
    expect((await index.corpus.sql("select id from algebra('rows(stars == 3)')")).rows).toEqual([{ id: 'a' }]);
    expect(await (await ann.compile(program)).query.execute()).toMatchObject([{ id: 'a' }]);
  });

  test('gives what a fresh corpus gives after each kind of write, by either of two indexes', async () => {
    const path = scratch()('a.db');
    const [index, other] = [await filled({}, path), await opened({}, path)];
    const steps = [
      () =>
        index.upsert(
          range(40).map((i) => ({ id: `n${i}`, text: `tea number ${i}`, user: i % 2 ? 'ann' : 'bob', stars: i })),
        ),
      () => index.update('n1', { user: 'bob' }),
      () => other.update('n3', { text: 'green tea', year: null }),
      () => other.update('n5', { year: 2020 }),
      () => other.upsert([{ id: 'n7', text: 'tea', user: 'ann', stars: 9, year: 2020.5 }]),
      () => index.delete(column('year').eq(2020)),
      () => other.upsert([], { time: 'year' }),
    ];
    for (const step of steps) {
      await step();
      const fresh = await open(path);
      const options = { select: index.contract.operands.R.columns, now: 2e9, parse: true };
      const program = 'top(30, (user == ann) ▷ weight(stars) ⊙ (similar(green tea) + decay(900)))';
      const expected = await fresh.run(program, options).finally(() => fresh.close());
      expect((await index.corpus.run(program, { ...options, backend: 'kernel' })).rows).toEqual(expected.rows);
    }
  });

  test("keeps the contract file's own operands and hidden columns, and takes the options of open", async () => {
    const path = scratch()('a.db');
    await (await filled({}, path)).close();
    const contract = JSON.parse(readFileSync(`${path}.algebra.json`, 'utf8'));
    contract.operands.best = { kind: 'mask', relation: 'algebra_records', key: 'id', selector: { stars: 5 } };
    contract.operands.R.columns = ['text'];
    writeFileSync(`${path}.algebra.json`, JSON.stringify(contract));
    const { corpus } = await opened(
      { rerankers: { last: (pool) => pool.map(({ rank }) => rank) }, limits: { text: 40 } },
      path,
    );
    expect(await idsOf(corpus, rows(corpus.operands.best))).toEqual(['b']);
    expect(await idsOf(corpus, 'top(1, rerank(last, rows()))')).toEqual(['c']);
    expect((await failure(corpus.run('rows(user == ann)'))).code).toBe('unknown_column');
    expect((await failure(corpus.run(`kw(${'a '.repeat(30)})`))).code).toBe('limit');
  });

  test("follows the app's transaction, even if a rollback takes the tables away", async () => {
    const database = new Database(':memory:');
    database.exec('begin');
    const index = await filled({}, database);
    expect(await idsOf(index.corpus, 'rows(user == ann)')).toEqual(['a', 'c']);
    database.exec('rollback');
    expect(await idsOf(index.corpus, 'rows(user == ann)')).toEqual([]);
    await index.upsert(NOTES);
    await index.close();
    expect(database.prepare('select count(*) from algebra_records').pluck().get()).toBe(3);
  });

  test('works on a connection that has no user functions', async () => {
    const index = await opened({ fields: FIELDS }, new Libsql(':memory:'));
    expect(await idsOf(index.corpus, top(1, similar('milk')))).toEqual([]);
    await index.upsert(NOTES);
    await index.update('c', { text: 'warm milk', mood: 'calm' });
    expect(await index.delete(column('user').eq('bob'))).toBe(1);
    expect(await idsOf(index.corpus, 'top(9, mood == calm ▷ similar(milk))')).toEqual(['c']);
  });

  test('answers while a write waits for its embedder, and inside the records of a write', async () => {
    const { embed, hold } = holdable();
    const index = await filled({ embed });
    const { reached, release } = hold();
    async function* unseen() {
      for (const text of ['green tea', 'milk'])
        if ((await index.corpus.count(kw(text))) === 0) yield { id: text, text };
    }
    const writing = index.upsert(unseen());
    await reached;
    expect(await idsOf(index.corpus, top(9, similar('milk')))).toHaveLength(3);
    release();
    await writing;
    expect(await idsOf(index.corpus)).toEqual(['a', 'b', 'c', 'milk']);
  });

  test('is closed with the index, after the changes under way', async () => {
    const path = scratch()('a.db');
    const index = await filled({}, path);
    const { corpus } = index;
    const [deleting, closing] = [index.delete(column('user').eq('ann')), index.close()];
    expect((await failure(index.update('b', { stars: 1 }))).code).toBe('closed');
    await index.close();
    expect(existsSync(`${path}-wal`)).toBe(false);
    expect([await deleting, await closing]).toEqual([2, undefined]);
    for (const each of [corpus, index.corpus]) expect((await failure(each.run('rows()'))).code).toBe('closed');
  });

  test('closing the corpus leaves the index open', async () => {
    const index = await filled();
    await index.corpus.run('rows()');
    await index.corpus.close();
    expect(await index.delete(column('user').eq('ann'))).toBe(2);
    expect(await idsOf(index.corpus)).toEqual(['b']);
  });
});

describe('update', () => {
  test('embeds only a text that has changed, and keeps the other fields', async () => {
    const embed = hashing();
    const index = await filled({ embed });
    embed.mockClear();
    expect(await index.update('a', { text: 'green tea', stars: 4, user: undefined, at: null })).toMatchObject({
      updated: 1,
      embedded: 0,
    });
    expect(await index.update('a', { id: 'a', stars: 4 })).toMatchObject({ updated: 0, unchanged: 1, notes: [] });
    expect(await index.update('a', { text: 'warm milk' })).toMatchObject({ updated: 1, embedded: 1 });
    expect(embed.mock.calls.map(([texts]) => texts)).toEqual([['warm milk']]);
    expect((await recordsOf(index, 'text', 'user', 'tags', 'stars', 'at'))[0]).toEqual({
      ...NOTES[0],
      text: 'warm milk',
      stars: 4,
      at: null,
    });
    expect([await idsOf(index.corpus, kw('tea')), await idsOf(index.corpus, kw('milk'))]).toEqual([[], ['a']]);
    expect((await index.corpus.run(top(1, similar('warm milk')))).rows).toEqual([
      { id: 'a', rank: 1, score: expect.closeTo(1) },
    ]);
    await index.update('a', { text: null });
    expect(await idsOf(index.corpus, top(9, similar('rye bread')))).toEqual(['c', 'b']);
  });

  test('keeps a vector that came with the record, and wants a new one with a new text', async () => {
    const index = await opened();
    const nearest = () => idsOf(index.corpus, 'top(1, $q)', { params: { q: [1, 0] } });
    await index.upsert([
      { id: 'a', text: 'x', vector: [1, 0] },
      { id: 'b', text: 'y', vector: [1, 1] },
    ]);
    await index.update('a', { text: 'x', stars: 1 });
    expect(await nearest()).toEqual(['a']);
    expect((await failure(index.update('a', { text: 'z' }))).message).toContain('has no vector');
    expect((await failure(index.update('a', { vector: [1, 0, 0] }))).message).toContain('has 3 dimensions');
    expect(await index.update('a', { vector: [0, 1] })).toMatchObject({ updated: 1 });
    expect(await nearest()).toEqual(['b']);
    expect((await recordsOf(index, 'text', 'stars'))[0]).toEqual({ id: 'a', text: 'x', stars: 1 });
  });

  test('changes nothing if the embedder fails, and later calls go on', async () => {
    const embed = hashing();
    const index = await filled({ embed });
    embed.mockRejectedValueOnce(new Error('offline'));
    const [failed, next] = [
      failure(index.update('a', { text: 'milk', stars: 9, mood: 'x' })),
      index.update('a', { price: 2 }),
    ];
    expect([(await failed).code, (await next).updated]).toEqual(['bad_reply', 1]);
    expect((await recordsOf(index, 'text', 'stars', 'price'))[0]).toEqual({
      id: 'a',
      text: 'green tea',
      stars: 3,
      price: 2,
    });
    expect(await idsOf(index.corpus, top(1, similar('green tea')))).toEqual(['a']);
    expect(index.contract.operands.R.columns).not.toContain('mood');
  });

  test('calls that are not awaited take effect in order, each with the patch as it then was', async () => {
    const index = await opened({ fields: FIELDS });
    const patch = { tags: ['first'] };
    const calls = [index.upsert(NOTES), index.update('a', patch), index.update('c', { user: 'bob' })];
    patch.tags[0] = 'later';
    await Promise.all([...calls, index.update('a', { stars: 8 }), index.delete(column('user').eq('bob'))]);
    expect(await recordsOf(index, 'tags', 'stars')).toEqual([{ id: 'a', tags: ['first'], stars: 8 }]);
  });

  test("keeps another connection's change to another field, and does not bring back a record that it deleted", async () => {
    const [path, { embed, hold }] = [scratch()('a.db'), holdable()];
    const [index, other] = [await filled({ embed }, path), await opened({ embed }, path)];
    async function during(text, write) {
      const { reached, release } = hold();
      const updating = index.update('a', { text });
      await reached.then(write).then(release);
      return updating;
    }
    await during('milk', () => other.update('a', { stars: 9 }));
    expect((await recordsOf(index, 'text', 'stars'))[0]).toEqual({ id: 'a', text: 'milk', stars: 9 });
    expect((await failure(during('water', () => other.delete(['a'])))).message).toContain('no record with the id "a"');
    expect(await idsOf(index.corpus, top(9, similar('rye bread')))).toEqual(['c', 'b']);
  });

  test.each([
    [['z', {}], 'there is no record with the id "z"'],
    [[['a'], {}], 'is not an id'],
    [['a', 'text'], 'not an object of fields'],
    [['a', { id: 'b' }], 'an id cannot change'],
    [['a', { text: 5 }], 'text is 5'],
    [['a', { vector: null }], 'vector is null'],
    [['a', {}, { types: {} }], 'There is no option types'],
  ])('%j is refused', async (given, message) => {
    expect((await failure((await filled()).update(...given))).message).toContain(message);
  });
});

describe('delete by a mask', () => {
  test('removes the records of the mask with their vectors and keywords, and a record that has no vector', async () => {
    const index = await filled();
    await index.update('c', { text: null });
    const { R } = index.corpus.operands;
    expect(await index.delete(R.user.eq('nobody'))).toBe(0);
    expect(await index.delete(R.user.eq('ann'))).toBe(2);
    for (const program of [rows(), top(9, similar('tea')), kw('tea coffee')])
      expect(await idsOf(index.corpus, program)).toEqual(['b']);
  });

  test('evaluates the mask again if another connection writes meanwhile', async () => {
    const path = scratch()('a.db');
    const [index, other] = [await filled({}, path), new Database(path)];
    const { run } = index.corpus;
    // The other connection gives a record to another user, just after the mask has been evaluated.
    vi.spyOn(index.corpus, 'run').mockImplementationOnce((program) =>
      run
        .call(index.corpus, program)
        .finally(() => other.exec("update algebra_records set user = 'bob' where id = 'a'").close()),
    );
    expect(await index.delete(column('user').eq('ann'))).toBe(1);
    expect(await index.delete(support(top(1, similar('black coffee'))))).toBe(1);
    expect(await idsOf(index.corpus)).toEqual(['a']);
  });

  test.each([
    [kw('tea'), 'wrong_kind'],
    [column('usr').eq('ann').not(), 'unknown_column'],
    ['user == ann', 'bad_input'],
    [undefined, 'bad_input'],
  ])('%s is refused, and deletes nothing', async (mask, code) => {
    const index = await filled();
    expect([(await failure(index.delete(mask))).code, await index.corpus.count(rows())]).toEqual([code, 3]);
  });
});

describe('values that a store could misread', () => {
  const at = new Date('2024-01-01T00:00:00Z');

  test('a nested Date is a time, also after reopening', async () => {
    const path = scratch()('nested-dates.db');
    const first = await openIndex(path, { fields: FIELDS });
    await first.upsert([{ id: 'a', text: 'tea', meta: { at, days: [at] } }]);
    await first.close();
    const index = await opened({ fields: FIELDS }, path);
    for (const key of ['at', 'days'])
      expect(await index.corpus.count(column('meta').at(key).gte('2024-01-01T00:00:00Z'))).toBe(1);
    const { notes } = await index.upsert([{ id: 'b', text: 'tea', meta: { at: 'soon' } }]);
    expect(notes).toEqual([]);
    expect(await index.corpus.count(column('meta').at('at').eq('soon'))).toBe(1);
  });

  test('without fields, a nested Date is a time too, also for open', async () => {
    const path = scratch()('undeclared-dates.db');
    const index = await opened({}, path);
    expect((await index.upsert([{ id: 'a', text: 'tea', meta: { at, days: [at] } }])).notes).toEqual([]);
    const corpus = await open(path);
    onTestFinished(() => corpus.close());
    for (const searched of [index.corpus, corpus])
      for (const key of ['at', 'days'])
        expect(await searched.count(column('meta').at(key).eq('2024-01-01T01:00:00+01:00'))).toBe(1);
    await index.upsert([{ id: 'b', text: 'tea', meta: { at: 'soon' } }]);
    expect(JSON.parse(readFileSync(`${path}.algebra.json`, 'utf8')).operands.R.types).not.toHaveProperty(['meta.at']);
    expect(await index.corpus.count(column('meta').at('at').eq('soon'))).toBe(1);
  });

  test('a selected JSON value can be written back', async () => {
    const index = await filled();
    await index.update('a', { meta: { pinned: true } });
    const metaOf = async (options = {}) =>
      (await index.corpus.within('ids("a")').run(rows(), { select: ['meta'], ...options })).rows[0].meta;
    await index.update('a', { meta: await metaOf() });
    expect([await metaOf(), await metaOf({ parse: false })]).toEqual([{ pinned: true }, '{"pinned":true}']);
  });

  test('text with a NUL is stored whole, or refused where the binding would cut it', async () => {
    const whole = await filled();
    await whole.update('a', { text: 'tea\0pot' });
    expect((await whole.corpus.run('rows(ids("a"))', { select: ['text'] })).rows[0].text).toBe('tea\0pot');
    const index = await filled({}, new Libsql(':memory:'));
    for (const name of ['id', 'text', 'user'])
      expect((await failure(index.upsert([{ id: 'n', text: 'tea', [name]: 'tea\0pot' }]))).message).toContain(
        `${name} has a NUL`,
      );
    expect((await failure(index.update('a', { text: 'tea\0pot' }))).code).toBe('bad_input');
    expect(await index.corpus.count(rows())).toBe(3);
  });

  test('another spelling of a field gets a note, and a declared getter is read', async () => {
    const index = await filled();
    expect((await index.update('a', { User: 'bob' })).notes).toEqual([
      'The field "User" is stored in the column user.',
    ]);
    class Note {
      id = 'g';
      text = 'tea';
      get user() {
        return 'gil';
      }
    }
    await index.upsert([new Note()]);
    expect(await index.corpus.count(column('user').eq('gil'))).toBe(1);
  });

  test("the type 'string' is refused with the name that was meant", async () => {
    expect((await failure(opened({ fields: { n: 'string' } }))).hint).toContain("Did you mean 'text'?");
  });
});

test('a new field named time leaves the role where it is, with a note on how to move it', async () => {
  const path = scratch()('time-role.db');
  await (await openIndex(path, { fields: { created: 'time' } })).close();
  const index = await opened({ fields: { created: 'time', time: 'time' } }, path);
  const records = [{ id: 'a', text: 'tea', created: new Date(0), time: new Date() }];
  expect((await index.upsert(records)).notes).toEqual([expect.stringContaining("upsert([], { time: 'time' })")]);
  expect(await index.corpus.count(recent(1))).toBe(0);
  await index.upsert([], { time: 'time' });
  expect([(await index.upsert(records)).notes, await index.corpus.count(recent(1))]).toEqual([[], 1]);
});

test('a write is refused while the role time is on a field that is no longer declared', async () => {
  const path = scratch()('renamed-time.db');
  await (await openIndex(path, { fields: { created: 'time' } })).close();
  const index = await opened({ fields: { time: 'time' } }, path);
  const records = [{ id: 'a', text: 'tea', time: new Date() }];
  expect((await failure(index.upsert(records))).hint).toContain("upsert([], { time: 'time' })");
  await index.upsert([], { time: 'time' });
  await index.upsert(records);
  expect(await index.corpus.count(recent(1))).toBe(1);
});

test('delete refuses a doubtful mask, unless it matches nothing', async () => {
  const index = await filled();
  await index.update('a', { meta: { pinned: true } });
  const misspelt = column('meta').at('pined');
  const mask = misspelt.ne(true);
  for (const _ of range(2))
    expect(await failure(index.delete(mask))).toMatchObject({
      code: 'bad_argument',
      message: expect.stringMatching(/3 records.*No row has a value at meta.pined/),
      hint: expect.stringContaining('by their ids'),
    });
  expect(await index.delete(misspelt.eq(true))).toBe(0);
  expect(await index.delete(column('meta').at('pinned').ne(true))).toBe(2);
});
