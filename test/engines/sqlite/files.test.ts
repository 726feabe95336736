import { chmodSync, copyFileSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open, openIndex } from '../../../src/index.js';
import { at, corpusOf, failure, range, scratch } from '../../support/corpora.js';

const ROWS = range(3000).map((id) => ({ id, vector: at(1 - id / 3000), text: `row ${id}` }));

test('a locked file is busy, and works once the lock is gone', async () => {
  const { db, path, contract } = await corpusOf('sql', ROWS);
  const corpus = await open(new Database(path, { timeout: 20 }), contract);
  db.exec('begin exclusive');
  expect(await failure(corpus.run('top(1, [1, 0])'))).toMatchObject({
    code: 'busy',
    message: expect.stringContaining('is locked by a writer'),
  });
  db.exec('rollback');
  expect((await corpus.run('top(1, [1, 0])')).rows).toHaveLength(1);
});

test('a read-only file can be searched, and indexing it is an error that changes nothing', async () => {
  const { path, contract } = await corpusOf('sql', ROWS);
  const copy = scratch()('copy.db');
  copyFileSync(path, copy);
  chmodSync(copy, 0o444);
  const corpus = await open(copy, contract);
  expect((await corpus.run('top(1, [1, 0])')).rows).toHaveLength(1);
  await corpus.close();
  // The superuser may write any file, so the connection is read-only as well.
  const index = await openIndex(new Database(copy, { readonly: true }));
  expect(await failure(index.upsert([{ id: 1, text: 'x' }]))).toMatchObject({
    code: 'cannot_open',
    message: expect.stringContaining('cannot be written'),
  });
  expect(readFileSync(copy).equals(readFileSync(path))).toBe(true);
});

test('a truncated file, a file that is not SQLite and a folder are each named for what they are', async () => {
  const { path, contract } = await corpusOf('sql', ROWS);
  const [cut, other] = [scratch()('cut.db'), scratch()('other.db')];
  copyFileSync(path, cut);
  truncateSync(cut, 9000);
  writeFileSync(other, 'id,text\n'.repeat(100));
  for (const [file, said] of [
    [cut, 'is damaged or cut short'],
    [other, 'is not a SQLite database'],
    [dirname(other), 'is not a file'],
  ])
    expect(await failure(open(file, contract).then((corpus) => corpus.run('[1, 0]')))).toMatchObject({
      code: 'cannot_open',
      message: expect.stringContaining(said),
    });
  expect((await failure(openIndex(other))).message).toContain('is not a SQLite database');
  expect(readFileSync(other, 'utf8')).toBe('id,text\n'.repeat(100));
});

describe.each(['sql', 'kernel'] as const)('a file that is replaced under an open corpus, on %s', (backend) => {
  const contract = {
    R: { kind: 'relation', relation: 'docs', key: 'id', columns: 'text' },
    E: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'v' },
  } as const;

  async function openReplaceable(journalMode = 'delete', options = {}) {
    const getPath = scratch();
    const path = getPath('live.db');
    const replaceFile = (id: number) => {
      new Database(getPath('new.db'))
        .exec(`pragma journal_mode = ${journalMode}; create table docs(id integer primary key, text, v);
          insert into docs values (${id}, 'row ${id}', '[1, 0]')`)
        .close();
      renameSync(getPath('new.db'), path);
    };
    replaceFile(1);
    const corpus = await open(path, contract, options);
    onTestFinished(() => corpus.close());
    const search = (program = '[1, 0]') => corpus.run(program, { backend, select: ['text'] });
    expect((await search()).rows).toMatchObject([{ id: 1 }]);
    return { corpus, path, replaceFile, search };
  }

  test.each(['delete', 'wal'])('gives the new rows, in the journal mode %s', async (journalMode) => {
    const { corpus, replaceFile, search } = await openReplaceable(journalMode);
    const { query } = await corpus.compile('[1, 0]');
    replaceFile(2);
    for (const result of await Promise.all([search(), search()]))
      expect(result).toMatchObject({ rows: [{ id: 2, text: 'row 2' }], warnings: [] });
    replaceFile(3);
    expect(await query.execute()).toMatchObject([{ id: 3 }]);
  });

  test('is cannot_open while it is missing or is no database', async () => {
    const { path, replaceFile, search } = await openReplaceable();
    rmSync(path);
    expect(await failure(search())).toMatchObject({ code: 'cannot_open' });
    writeFileSync(path, 'id,text\n'.repeat(100));
    expect(await failure(search())).toMatchObject({ code: 'cannot_open' });
    replaceFile(2);
    expect((await search()).rows).toMatchObject([{ id: 2 }]);
  });

  test("is refused while the old file's write-ahead log remains", async () => {
    const { path, replaceFile, search } = await openReplaceable('wal');
    new Database(path).exec("update docs set text = 'old'").close();
    replaceFile(2);
    expect(await failure(search())).toMatchObject({ code: 'cannot_open', hint: expect.stringContaining('-wal') });
    for (const suffix of ['-wal', '-shm']) rmSync(path + suffix);
    expect((await search()).rows).toMatchObject([{ id: 2, text: 'row 2' }]);
  });

  test('restarts a run that was waiting for a reranker', async () => {
    const judge = async (rows) => {
      if (rows[0].id === 1) {
        replaceFile(2);
        await search();
      }
      return rows.map(() => 1);
    };
    const { replaceFile, search } = await openReplaceable('delete', { rerankers: { judge } });
    expect((await search('expand(text, rerank(judge, [1, 0]))')).rows).toMatchObject([{ id: 2, text: 'row 2' }]);
  });
});
