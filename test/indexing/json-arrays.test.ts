/** JSON files that are parsed as a stream of tokens. */
import { expect, test } from 'vitest';
import { failure, range } from '../support/corpora.js';
import { indexFile } from '../support/index-files.js';

test('an array keeps large integers, escapes and wrapped values, and reads NaN as NULL outside strings', async () => {
  const json = `[ // export
    {"id": 9007199254740993, "text": "NaN \\"-Infinity\\u00e9", "NaN": NaN, "n": -Infinity, "m": {"$numberInt": "3"}},
  ]`;
  expect((await indexFile('a.json', json)).rows()).toEqual([
    { id: '9007199254740993', text: 'NaN "-Infinityé', nan: null, n: null, m: 3 },
  ]);
});

test('-Infinity is recognised where it spans two reads', async () => {
  for (const prefixLength of range(9)) {
    const json = `${'[{"id": 1, "text": "t", "n":'.padEnd(65_536 - prefixLength)}-Infinity}]`;
    expect((await indexFile('a.json', json)).column('n')).toEqual([null]);
  }
});

test.each([
  ['[\n{"id": 1, "text": "t"},\n{"id": 2,\n text}]', 'line 4: this is not JSON'],
  ['[\n{"id": 1, "text": "t"},\n"x"]', 'line 3: expected a record in { }, but found a JSON string'],
  [`[\n{"id": 1, "text": "t", "x": ${'['.repeat(200)}`, 'line 2: it is nested more than 100 levels'],
])('an error names its line: %#', async (json, message) => {
  expect((await failure(indexFile('a.json', json))).message).toContain(message);
});

test('a bad line of JSON Lines can be skipped in a file named .json', async () => {
  const json = '{"id": 1, "text": "t"}\n{"id": 2, text}\n{"id": 3, "text": "t"}\n';
  expect((await indexFile('a.json', json, { skipBadRows: true })).column('id')).toEqual(['1', '3']);
});
