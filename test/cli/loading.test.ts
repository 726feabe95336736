/** What the command and the library load before they are used. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { writeContractFile } from '../../src/contract/file.js';
import { algebra } from '../support/commands.js';
import { corpusOf } from '../support/corpora.js';

/** The modules that a compiled module imports statically, directly or not. */
function loadedBy(entry: string) {
  const { inputs } = buildSync({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    metafile: true,
    write: false,
  }).metafile;
  const loaded = new Set([entry]);
  for (const path of loaded)
    for (const each of inputs[path]?.imports ?? []) if (each.kind === 'import-statement') loaded.add(each.path);
  return [...loaded];
}

test('importing the library loads no file reader, evaluation, MCP server or server engine', () => {
  const loaded = loadedBy('dist/src/index.js');
  expect(loaded).toContain('dist/src/api/open.js');
  const deferred =
    /indexing\/read\/|evaluation\/(?!index)|mcp|modelcontext|csv-parse|markdown-it|(?:postgres|clickhouse)\/engine/;
  expect(loaded.filter((path) => deferred.test(path))).toEqual([]);
});

test("the command's entry point imports no other file until a command runs", () => {
  expect(loadedBy('dist/src/cli/main.js').filter((path) => !path.startsWith('node:'))).toEqual([
    'dist/src/cli/main.js',
  ]);
});

test('--version is the same with or without other arguments', () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const args of [['--version'], ['-V'], ['query', '--version']])
    expect(String(execFileSync(process.execPath, [join(ROOT, 'dist/src/cli/main.js'), ...args]))).toBe(`${version}\n`);
});

test('the bundle comes with the licence of each package in it', () => {
  const notices = readFileSync(join(ROOT, 'dist/src/cli/LICENSES.txt'), 'utf8');
  for (const name of ['commander', 'kysely', 'zod', 'fast-string-width'])
    expect(notices).toMatch(new RegExp(`^${name} \\d`, 'm'));
});

test('the bundled command aligns wide characters', async () => {
  const rows = ['plain', '日本語', '👩‍👩‍👧', 'cut…'].map((text, id) => ({ id, vector: [1, 0], text, stars: id }));
  const { path, contract } = await corpusOf('sql', rows);
  writeContractFile(`${path}.algebra.json`, contract);
  const { stdout } = await algebra(['query', path, 'top(4, [1, 0])', '--select', 'text,stars']);
  const widths = stdout
    .trimEnd()
    .split('\n')
    .map((line) => stringWidth(line));
  expect(widths).toEqual(Array(5).fill('rank  id     score  日本語  stars'.length + 3));
});
