/** A JSON key may be user data, so one that holds a `Date` is recorded nowhere outside its record. */
import { readFileSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { algebraTool, fromRecords, openIndex } from '../../src/index.js';
import { scratch } from '../support/corpora.js';

const KEY = 'ann@example.org';
const RECORDS = [
  { id: '1', user: 'ann', text: 'coffee', meta: { seen: { [KEY]: new Date(0) } } },
  { id: '2', user: 'bob', text: 'tea', meta: { count: 1 } },
];

async function createIndexFile() {
  const path = scratch()('keys.db');
  const index = await openIndex(path);
  await index.upsert(RECORDS);
  await index.close();
  return path;
}

function addStoredDatePath(path: string) {
  const database = new Database(path);
  const dates = JSON.stringify([{ column: 'meta', keys: ['seen', KEY], isList: false }]);
  database
    .prepare("update algebra_meta set value = json_set(value, '$.dates', json(?)) where key = 'settings'")
    .run(dates);
  database.close();
  const contract = JSON.parse(readFileSync(`${path}.algebra.json`, 'utf8'));
  contract.operands.R.types[`meta.seen["${KEY}"]`] = 'time';
  writeFileSync(`${path}.algebra.json`, JSON.stringify(contract));
}

test.each([false, true])('delete erases the key (stored as a date path: %s)', async (hasDatePath) => {
  const path = await createIndexFile();
  if (hasDatePath) addStoredDatePath(path);
  const index = await openIndex(path);
  expect(await index.corpus.count(`meta.seen["${KEY}"] == "1970-01-01T01:00:00+01:00"`)).toBe(1);
  await index.delete(['1']);
  expect(await index.corpus.count('user == bob')).toBe(1);
  await index.close();
  expect([path, `${path}.algebra.json`].filter((file) => readFileSync(file).includes(KEY))).toEqual([]);
});

test("within hides whether another tenant's record has the key", async () => {
  const index = await openIndex(await createIndexFile());
  onTestFinished(() => index.close());
  for (const corpus of [index.corpus, await fromRecords(RECORDS)]) {
    const tool = algebraTool(corpus.within('user == bob'));
    const runProgram = async (program: string) => (await tool.execute({ program })).text;
    expect(await runProgram('orient')).not.toContain(KEY);
    for (const key of [KEY, 'zed@example.org'])
      expect(await runProgram(`rows(meta.seen["${key}"] == 5)`)).toContain('No row has a value');
  }
});
