/** Times in the forms in which they are stored and written. */
import { describe, expect, test } from 'vitest';
import { column, param, vector } from '../../src/index.js';
import { at, corpusOf, failure, fan } from '../support/corpora.js';
import { ENGINES, hasJson, SERVERS } from '../support/servers.js';

const MOMENTS = ['2020-06-01T00:00:00Z', '2026-01-01T00:00:00Z', '2026-01-01T10:00:00.123Z', '2026-01-02T00:00:00Z'];
const S = '(E @ [1, 0])';
const now = '2026-01-03';
const FORMS = {
  seconds: (ms) => ms / 1000,
  milliseconds: (ms) => ms,
  microseconds: (ms) => BigInt(ms) * 1000n + 999n,
  nanoseconds: (ms) => BigInt(ms) * 1_000_000n,
  'digits as text': (ms) => String(ms),
  'ISO text': (ms) => new Date(ms).toISOString(),
  'text with a space for the T': (ms) => new Date(ms).toISOString().replace('T', ' ').replace('Z', ''),
  'padded text': (ms) => ` ${new Date(ms).toISOString()} `,
};

/** `time` has the role, and so the type. The contract gives `updated` no type. */
const rowsIn = (form: string) =>
  MOMENTS.map((moment, id) => {
    const stored = FORMS[form](Date.parse(moment));
    return { id, vector: at(1 - id / 10), time: stored, updated: stored };
  });

describe.each(ENGINES)('%s', (engine) => {
  test.each(Object.keys(FORMS))('a time that is stored as %s compares by its moment', async (form) => {
    const { corpus, ids, scores } = await corpusOf(engine, rowsIn(form));
    expect(await ids('recent(30) ▷ [1, 0]', { now })).toEqual([1, 2, 3]);
    expect(await ids('latest(2, [1, 0])')).toEqual([3, 2]);
    expect(await scores('top(1, decay(1) ⊙ [1, 0])', { now })).toEqual([[3, 0.35]]);
    const all = corpus.operands.E.mm(vector([1, 0]));
    for (const each of [column('time'), column('updated')]) {
      const date = new Date(MOMENTS[2]);
      expect(await ids(each.gte(date).restrict(all))).toEqual([2, 3]);
      expect(await ids(each.lt(date).restrict(all))).toEqual([0, 1]);
      expect(await ids(each.eq(date).restrict(all))).toEqual([2]);
      expect(await ids(each.ne(date).restrict(all))).toEqual([0, 1, 3]);
      expect(await ids(each.in([date, new Date(MOMENTS[0])]).restrict(all))).toEqual([0, 2]);
    }
  });

  test.each(['seconds', 'nanoseconds', 'ISO text'])(
    'a day alone meets a column of %s that has no type',
    async (form) => {
      const { ids } = await corpusOf(engine, rowsIn(form));
      expect(await ids('updated >= "2026-01-01" & updated < "2026-01-02" ▷ [1, 0]')).toEqual([1, 2]);
    },
  );

  test('in a column with no type, what is not a time still compares as it is stored', async () => {
    const rows = ['2026-01-01 10:00', 'never', '', null].map((label, id) => ({ id, vector: at(1 - id / 10), label }));
    const { ids } = await corpusOf(engine, rows);
    expect(await ids('label >= "2026-01-01T09:00:00Z" ▷ [1, 0]')).toEqual([0, 1]);
    expect(await ids('label < "2026-01-01T09:00:00Z" ▷ [1, 0]')).toEqual([2]);
    expect(await ids('label in ["2026-01-01T10:00:00Z", never] ▷ [1, 0]')).toEqual([0, 1]);
  });

  const corpusWith = (name: string, values: unknown[]) =>
    corpusOf(
      engine,
      fan(values.length, (id) => ({ [name]: values[id] })),
    );

  test('text in a column with no type keeps its digits past the millisecond, in any zone', async () => {
    const { ids } = await corpusWith('t', [
      '2026-03-04T10:00:00Z',
      '2026-03-04T10:00:00.000100Z',
      '2026-03-04 12:00:00.0001+02:00',
      '2026-03-04T10:00:00.000100001Z',
      '2026-03-04T10:00:00.000900Z',
      '2026-03-04T10:00:00.001Z',
      '1969-12-31T23:59:59.9995Z',
      null,
    ]);
    for (const [mask, kept] of [
      ['t > "2026-03-04T10:00:00.000100Z"', [3, 4, 5]],
      ['t >= "2026-03-04T10:00:00.000100Z"', [1, 2, 3, 4, 5]],
      ['t == "2026-03-04T10:00:00.000100Z"', [1, 2]],
      ['t != "2026-03-04T10:00:00.000100Z"', [0, 3, 4, 5, 6, 7]],
      ['t < "2026-03-04T10:00:00.000900Z"', [0, 1, 2, 3, 6]],
      ['t <= "2026-03-04T10:00:00Z"', [0, 6]],
      ['t < "1969-12-31T23:59:59.9996Z"', [6]],
      ['t in ["2026-03-04T10:00:00.0009Z", "2026-03-04T10:00:00.001100Z", "2026-03-04 10:00"]', [0, 4]],
    ])
      expect(await ids(`${mask} ▷ ${S}`), mask).toEqual(kept);
  });

  test.each(['time', 'updated'])('%s can be compared with what String(date) and toUTCString give', async (name) => {
    const { ids } = await corpusOf(engine, rowsIn('ISO text'));
    for (const text of ['Fri Jan 02 2026 01:00:00 GMT+0100 (CET)', 'Fri, 02 Jan 2026 00:00:00 GMT'])
      expect(await ids(`${name} == "${text}" ▷ ${S}`), text).toEqual([3]);
  });

  /** In each, the first is before 2026, the second is the start of 2026, and the third is after 4 March 2026. */
  const CALENDAR_NUMBERS = [
    ['a year', [2020, 2026, 2027]],
    ['YYYYMM', [202512, 202601, 202604]],
    ['YYYYMMDD', [20251231, 20260101, 20260305]],
    ['YYYYMMDD', ['20251231', '20260101', '20260305']],
    ['YYYYMMDD', [0, 20260101, 99991231]],
    ['YYYYMMDDhhmm', [202512312359, 202601010000, 202603050000]],
    ['YYYYMMDDhhmmss', ['20251231235959', '20260101000000', '20260305000001']],
    ['a Julian day', [2461041.25, 2461041.5, 2461104.75]],
  ];
  const OTHER_COUNTS = [
    ['serial date', [46022, 46023, 46086]],
    ['.NET ticks', [637000000000000000n, 639028224000000000n, 639082656000000000n]],
    ['FILETIME', [132000000000000000n, 134116992000000000n, 134171424000000000n]],
    ['YYYYMMDD', [7, 20260101, 20260305]],
  ];

  test.each(CALENDAR_NUMBERS)(
    'a column of %s that has no type is compared with a date by its moment: %j',
    async (_, values) => {
      const { corpus, run } = await corpusWith('day', [...values, null]);
      const all = corpus.operands.E.mm(vector([1, 0]));
      for (const [program, kept] of [
        [column('day').gte(new Date('2026-01-01')).restrict(all), [1, 2]],
        [column('day').eq(new Date('2026-01-01')).restrict(all), [1]],
        [column('day').lt(new Date('2026-01-01T00:00:00.001Z')).restrict(all), [0, 1]],
        [column('day').gte(new Date('2026-03-04T10:00:00Z')).restrict(all), [2]],
        [`day < "2026-03-04" ▷ ${S}`, [0, 1]],
        [`day > "0900-01-01T10:00Z" & id > 0 ▷ ${S}`, [1, 2]],
      ])
        expect(await run(program), `${program}`).toMatchObject({ rows: kept.map((id) => ({ id })), warnings: [] });
    },
  );

  test.each(OTHER_COUNTS)('a column that may hold %s is not compared with a date', async (name, values) => {
    for (const field of ['day', 'time']) {
      const { run } = await corpusWith(field, values);
      const expected = { code: 'bad_data', message: expect.stringContaining(name) };
      expect(await failure(run(`${field} >= "2026-01-01" ▷ ${S}`))).toMatchObject(expected);
    }
  });

  test.each(CALENDAR_NUMBERS)(
    'a time that is stored as %s is compared and sorted as a date: %j',
    async (name, values) => {
      const { run, ids } = await corpusWith('time', values);
      for (const [program, expected] of Object.entries({
        'rows(time >= "2026-01-01")': [1, 2],
        'rows(time == "2026-01-01")': [1],
        'rows(time <= "9999")': [0, 1, 2],
        'rows(time < 1767225600)': [0],
        'rows(recent(2))': [1, 2],
        'rows(recent(1.5))': [2],
        'rows(time > of(1, time))': [2],
        'rows(time <= (time))': [0, 1, 2],
        'latest(2, rows())': [2, 1],
        'order(time desc, rows())': [2, 1, 0],
      }))
        expect(await ids(program, { now }), program).toEqual(expected);
      for (const program of [`decay(30) ⊙ ${S}`, 'rows(age() < 7)', 'order(age(time), rows())'])
        expect(await failure(run(program, { now })), program).toMatchObject({
          code: 'bad_data',
          message: expect.stringContaining(name),
          hint: expect.stringContaining('ISO 8601'),
        });
    },
  );

  test('dates such as 20260109 among other times are compared as dates or refused, and are not sorted', async () => {
    const withText = await corpusWith('time', ['20260109', '2026-01-05', '2025-01-01']);
    expect(await withText.ids('rows(recent(7))', { now: '2026-01-10' })).toEqual([0, 1]);
    expect(await failure(withText.run('latest(1, rows())'))).toMatchObject({ code: 'bad_data' });
    const withEpoch = await corpusWith('time', [20260109, 1767225600]);
    for (const program of ['rows(recent(7))', 'latest(1, rows())', 'order(time, rows())'])
      expect(await failure(withEpoch.run(program)), program).toMatchObject({ code: 'bad_data' });
  });

  test.each([
    ['before March 1973', [Date.UTC(1971, 0, 1), Date.UTC(2026, 0, 1)]],
    ['before March 1973', [Date.UTC(1968, 0, 1), Date.UTC(2026, 0, 1)]],
    ['9999', [1767225600, 253402300799]],
  ])('an epoch time whose size gives the wrong unit is refused: %s', async (description, values) => {
    const { run } = await corpusWith('time', values);
    for (const program of ['rows(recent(7))', 'rows(time < "2000")', 'latest(1, rows())'])
      expect(await failure(run(program)), program).toMatchObject({
        code: 'bad_data',
        message: expect.stringContaining(description),
      });
  });

  test('epoch times that look like years are epoch times if the clock is as small', async () => {
    const { ids, scores } = await corpusWith('time', [1500, 2000]);
    expect(await ids('rows(recent(0.001))', { now: 2050 })).toEqual([1]);
    expect(await scores('top(1, formula(decay(1), rows()))', { now: 2000 })).toEqual([[1, 1]]);
  });

  test('a Julian day that is compared with another is right, and gives no warning', async () => {
    const { run } = await corpusWith('time', [2461041.25, 2461104.75]);
    expect(await run(`time > 2461100.5 ▷ ${S}`)).toMatchObject({ rows: [{ id: 1 }], warnings: [] });
  });

  test.each([[[1, 2, 3]], [[100, 1000, 2000]], [[0, 86_400, 28 * 86_400]]])(
    'the small epoch times %j give no warning',
    async (values) => {
      for (const name of ['time', 'updated']) {
        const { run } = await corpusWith(name, values);
        const last = new Date(1000 * values[2]).toISOString();
        expect(await run(`${name} < "${last}" ▷ ${S}`)).toMatchObject({ rows: [{ id: 0 }, { id: 1 }], warnings: [] });
      }
    },
  );

  test("another tenant's times are not examined", async () => {
    const { corpus } = await corpusWith('time', [5, 20260304]);
    expect((await corpus.within('id == 0').run(`time < "2026" ▷ ${S}`)).rows).toMatchObject([{ id: 0 }]);
  });

  test('the end of the year 9999 in milliseconds is still in the future', async () => {
    const { ids } = await corpusOf(engine, [{ id: 1, vector: [1, 0], time: Date.UTC(9999, 11, 31) }]);
    expect(await ids('recent(1) ▷ [1, 0]')).toEqual([1]);
  });

  test('stored text with PM is read as UTC or refused', async () => {
    const { ids } = await corpusOf(engine, [{ id: 1, vector: [1, 0], time: '2026-03-04 10:00 PM' }]);
    const outcome = await ids('time == "2026-03-04T22:00:00Z" ▷ [1, 0]').catch((error) => error.code);
    expect([[1], 'bad_data']).toContainEqual(outcome);
  });

  /** The instants on each side of the ends of 4 March 2026, and then the last of that month and of that year. */
  const AROUND_DAY = [
    '2026-03-03T23:59:59.999Z',
    '2026-03-04T00:00:00Z',
    '2026-03-05T01:59:59.999+02:00',
    '2026-03-04T19:00:00-05:00',
    '2026-03-31T23:59:59Z',
    '2026-12-31T23:59:59Z',
    '2027-01-01T00:00:00Z',
  ];
  const PERIOD_TESTS = {
    '== "2026-03-04"': [1, 2],
    '!= "2026-03-04"': [0, 3, 4, 5, 6],
    '< "2026-03-04"': [0],
    '<= "2026-03-04"': [0, 1, 2],
    '> "2026-03-04"': [3, 4, 5, 6],
    '>= "2026-03-04"': [1, 2, 3, 4, 5, 6],
    '<= $day': [0, 1, 2],
    '== "2026-03"': [0, 1, 2, 3, 4],
    '<= "2026"': [0, 1, 2, 3, 4, 5],
    '> "2026"': [6],
    'in ["2026-03-03", "2027", "2026-03-04T00:00:00Z"]': [0, 1, 6],
    'in ["2020-01-01", "2021-01", "2022-01-01", "2026-03-04", "2026-12", "2028-01-01"]': [1, 2, 5],
    'between "2026-03-04" and "2026-03"': [1, 2, 3, 4],
  };

  test('a day, a month or a year stands for the whole period, in every kind of field', async () => {
    const stored = fan(7, (id) => {
      const time = AROUND_DAY[id];
      const nested = hasJson(engine) && { meta: { typed: time, untyped: time } };
      return { time, epoch: Date.parse(time), untyped: time, label: time, list: [time], ...nested };
    });
    const { ids, corpus } = await corpusOf(engine, stored, {
      types: { epoch: 'time', label: 'text', 'list[]': 'time', ...(hasJson(engine) && { 'meta.typed': 'time' }) },
      tables: { events: AROUND_DAY.map((at, doc) => ({ doc, at })) },
      operands: { events: { kind: 'link', relation: 'events', key: 'doc', columns: ['at'] } },
    });
    const paths = hasJson(engine) ? ['meta.typed', 'meta.untyped'] : [];
    for (const field of ['time', 'epoch', 'untyped', 'label', 'list', 'events.at', ...paths]) {
      for (const [comparison, expected] of Object.entries(PERIOD_TESTS)) {
        const program = `${field} ${comparison} ▷ ${S}`;
        const params = comparison.includes('$') ? { day: '2026-03-04' } : {};
        expect(await ids(program, { params }), program).toEqual(expected);
      }
      const untilMidnight = column(field).lte(new Date('2026-03-04'));
      expect(await ids(untilMidnight.restrict(corpus.operands.E.mm(vector([1, 0])))), field).toEqual([0, 1]);
    }
  });

  test('text that has no type is compared with a day, whether it is far from that day, near it, or padded', async () => {
    const values = ['2020-01-01', ' 2030-01-01', '2026-03-05T00:30:00+14:00', '2026-03-04 noon', '2030-01-01', 'never'];
    const { ids } = await corpusWith('day', values);
    expect(await ids(`day <= "2026-03-04" ▷ ${S}`)).toEqual([0, 2, 3]);
    expect(await ids(`day > "2026-03-04" ▷ ${S}`)).toEqual([1, 4, 5]);
    expect(await ids(`day == "2030-01" ▷ ${S}`)).toEqual([1, 4]);
  });

  test('a day with a zone is the whole day in that zone', async () => {
    const times = ['2026-03-03T23:00:00Z', '2026-03-04T15:00:00Z', '2026-03-05T03:00:00Z'];
    const { ids } = await corpusOf(
      engine,
      fan(3, (id) => ({ time: times[id], untyped: times[id] })),
      { operands: { m: { kind: 'mask', relation: 'docs', key: 'id', selector: { time: '2026-03-04 EST' } } } },
    );
    const alternateDays = ['04', '06', '08', '10', '12'].map((day) => `"2026-03-${day} EST"`);
    for (const field of ['time', 'untyped']) {
      expect(await ids(`${field} <= "2026-03-04Z" ▷ ${S}`)).toEqual([0, 1]);
      expect(await ids(`${field} == "2026-03-04+02:00" ▷ ${S}`)).toEqual([0, 1]);
      expect(await ids(`${field} > "2026-03-04 GMT+2" ▷ ${S}`)).toEqual([2]);
      expect(await ids(`${field} in [${alternateDays}] ▷ ${S}`)).toEqual([1, 2]);
    }
    expect(await ids(`m ▷ ${S}`)).toEqual([1, 2]);
  });

  test('one element or linked row must be in the period', async () => {
    const times = ['2026-03-01T10:00:00Z', '2026-03-09T10:00:00Z'];
    const { ids } = await corpusOf(engine, [{ id: 0, vector: [1, 0], list: times }], {
      tables: { events: times.map((at) => ({ doc: 0, at })) },
      operands: { events: { kind: 'link', relation: 'events', key: 'doc', columns: ['at'], types: { at: 'time' } } },
    });
    for (const field of ['list', 'events.at']) {
      expect(await ids(`${field} == "2026-03-04" ▷ ${S}`)).toEqual([]);
      expect(await ids(`${field} == "2026-03-09" ▷ ${S}`)).toEqual([0]);
    }
  });

  test('a day in a selector keeps the whole day', async () => {
    const { ids } = await corpusOf(
      engine,
      fan(7, (id) => ({ time: AROUND_DAY[id] })),
      { operands: { m: { kind: 'mask', relation: 'docs', key: 'id', selector: { time: '2026-03-04' } } } },
    );
    expect(await ids(`m ▷ ${S}`)).toEqual([1, 2]);
  });

  test.runIf(engine in SERVERS)("a day is the whole day in a server's own time type", async () => {
    const server = await SERVERS[engine]();
    const times = ['2026-03-03T23:59:59Z', '2026-03-04T15:00:00Z', '2026-03-05T00:00:00Z'];
    const rows = times.map((time, id) => [id, time, at(1 - id / 10)]);
    await server.create('visits', { id: 'int4 primary key', seen: 'timestamptz', v: 'vector' }, rows);
    const table = { relation: 'visits', key: 'id' };
    const corpus = await server.open({
      R: { kind: 'relation', ...table, columns: 'seen' },
      E: { kind: 'matrix', ...table, columns: 'v' },
      m: { kind: 'mask', ...table, selector: { seen: '2026-03-04' } },
    });
    for (const mask of ['m', 'seen == "2026-03-04"', 'seen > "2026-03-03" & seen <= "2026-03-04"'])
      expect((await corpus.run(`${mask} ▷ ${S}`)).rows, mask).toMatchObject([{ id: 1 }]);
    await corpus.close();
  });

  test('four digits are not a year to a number or an id', async () => {
    const rows = ['2026', '2026-03-04', '1772600000'].map((id, i) => ({ id, vector: at(1 - i / 10), code: id }));
    const { ids } = await corpusOf(engine, rows);
    expect(await ids(`code == "2026" ▷ ${S}`)).toEqual(['2026', '2026-03-04']);
    expect(await ids(`id == "2026" ▷ ${S}`)).toEqual(['2026']);
  });

  test('two spellings of an instant are one group, and text with zones sorts by instant', async () => {
    const times = ['2026-03-04T12:00:00+02:00', '2026-03-04 10:00:00', '2026-03-04T11:00:00Z'];
    const { ids, scores, corpus } = await corpusOf(
      engine,
      fan(3, (id) => ({ time: times[id], updated: times[id] })),
    );
    expect(await ids(`per(time, 1, ${S})`)).toEqual([0, 2]);
    expect(await ids(`expand(time, top(1, ${S}))`)).toEqual([0, 1]);
    expect((await scores(`grouped(time, count, ${S})`)).map(([, count]) => count)).toEqual([2, 2, 1]);
    expect((await corpus.facets('rows()', ['time'])).time.map(({ count }) => count)).toEqual([2, 1]);
    expect(await ids(`order(updated, ${S})`)).toEqual([0, 1, 2]);
  });

  test('digits past the millisecond are dropped on both sides, and an offset may be short', async () => {
    const times = ['2026-01-08T10:00:00.123756Z', '2026-01-08 23:59:59.999999999', '2026-01-08T12:00:00.1239+0200'];
    const { ids } = await corpusOf(
      engine,
      fan(3, (id) => ({ time: times[id] })),
    );
    const kept = (mask: string) => ids(`${mask} ▷ ${S}`);
    expect([await kept(`time == "${times[0]}"`), await kept(`time > "${times[0]}"`)]).toEqual([[0, 2], [1]]);
    expect(await kept('time < "2026-01-09"')).toEqual([0, 1, 2]);
    expect(await kept('time == "2026-01-08T12:00:00.123+02"')).toEqual([0, 2]);
  });

  test('a day that the calendar lacks is an error that names its row', async () => {
    const withTime = (time: string) => corpusWith('time', ['2000-02-29', time]);
    for (const time of ['2026-02-30', '2100-02-29T10:00:00Z', '2026-04-31'])
      expect((await failure((await withTime(time)).run(`recent(9) ▷ ${S}`))).message).toContain(
        `"${time}" as the time of row 1`,
      );
    const { ids, run } = await withTime('2024-02-29');
    expect(await ids(`time > "2001" ▷ ${S}`)).toEqual([1]);
    expect((await failure(run(`time > "2026-02-30" ▷ ${S}`))).code).toBe('bad_argument');
  });

  test.each([
    ['2026-03-14 10:00:00', '2026-03-14T20:00:00+02:00', '2026-03-15'],
    [1773482400, 1773511200000, 1773532800],
  ])('a time compares by its moment, however it is stored: %s', async (...times) => {
    const t = await corpusOf(
      engine,
      fan(4, (id) => ({ time: times[id] })),
    );
    const kept = (mask: string) => t.ids(`(${mask}) ▷ ${S}`);
    expect(await kept('time >= "2026-03-14 12:00"')).toEqual([1, 2]);
    expect(await kept('time == "2026-03-14T12:00:00+02:00"')).toEqual([0]);
    expect(await kept('time in ["2026-03-15T00:00:00.000Z", 1773511200]')).toEqual([1, 2]);
    expect([await kept('time < "2020"'), await kept('time != "2026-03-15"')]).toEqual([[], [0, 1, 3]]);
    expect(
      await t.ids(
        column('time')
          .gte(new Date('2026-03-15'))
          .restrict(t.corpus.operands.E.mm(param('q'))),
        { params: { q: [1, 0] } },
      ),
    ).toEqual([2]);
    for (const value of ['"3/14/2026"', '2026'])
      expect((await failure(kept(`time > ${value}`))).code).toBe('bad_argument');
  });
});
