import { spawn } from 'node:child_process';
import { json } from 'node:stream/consumers';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { writeContractFile } from '../../src/contract/file.js';
import { ALGEBRA, algebra, algebraJson } from '../support/commands.js';
import { at, corpusOf, range, scratch } from '../support/corpora.js';

async function database(rows = range(12).map((id) => ({ id, vector: at(1 - id / 20), text: `row ${id}`, stars: id }))) {
  const { path, contract } = await corpusOf('sql', rows);
  writeContractFile(`${path}.algebra.json`, contract);
  return path;
}

test('query prints a table with the text', async () => {
  expect(await algebra(['query', await database(), 'top(2, [1, 0])'])).toEqual({
    status: 0,
    stdout: 'rank  id     score  text\n   1   0  1.000000  row 0\n   2   1  0.950000  row 1\n',
    stderr: '',
  });
});

test('a program with no selection shows 10 rows, and says so', async () => {
  const { stdout, stderr } = await algebra(['query', await database(), '[1, 0]']);
  expect([stdout.trim().split('\n').length, stderr]).toEqual([11, expect.stringContaining('only its first 10 rows')]);
});

test('--json, --select, --param, --offset, --backend and --contract', async () => {
  const path = await database();
  const other = scratch()('other.json');
  writeContractFile(other, {
    V: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' },
    R: { kind: 'relation', relation: 'docs', key: 'id', columns: ['text', 'stars'] },
  });
  const flags = [
    '--select',
    'stars,text',
    '--param',
    'q=[1, 0]',
    '--offset',
    '3',
    '--backend',
    'kernel',
    '--contract',
    other,
  ];
  expect(await algebraJson(['query', path, 'top(1, V @ $q)', ...flags])).toMatchObject({
    rows: [{ id: 3, rank: 4, stars: 3, text: 'row 3' }],
    warnings: [],
    stats: { backend: 'kernel', scans: 1, scored: 12 },
  });
});

test('an id past 2^53 is a string in JSON', async () => {
  const path = await database([{ id: 2n ** 53n + 1n, vector: [1, 0] }]);
  expect((await algebraJson(['query', path, 'top(1, [1, 0])'])).rows[0].id).toBe('9007199254740993');
});

test('a piped program may be UTF-8 or UTF-16, with a byte-order mark and CRLF', async () => {
  const [path, text] = [await database(), '\ufeffs = [1, 0]\r\nτ₁(s)\r\n'];
  for (const input of [text, Buffer.from(text, 'utf16le')])
    expect((await algebraJson(['query', path, '-'], { input })).rows).toHaveLength(1);
  expect((await algebraJson(['query', path, '-'], { input: Buffer.from('\nkw(café)', 'latin1') })).error.message).toBe(
    'Standard input, line 2: this is not UTF-8 text.',
  );
});

test.each(['query', 'explain', 'sql'])('%s refuses an oversized standard input before it ends', async (command) => {
  const child = spawn(process.execPath, [ALGEBRA, command, await database(), '-', '--json']);
  child.stdin.on('error', () => undefined).write(Buffer.alloc(3 * 2 ** 20, ' '));
  expect(await json(child.stdout)).toMatchObject({ error: { code: 'limit' } });
});

test('a fault in the program or the input is status 2, and any other is 1', async () => {
  const path = await database();
  const wrong = await algebra(['query', path, 'top(1, E @ q)', '--json']);
  expect([wrong.status, JSON.parse(wrong.stdout)]).toEqual([
    2,
    {
      error: {
        code: 'unknown_name',
        message: 'The contract declares no operand q.',
        hint: expect.any(String),
        span: { start: 11, end: 12 },
      },
    },
  ]);
  for (const args of [
    ['query', 'absent.db', '[1]'],
    ['query', path],
    ['query', path, '[1, 0]', '--param', 'q'],
    ['qeury'],
    ['sql', path, 'delete from docs'],
    [],
  ])
    expect(await algebra(args)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/^error\[|^Usage/),
    });
  const writer = new Database(path).exec('begin exclusive');
  expect(await algebra(['orient', path])).toMatchObject({ status: 1, stderr: expect.stringContaining('error[busy]') });
  writer.close();
});

test('orient, explain and sql print for a reader', async () => {
  const path = await database();
  const orient = (await algebra(['orient', path])).stdout;
  expect(orient).toMatch(/^matrix +E +docs\(id, vector\) +ok$/m);
  expect((await algebra(['query', path, 'orient'])).stdout).toBe(orient);
  expect((await algebra(['explain', path, 'top(1, [1, 0])'])).stdout).toMatch(
    /^Program\n.*^Plan\n.*^Rules\n.*^SQL\n.*vec_distance_cosine/ms,
  );
  expect((await algebra(['sql', path, "select text from algebra('top(1, [0, 1])') join docs using (id)"])).stdout).toBe(
    'text\nrow 11\n',
  );
});

test('query answers count and facets, and refuses a flag that they would ignore', async () => {
  const path = await database();
  expect((await algebra(['query', path, 'count(stars >= 9)'])).stdout).toBe('count\n    3\n');
  expect(JSON.parse((await algebra(['query', path, 'facets(stars, top(1, [1, 0]))', '--json'])).stdout)).toEqual({
    rows: [{ column: 'stars', value: 0, count: 1 }],
    warnings: [],
  });
  expect((await algebra(['query', path, 'count(rows())', '--offset', '1'])).stderr).toContain('do not take --offset');
});
