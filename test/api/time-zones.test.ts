import { describe, expect, onTestFinished, test } from 'vitest';
import { corpusOf, failure } from '../support/corpora.js';

describe('a time that a program writes, on a machine in Tokyo', () => {
  async function corpusInTokyo() {
    const { TZ } = process.env;
    process.env.TZ = 'Asia/Tokyo';
    onTestFinished(() => void (TZ === undefined ? delete process.env.TZ : Object.assign(process.env, { TZ })));
    expect(new Date(0).getTimezoneOffset()).toBe(-540);
    const times = ['2026-03-04T00:00:00Z', '2026-03-04T10:00:00Z', '2026-03-04T22:00:00Z'];
    return corpusOf(
      'sql',
      times.map((time, id) => ({ id, vector: [1, 0], time })),
    );
  }

  test.each([
    ['2026-03-04 12:00 AM', 0],
    ['2026-03-03T24:00', 0],
    ['2026-03-04 10:00 AM', 1],
    ['2026-03-04T10:00:00 ', 1],
    ['2026-03-04 10:00:00.0009 UTC', 1],
    ['2026-03-04 5:00 EST', 1],
    ['2026-03-04 12:00 GMT+2', 1],
    ['2026-03-04 15:30+0530', 1],
    ['2026-03-04 11:00:00 GMT+0100 (CET)', 1],
    ['2026-03-04 10:00 UTC (Coordinated Universal Time)', 1],
    ['2026-03-04 10:00:00 +0000 UTC', 1],
    ['2026-03-04, 10:00 UTC', 1],
    ['2026-03-04T11:00:00+01:00[Europe/Paris]', 1],
    ['Wed Mar 04 2026 11:00:00 GMT+0100 (Central European Standard Time)', 1],
    ['Wed, 4 Mar 2026 05:00:00 -0500', 1],
    ['2026-03-04 10:00pm', 2],
    ['1772618400000000000', 1],
  ])('"%s" is UTC unless it names a zone', async (text, id) => {
    const { ids } = await corpusInTokyo();
    expect(await ids(`time == "${text}" ▷ [1, 0]`)).toEqual([id]);
  });

  test.each(['2026-03-04 ', ' 2026-03-04'])('the day "%s" is a day in UTC', async (text) => {
    const { ids } = await corpusInTokyo();
    expect(await ids(`time == "${text}" ▷ [1, 0]`)).toEqual([0, 1, 2]);
  });

  test('so is the option now', async () => {
    const { ids } = await corpusInTokyo();
    expect(await ids('recent(0) ▷ [1, 0]', { now: '2026-03-04 11:00 AM' })).toEqual([2]);
  });

  test.each([
    '2026-03-04 (local)',
    '2026-03-04 13:00 PM',
    '2026-03-04 24:01',
    '2026-03-04 10:60',
    '2026-03-04 10:00 JST',
    '2026-03-04 10:00 (JST)',
    '2026-03-04T10:00[Asia/Tokyo]',
    'Mon Feb 30 2026 10:00:00 GMT+0100 (CET)',
    'Wed Mrz 04 2026 10:00:00 GMT',
  ])('"%s" is refused', async (text) => {
    const { run } = await corpusInTokyo();
    expect((await failure(run(`time == "${text}" ▷ [1, 0]`))).code).toBe('bad_argument');
  });
});
