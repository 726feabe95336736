/** An epoch time is stored as the right year, or refused. */
import { expect, onTestFinished, test } from 'vitest';
import { fromRecords, openIndex, rows } from '../../src/index.js';
import { failure } from '../support/corpora.js';

async function openMemoryIndex(options = {}) {
  const index = await openIndex(':memory:', options);
  onTestFinished(() => index.close());
  return index;
}

const createRecords = (times) => times.map((born, i) => ({ id: `r${i}`, text: 'x', born, meta: { born } }));

async function selectTimes(corpus, name = 'born') {
  return (await corpus.run(rows(), { select: [name] })).rows.map((row) => row[name]);
}

async function upsertTimes(times, indexOptions, options, name = 'born') {
  const index = await openMemoryIndex(indexOptions);
  await index.upsert(createRecords(times), options);
  return selectTimes(index.corpus, name);
}

const WRITERS = {
  'a declared field': (times) => upsertTimes(times, { fields: { born: 'time' } }, {}),
  'a typed column': (times) => upsertTimes(times, {}, { types: { born: 'time' } }),
  'a typed path': (times) => upsertTimes(times, {}, { types: { 'meta.born': 'time' } }, 'meta.born'),
  fromRecords: async (times) => selectTimes(await fromRecords(createRecords(times), { types: { born: 'time' } })),
  async update([born]) {
    const index = await openMemoryIndex({ fields: { born: 'time' } });
    await index.upsert([{ id: 'a', text: 'x' }]);
    await index.update('a', { born });
    return selectTimes(index.corpus);
  },
};

test.each(Object.keys(WRITERS))('%s refuses a number whose unit is ambiguous, and reads any other', async (name) => {
  const writeTimes = WRITERS[name];
  expect((await failure(writeTimes([Date.UTC(1971, 0, 1)]))).message).toMatch(
    /1971-01-01 in epoch milliseconds or 2969/,
  );
  for (const time of [Date.UTC(1970, 0, 15), Date.UTC(1970, 5, 1, 9), Date.UTC(1968, 0, 1), 20260109])
    expect((await failure(writeTimes([time]))).code).toBe('bad_input');
  for (const time of [Date.UTC(2026, 2, 4), Date.UTC(2026, 2, 4) / 1000])
    expect(await writeTimes([time])).toEqual(['2026-03-04']);
  for (const time of [Date.UTC(1960, 0, 1), Date.UTC(1960, 0, 1) / 1000])
    expect(await writeTimes([time])).toEqual(['1960-01-01']);
  expect((await failure(writeTimes([Date.UTC(1968, 0, 1)]))).message).toContain('1968-01-01 in epoch milliseconds');
});

test.each(['a typed column', 'a typed path', 'fromRecords'])(
  'in %s, the other values determine the unit',
  async (name) => {
    const writeTimes = WRITERS[name];
    expect(await writeTimes([Date.UTC(1971, 0, 1), Date.UTC(1990, 0, 1)])).toEqual(['1971-01-01', '1990-01-01']);
    expect(await writeTimes([Date.UTC(1968, 0, 1), Date.UTC(1960, 0, 1)])).toEqual(['1968-01-01', '1960-01-01']);
    expect(await writeTimes([1_728_000_000, 1_728_086_400])).toEqual(['2024-10-04', '2024-10-05']);
  },
);

test.each(['born', 'meta.born'])(
  'the role time on the numbers of %s refuses one that would be misread',
  async (time) => {
    const error = await failure(fromRecords(createRecords([Date.UTC(1971, 0, 1)]), { time }));
    expect(error.message).toContain('1971-01-01 in epoch milliseconds');
  },
);
