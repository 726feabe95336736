/** The ids of a file that were written as floating-point numbers, and the fields that a file must have. */
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test, vi } from 'vitest';
import { failure, range } from '../support/corpora.js';
import { indexFile, jsonLines } from '../support/index-files.js';

const toCsv = (ids: string[]) => `ID;text\n${ids.map((id) => `${id};t\n`).join('')}`;
const toParquet = (ids: number[]) =>
  Buffer.from(
    parquetWriteBuffer({
      columnData: [
        { name: 'id', data: ids, type: 'DOUBLE' },
        { name: 'text', data: ids.map(String) },
      ],
    }),
  );

test.each([
  ['a.csv', toCsv(['1.0', '2.0'])],
  ['a.csv', toCsv(['1', '2,00'])],
  ['a.csv', toCsv(['1.000000000000000000e+00', '2e+00'])],
  ['a.jsonl', '{"id": 1.0, "text": "t"}\n{"id": 2.0, "text": "t"}'],
  ['a.json', '[{"id": 1.0, "text": "t"}, {"id": 2.0, "text": "t"}]'],
  ['a.json', '{"text": {"1.0": "t", "2.0": "t"}}'],
  ['a.parquet', toParquet([1, 2])],
])('integer ids written as floating-point numbers are 1 and 2: %s %#', async (name, content) => {
  expect((await indexFile(name, content)).column('id')).toEqual(['1', '2']);
});

test.each([[['1.0', '1.1', '1.10']], [['1.0', 'a']], [['1.0', '007']], [['999', '1.000']], [['1E5', '12e345']]])(
  'the ids %j stay as written',
  async (ids) => {
    expect((await indexFile('a.csv', toCsv(ids))).column('id')).toEqual(ids);
  },
);

test('ids that are stored as written keep that spelling, unless prune replaces them', async () => {
  const { add, column } = await indexFile('a.csv', toCsv(['1.0', '2.0']), { types: { id: 'text' } });
  expect(await add('a.csv')).toMatchObject({ added: 0, unchanged: 2 });
  expect(await add('a.csv', { prune: true })).toMatchObject({ added: 2, deleted: 2 });
  expect(column('id')).toEqual(['1', '2']);
});

test('ids that are declared as text stay as written', async () => {
  const ids = ['1.0', '1.2E+15'];
  expect((await indexFile('a.csv', toCsv(ids), { types: { id: 'text' } })).column('id')).toEqual(ids);
  expect((await indexFile('a.jsonl', jsonLines({ id: '1.0', text: 't' }))).column('id')).toEqual(['1.0']);
});

test.each([
  ['a.csv', toCsv(['1', '1.23457E+15'])],
  ['a.csv', toCsv(['1', '1,23457E+11'])],
  ['a.csv', toCsv(['1.0', '1.2345678901234568e+18'])],
  ['a.csv', toCsv(['1.0', '9007199254740992.0'])],
  ['a.jsonl', '{"id": 1, "text": "t"}\n{"id": 1.2345678901234568e+18, "text": "t"}'],
  ['a.parquet', toParquet([1, 2 ** 60])],
])('an id that has lost digits is a bad row: %s %#', async (name, content) => {
  expect((await failure(indexFile(name, content))).message).toMatch(/(?:line|row) \d: the id .* has lost digits/);
  expect((await indexFile(name, content, { skipBadRows: true })).column('id')).toEqual(['1']);
});

const RECORDS = range(3000).map((id) => ({ id, body: 'some words', meta: { text: 'nested' } }));
const LARGE_FILES = {
  'a.csv': `id,body\n${RECORDS.map(({ id, body }) => `${id},${body}\n`).join('')}`,
  'a.jsonl': jsonLines(...RECORDS),
  'a.json': JSON.stringify(RECORDS),
};

test.each([
  [{}, 'there is no field called text'],
  [{ text: ['body', 'title'] }, 'there is no field called title'],
  [{ text: 'body', vector: 'values' }, 'there is no field called values'],
  [{ text: 'body', time: 'created' }, 'time names created'],
  [{ text: 'body', types: { year: 'text' } }, 'types names year'],
])('a missing field is refused before the records are spooled: %j', async (options, message) => {
  for (const [name, content] of Object.entries(LARGE_FILES)) {
    const onProgress = vi.fn();
    expect((await failure(indexFile(name, content, { ...options, onProgress }))).message).toContain(message);
    expect(onProgress).not.toHaveBeenCalled();
  }
});

test('a field that only a later record has, or only the database, is not missing', async () => {
  const json = jsonLines({ id: 1 }, { id: 2, Text: 't', 'Created At': '2026-01-02' });
  const { add, write, column } = await indexFile('a.jsonl', json, { time: 'created_at' });
  write({ 'b.csv': 'id,text\n3,u' });
  await add('b.csv', { time: 'created_at' });
  expect(column('text')).toEqual([null, 't', 'u']);
});
