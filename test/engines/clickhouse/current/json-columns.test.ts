/** The column types JSON, Dynamic and Variant, which only a current server has. */
import { beforeAll, expect, test } from 'vitest';
import { matrixOn, oneNode } from '../../../support/cluster-engine.js';

const contract = {
  R: { kind: 'relation', relation: 'accounts', key: 'id', columns: ['meta', 'value', 'seen', 'either', 'quotas'] },
  E: matrixOn('accounts'),
};
const LARGE_ID = 2n ** 63n + 1n;

beforeAll(async () => {
  const insertRow = (columns: string) => `insert into accounts select ${columns}, [1, 0]`;
  await (await oneNode()).execute(
    "set session_timezone = 'Asia/Tokyo'",
    `create table accounts(id UInt64, meta JSON, value Dynamic, seen Dynamic, either Variant(Int64, String),
      quotas Map(String, Int64), v Array(Float32)) engine = Memory`,
    insertRow(`1, '{"seats": 100, "account": 9007199254740993, "at": "2026-03-04T23:00:00Z", "sizes": [40, 41]}',
      toInt64(100), toDateTime('2026-03-04 18:00:00', 'America/New_York'), toInt64(100), map('disk', 100)`),
    insertRow(`2, '{"seats": 7, "account": 9007199254740992, "at": "2026-03-05T01:00:00.5Z", "sizes": [1]}',
      7.5, toDateTime64('2026-03-05 10:00:00.5', 3, 'Asia/Tokyo'), toInt64(7), map('disk', 7)`),
    insertRow(`${LARGE_ID}, '{"plan": "free"}', 'none', null, 'none', map('cpu', 1)`),
  );
});

const openAccounts = async () => (await oneNode()).open(contract);

test.each([
  ['meta.seats > 50', [1]],
  ['meta.seats == 7', [2]],
  ['meta.sizes == 41', [1]],
  ['meta.account == 9007199254740993', [1]],
  ['meta.plan == free', [LARGE_ID]],
  ['meta.at < "2026-03-05T00:00:00Z"', [1]],
  ['meta.at > "2026-03-05T00:00:00Z"', [2]],
  ['meta.at == "2026-03-04T23:00:00Z"', [1]],
  ['meta.at == "2026-03-05T01:00:00.5Z"', [2]],
  ['value > 50', [1]],
  ['value < 50', [2]],
  ['value == none', [LARGE_ID]],
  ['seen < "2026-03-05T00:00:00Z"', [1]],
  ['seen > "2026-03-04T22:00:00Z"', [1, 2]],
  ['either > 50', [1]],
  ['quotas.disk > 50', [1]],
])('the mask %s', async (mask, expected) => {
  const { rows } = await (await openAccounts()).run(`${mask} ▷ [1, 0]`);
  expect(rows.map(({ id }) => id)).toEqual(expected);
});

test('select gives numbers, large integers, times in UTC and NULL', async () => {
  const select = ['meta.seats', 'meta.account', 'meta.at', 'value', 'seen'];
  const { rows } = await (await openAccounts()).run('[1, 0]', { select });
  expect(rows.map((row) => select.map((field) => row[field]))).toEqual([
    [100, 9007199254740993n, '2026-03-04T23:00:00Z', 100, '2026-03-04T23:00:00Z'],
    [7, 9007199254740992n, '2026-03-05T01:00:00.500000000Z', 7.5, '2026-03-05T01:00:00.500Z'],
    [null, null, null, 'none', null],
  ]);
});

test.each(['meta.at', 'seen'])('decay reads the time in %s', async (field) => {
  const corpus = await (await oneNode()).open({ ...contract, R: { ...contract.R, time: field } });
  const { rows } = await corpus.run(`id == 1 ▷ (decay(1) ⊙ [1, 0])`, { now: '2026-03-05T23:00:00Z' });
  expect(rows).toMatchObject([{ id: 1, score: 0.5 }]);
});

test('the text of a JSON column has numbers, in select and in SQL', async () => {
  const corpus = await openAccounts();
  const { rows } = await corpus.run('top(1, [1, 0])', { select: ['meta'], parse: false });
  expect(JSON.parse(rows[0].meta).seats).toBe(100);
  const result = await corpus.sql('select toString(meta) as text, meta, 1e20 as large from accounts where id = 1');
  expect(result.rows).toMatchObject([
    { text: expect.stringContaining('"seats":100'), meta: { seats: 100, account: 9007199254740993n }, large: 1e20 },
  ]);
});
