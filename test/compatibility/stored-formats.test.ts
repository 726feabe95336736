/** What users stored in any format must open in every later version. Never change the files in fixtures/format-N. */
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { open, openIndex, parse } from '../../src/index.js';
import { scratch } from '../support/corpora.js';
import { consistentCount } from '../support/index-files.js';

const fixture = (name: string, format = 1) => join(ROOT, 'fixtures', `format-${format}`, name);
// The sample of each format holds the same records.
const { now, programs } = JSON.parse(readFileSync(fixture('programs.json'), 'utf8'));

function restored(format = 1) {
  const path = scratch()('notes.db');
  new Database(path)
    .unsafeMode()
    .exec(readFileSync(fixture('database.sql', format), 'utf8'))
    .close();
  copyFileSync(fixture('contract.json', format), `${path}.algebra.json`);
  return path;
}

const cases = [1, 2].flatMap((format) => programs.map((program) => ({ format, ...program })));

test.each(cases)(
  'format $format and its contract give the same rows for $text',
  async ({ format, text, tree, rows }) => {
    const corpus = await open(restored(format), undefined, {
      rerankers: { length: (pool) => pool.map(({ text }) => text.length) },
    });
    expect(parse(text)).toEqual(tree);
    for (const backend of ['kernel', 'sql'])
      expect((await corpus.run(tree, { backend, now, params: { q: 'budget' } })).rows).toEqual(rows);
    await corpus.close();
  },
);

test.each([1, 2])('indexing goes on where format %i stopped', async (format) => {
  const path = restored(format);
  copyFileSync(fixture('notes.csv'), join(path, '..', 'notes.csv'));
  const index = await openIndex(path);
  expect(await index.add(join(path, '..', 'notes.csv'))).toMatchObject({ unchanged: 8, embedded: 0 });
  expect(await index.upsert([{ id: 'new', text: 'a brand new budget' }])).toMatchObject({ added: 1 });
  await index.close();
  const corpus = await open(path);
  expect((await corpus.run('top(1, kw(brand) ⊕ similar(brand new))')).rows[0].id).toBe('new');
  await corpus.close();
});

function stateOf(path: string) {
  const database = new Database(path, { readonly: true });
  const values = (sql: string) => database.prepare(sql).pluck().all();
  const [format] = values("select value from algebra_meta where key = 'format'");
  const log = values("select sql from sqlite_schema where name like 'algebra_changes%' order by name");
  database.close();
  return { format, log };
}

test('format 1 is searched without a change, and gets the log of format 2 when it is indexed', async () => {
  const path = restored();
  const before = readFileSync(path);
  const corpus = await open(path);
  await corpus.run('top(1, similar(budget))', { backend: 'kernel' });
  await corpus.close();
  expect(readFileSync(path).equals(before)).toBe(true);

  const index = await openIndex(path);
  await index.upsert([]);
  await index.close();
  expect(stateOf(path)).toEqual(stateOf(restored(2)));
  expect(stateOf(path).format).toBe(2);
});

test('a migration that fails leaves format 1', async () => {
  const path = restored();
  new Database(path)
    .exec("create trigger refuse before insert on algebra_records begin select raise(abort, 'no'); end")
    .close();
  const index = await openIndex(path);
  await expect(index.upsert([{ id: 'new', text: 'new' }])).rejects.toThrow('no');
  await index.close();
  expect(stateOf(path)).toEqual({ format: 1, log: [] });
});

test.each([1, 2])('format %i keeps its embedder through writes, and erases a deleted record', async (format) => {
  const path = restored(format);
  const readContract = (file: string) => JSON.parse(readFileSync(file, 'utf8'));
  const index = await openIndex(path);
  await index.update('plan-3', { text: 'Walrus spending stays flat.' });
  for (const team of ['a', 'b']) await index.upsert([{ text: 'penguin', team }], { id: false });
  expect(await index.delete(['old-1'])).toBe(1);
  await index.close();
  const bytes = readFileSync(path);
  expect(['old-1', 'cancel', 'ravel', 'archive'].filter((text) => bytes.includes(text))).toEqual([]);
  expect(consistentCount(path)).toBe(9);
  const { embedder, operands } = readContract(fixture('contract.json', format));
  expect(readContract(`${path}.algebra.json`)).toMatchObject({
    embedder,
    operands: { R: { columns: operands.R.columns }, E: operands.E },
  });
  const corpus = await open(path);
  expect((await corpus.run('top(1, kw(walrus) ⊕ similar(walrus spending))')).rows[0].id).toBe('plan-3');
  await corpus.close();
});

test.each([1, 2])('the contract of format %i keeps a column hidden when its database is rebuilt', async (format) => {
  const path = restored(format);
  const contract = JSON.parse(readFileSync(fixture('contract.json', format), 'utf8'));
  contract.operands.R.columns = contract.operands.R.columns.filter((name) => name !== 'stars');
  delete contract.operands.R.types.stars;
  writeFileSync(`${path}.algebra.json`, JSON.stringify(contract));
  rmSync(path);
  const index = await openIndex(path);
  await index.upsert([{ id: 'a', text: 'budget', year: 2026, stars: 5 }]);
  expect(index.contract.operands.R.columns).toEqual(['text', 'year']);
  await index.close();
});
