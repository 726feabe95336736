/** Paths into JSON columns, and lists, on every engine. */
import { describe, expect, test } from 'vitest';
import { column, parse, print, rows } from '../../src/index.js';
import { corpusOf, failure, fan } from '../support/corpora.js';
import { ENGINES, hasJson } from '../support/servers.js';

const META = [
  { plan: 'pro', seats: 100, loc: { line: 4 }, at: '2026-01-02T00:00:00+02:00', owners: ['ann', 'bo'] },
  { plan: 'free', seats: 'N/A', loc: { line: 2 }, at: '2026-01-01T23:00:00Z', owners: [] },
  { plan: null, seats: 50.5, loc: 7, paid: true, owners: ['bo', 3] },
  { plan: 'Pro', seats: '100', paid: 1, "it's": 'x', 'a.b': 1, a: { b: 2 } },
  null,
];
const TAGS = [['bug', 'ui'], ['bug', 'bug'], [], ['%', 'Bug'], ['docs']];
const TICKETS = fan(5, (id) => ({ meta: META[id], tags: TAGS[id] }));

describe.each(ENGINES.filter(hasJson))('paths on %s', (engine) => {
  test('a value matches only a literal of its own type, and a missing one is NULL', async () => {
    const { ids } = await corpusOf(engine, TICKETS, { types: { 'meta.at': 'time' } });
    for (const [mask, expected] of Object.entries({
      'meta.plan == pro': [0],
      'meta.plan != pro': [1, 2, 3, 4],
      'meta.plan is null': [2, 4],
      'meta.plan ilike "PRO"': [0, 3],
      'meta.seats > 50': [0, 2],
      'meta.seats == "100"': [3],
      'meta.seats in [100, "N/A"]': [0, 1],
      'meta.paid == true': [2],
      'meta.paid == 1': [3],
      'meta.loc.line > 3': [0],
      'meta.loc is not null': [0, 1, 2],
      'meta["a.b"] == 1 & meta.a.b == 2': [3],
      'meta["it\'s"] == x': [3],
      'meta["\') or 1=1 --"] is not null': [],
      'meta.owners == bo': [0, 2],
      'meta.owners > 2': [2],
      'meta.owners[0] == bo': [2],
      'meta.owners is null': [3, 4],
      'count(meta.owners) == 0': [1],
      'meta.at < "2026-01-01T22:30:00Z"': [0],
    }))
      expect(await ids(`${mask} ▷ [1, 0]`), mask).toEqual(expected);
  });

  test('a path stands wherever a column can', async () => {
    const { ids, scores, run, corpus } = await corpusOf(engine, TICKETS);
    expect(await scores('top(3, formula(meta.seats, rows()))')).toEqual([
      [0, 100],
      [2, 50.5],
      [1, 0],
    ]);
    expect(await ids('order(meta.loc.line, [1, 0])')).toEqual([1, 0, 2, 3, 4]);
    expect(await ids('per(meta.plan, 1, [1, 0])')).toEqual([0, 1, 2, 3]);
    expect((await corpus.facets('rows()', ['meta.owners']))['meta.owners'][0]).toEqual({ value: 'bo', count: 2 });
    const [first] = (await run('top(1, [1, 0])', { select: ['meta.loc', 'meta.seats', 'meta.no'] })).rows;
    expect(first).toMatchObject({ 'meta.loc': { line: 4 }, 'meta.seats': 100, 'meta.no': null });
  });

  test('a whole column is selected as its value, or with parse: false as text', async () => {
    const { run } = await corpusOf(engine, TICKETS);
    const first = async (options) => (await run('top(1, [1, 0])', { select: ['meta', 'tags'], ...options })).rows[0];
    expect(JSON.parse((await first({ parse: false })).meta)).toEqual(META[0]);
    expect(await first({})).toMatchObject({ meta: META[0], tags: TAGS[0] });
  });

  test('an integer above 2^53 is selected, compared, grouped and sorted as a bigint', async () => {
    const documents = ['9007199254740993', '9007199254740992', '-9223372036854775808', '1234567890123456'].map(
      (digits) => `{"n":${digits},"nested":{"list":[${digits},0.5,"${digits}"]}}`,
    );
    const { run, ids, corpus } = await corpusOf(
      engine,
      fan(4, (id) => ({ meta: documents[id] })),
      { types: { meta: 'json' } },
    );
    const { rows } = await run('[1, 0]', { select: ['meta', 'meta.n', 'meta.nested'] });
    expect(rows.map((row) => row['meta.n'])).toEqual([2n ** 53n + 1n, 2n ** 53n, -(2n ** 63n), 1234567890123456]);
    const nested = { list: [2n ** 53n + 1n, 0.5, '9007199254740993'] };
    expect(rows[0]).toMatchObject({ meta: { n: 2n ** 53n + 1n, nested }, 'meta.nested': nested });
    expect(await ids('order(meta.n, [1, 0])')).toEqual([2, 3, 1, 0]);
    for (const [mask, expected] of Object.entries({
      'meta.n > 9007199254740992': [0],
      'meta.n <= 9007199254740992': [1, 2, 3],
      'meta.n < -9223372036854775807': [2],
      'meta.n between 9007199254740993 and 9007199254740993': [0],
    }))
      expect(await ids(`${mask} ▷ [1, 0]`), mask).toEqual(expected);
    expect(await ids('per(meta.nested, 1, [1, 0])')).toEqual([0, 1, 2, 3]);
    expect((await corpus.facets('rows()', ['meta.n']))['meta.n']).toHaveLength(4);
  });

  test('a value of a JSON column that is not JSON is selected as it is stored', async () => {
    const stored = fan(2, (id) => ({ meta: ['{"n": 1}', '{"n": 1'][id] }));
    const { run } = await corpusOf(engine, stored, { types: { meta: 'json' } });
    expect((await run('[1, 0]', { select: ['meta'] })).rows.map(({ meta }) => meta)).toEqual([{ n: 1 }, '{"n": 1']);
  });

  test('a path works on a column of text, where plain text has no paths and malformed JSON is refused', async () => {
    const createCorpus = (value: string, type: string) =>
      corpusOf(
        engine,
        fan(3, (id) => ({ extra: ['{"n": 1}', value, '{"n": 2}'][id] })),
        { types: { extra: type } },
      );
    for (const [value, type] of [
      ['n: 1', 'text'],
      ['', 'json'],
    ]) {
      const { run } = await createCorpus(value, type);
      expect(await run('extra.n >= 1 ▷ [1, 0]')).toMatchObject({ rows: [{ id: 0 }, { id: 2 }], warnings: [] });
    }
    for (const [value, type] of [
      ["{'n': 1}", 'text'],
      ['n: 1', 'json'],
    ]) {
      const { run } = await createCorpus(value, type);
      const expected = { code: 'bad_data', message: expect.stringContaining('row 1 is not JSON') };
      expect(await failure(run('extra.n != 1 ▷ [1, 0]'))).toMatchObject(expected);
      expect((await run('top(1, [1, 0])', { select: ['extra.n'] })).rows).toMatchObject([{ 'extra.n': 1 }]);
    }
  });

  test('a JSON array in a column that has no type is tested by its elements', async () => {
    const values = [
      ...Array(20).fill('public'),
      '["private", "a"]',
      'private',
      '["privateer"]',
      '[private]',
      '[1, 100]',
    ];
    const { ids, corpus } = await corpusOf(
      engine,
      fan(25, (id) => ({ labels: values[id], title: values[id] })),
      { types: { title: 'text' } },
    );
    for (const [mask, expected] of Object.entries({
      'labels != private': [22, 23, 24],
      'labels in [a, "[private]"]': [20, 23],
      'contains(labels, private)': [20, 21, 23],
      'labels == \'["privateer"]\'': [22],
      'labels > 50': [24],
      'labels between 40 and 42': [],
      'title == private': [21],
    }))
      expect(await ids(`id >= 20 & ${mask} ▷ [1, 0]`), mask).toEqual(expected);
    expect((await corpus.facets('id >= 20', ['labels'])).labels[0]).toEqual({ value: 'private', count: 2 });
  });

  test('one element or linked row must meet both ends of a range', async () => {
    const sizes = [[1, 100], [1, 41], [40], [], [42, 43]];
    const stored = fan(5, (id) => ({ sizes: sizes[id], meta: { sizes: sizes[id] }, low: 40 }));
    const { ids } = await corpusOf(engine, stored, {
      types: { sizes: 'list' },
      tables: { stock: sizes.flatMap((list, doc) => list.map((size) => ({ doc, size }))) },
      operands: { stock: { kind: 'link', relation: 'stock', key: 'doc', columns: ['size'] } },
    });
    for (const name of ['sizes', 'meta.sizes', 'stock.size']) {
      for (const [mask, expected] of Object.entries({
        [`${name} between 40 and 42`]: [1, 2, 4],
        [`${name} not between 40 and 42`]: [0, 3],
        [`${name} between of(0, low) and 42`]: [1, 2, 4],
        [`40 < ${name} < 42`]: [1],
        [`${name} >= 40 & ${name} <= 42`]: [0, 1, 2, 4],
      })) {
        const tree = parse(`${mask} ▷ [1, 0]`);
        for (const program of [tree, print(tree), JSON.parse(JSON.stringify(tree))])
          expect(await ids(program), mask).toEqual(expected);
      }
      expect(await ids(rows(column(name).between(40, 42)))).toEqual([1, 2, 4]);
      expect(await ids(rows(column(name).between(40, 42, { exclude: 'high' })))).toEqual([1, 2]);
      expect(await ids(`rows(${name} between $a and $b)`, { params: { a: 2, b: 40 } })).toEqual([2]);
    }
  });

  test('two fields compare as text or as numbers, and a path that no row has gives a warning', async () => {
    const pairs = [{ x: 'u', y: 'u' }, { x: 'u', y: 'w' }, { x: 2, y: 10 }, { x: 2, y: '2' }, {}];
    const { ids, run } = await corpusOf(
      engine,
      fan(5, (id) => ({ meta: pairs[id], name: 'w' })),
    );
    expect(await ids('meta.x == (meta.y) ▷ [1, 0]')).toEqual([0]);
    expect(await ids('meta.x < (meta.y) ▷ [1, 0]')).toEqual([1, 2]);
    expect(await ids('name != (meta.y) ▷ [1, 0]')).toEqual([0, 2, 3, 4]);
    expect((await failure(run('rows(meta.x == meta.y)'))).hint).toContain('meta.x == (meta.y)');
    expect((await run('rows(meta.z == 1)')).warnings).toMatchObject([{ message: 'No row has a value at meta.z.' }]);
    expect((await run('rows(meta.x == 1)')).warnings).toEqual([]);
  });

  test('the roles text, time and group may be paths', async () => {
    const R = { kind: 'relation', relation: 'docs', key: 'id', columns: ['meta'], types: { meta: 'json' } };
    const roles = { text: 'meta.plan', time: 'meta.at', group: 'meta.owners[0]' };
    const { ids } = await corpusOf(engine, TICKETS, { operands: { R: { ...R, ...roles } } });
    expect(await ids('minlen(4) ▷ [1, 0]')).toEqual([1]);
    expect(await ids('latest(2, rows())')).toEqual([1, 0]);
    expect(await ids('recent(0.05) ▷ [1, 0]', { now: '2026-01-02' })).toEqual([1]);
  });
});

describe.each(ENGINES)('lists on %s', (engine) => {
  const LISTED = TICKETS.map(({ meta: _, ...row }) => row);

  test('a test holds if it holds for any element', async () => {
    const { ids } = await corpusOf(engine, LISTED);
    for (const [mask, expected] of Object.entries({
      'tags == bug': [0, 1],
      'tags != bug': [2, 3, 4],
      'tags in [ui, docs]': [0, 4],
      'tags not in [ui, docs]': [1, 2, 3],
      '"bug" in tags': [0, 1],
      'contains(tags, bu)': [],
      'tags == "%"': [3],
      'startswith(tags, "d")': [4],
      'tags > "e"': [0],
      'tags is null': [],
      'count(tags) == 2': [0, 1, 3],
    }))
      expect(await ids(`${mask} ▷ [1, 0]`), mask).toEqual(expected);
  });

  test('facets count each element once for each record', async () => {
    const { corpus } = await corpusOf(engine, LISTED);
    expect((await corpus.facets('ids(0, 1)', ['tags'])).tags).toEqual([
      { value: 'bug', count: 2 },
      { value: 'ui', count: 1 },
    ]);
  });

  test('a list is not one value, and the error says what to write', async () => {
    const { run } = await corpusOf(engine, LISTED);
    expect((await failure(run('tags * [1, 0]'))).hint).toContain('count(tags)');
    for (const program of ['rows(len(tags) > 0)', 'rows(tags.length > 0)'])
      expect((await failure(run(program))).hint, program).toContain('count(');
    expect((await failure(run('rows(tags[*] == a)'))).hint).toContain('tags == "…"');
    for (const program of ['per(tags, 1, [1, 0])', 'order(tags, [1, 0])'])
      expect((await failure(run(program))).message, program).toContain('list');
  });
});

test.runIf(!ENGINES.every(hasJson))('a server that cannot read JSON refuses a path before it runs', async () => {
  const { run } = await corpusOf(ENGINES[0], TICKETS);
  expect(await failure(run('meta.plan == pro ▷ [1, 0]'))).toMatchObject({ code: 'inert' });
});

test("SQLite's JSONB is selected as its value, or as JSON text", async () => {
  const { run, execute } = await corpusOf('sql', TICKETS);
  await execute('update docs set meta = jsonb(meta)');
  const { rows } = await run('meta.plan == pro ▷ [1, 0]', { select: ['meta'] });
  expect(rows.map(({ meta }) => meta)).toEqual([META[0]]);
  const unparsed = await run('meta.plan == pro ▷ [1, 0]', { select: ['meta'], parse: false });
  expect(unparsed.rows.map(({ meta }) => JSON.parse(meta))).toEqual([META[0]]);
});

test('a key of any spelling is printed so that it reads back', async () => {
  const keys = ['a b', 'a"b', "a'b", 'a\\b', '$', '0', 'é', '*'];
  const { ids } = await corpusOf(
    'sql',
    fan(keys.length, (id) => ({ meta: { [keys[id]]: 1 } })),
  );
  for (const [id, key] of keys.entries())
    expect(await ids(print(rows(column('meta').at(key).eq(1)).ast)), key).toEqual([id]);
});

test('a column whose name needs backquotes is named in the error', async () => {
  const { run } = await corpusOf(
    'sql',
    fan(1, () => ({ 'mass_(g)': 1, 'bill length': 2, 'a-b': 3 })),
  );
  for (const name of ['mass_(g)', 'bill length', 'a-b'])
    expect((await failure(run(`top(1, ${name} > 5 ▷ [1, 0])`))).hint).toBe(
      `Put the column in backquotes: \`${name}\`.`,
    );
});
