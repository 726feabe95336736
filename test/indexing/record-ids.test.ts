/** A record is never overwritten by an unrelated one that has, or is given, the same id. */
import { renameSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fromRecords, openIndex, rows } from '../../src/index.js';
import { algebra } from '../support/commands.js';
import { failure, range, scratch } from '../support/corpora.js';
import { indexFiles, jsonLines } from '../support/index-files.js';

describe('id: false', () => {
  test('each upsert adds new records, from any connection, and no id is used twice', async () => {
    const path = scratch()('numbered.db');
    const [first, second] = [await openIndex(path), await openIndex(path)];
    const insert = (index, ...texts) =>
      index.upsert(
        texts.map((text) => ({ text })),
        { id: false },
      );
    await insert(first, 'a');
    expect(await insert(first, 'a')).toMatchObject({ added: 1, updated: 0, unchanged: 0 });
    await Promise.all([insert(first, 'b'), insert(second, 'c')]);
    await first.delete(['record#4']);
    await first.upsert([{ id: 'record#6', text: 'explicit' }]);
    await insert(second, 'd', 'e');
    const result = await first.corpus.run(rows(), { select: ['text'] });
    expect(result.rows.map(({ id, text }) => `${id} ${text}`)).toEqual(
      ['1 a', '2 a', '3 b', '5 d', '6 explicit', '7 e'].map((row) => `record#${row}`),
    );
    await Promise.all([first.close(), second.close()]);
  });

  test('fromRecords continues its numbers too', async () => {
    const corpus = await fromRecords([{ text: 'a' }], { id: false });
    await Promise.all(['b', 'c'].map((text) => corpus.upsert([{ text }])));
    await corpus.delete([2]);
    await corpus.upsert([{ text: 'd' }]);
    expect((await corpus.run(rows())).rows.map(({ id }) => id)).toEqual([0, 1, 3]);
  });
});

describe('two inputs with the same id', () => {
  const POSTS = 'id,text,stars\n1,first post,5\n2,second post,4';
  const FAQ = 'id,text\n1,a question';

  test('are refused before anything is written, unless replace is passed', async () => {
    const faq = ['id,text,topic', ...range(300).map((i) => `q${i},question,x`), '1,a question,x'].join('\n');
    const { add, rows: readRows } = await indexFiles({ 'posts.csv': POSTS, 'faq.csv': faq });
    await add('posts.csv');
    const expectedRows = readRows();
    expect(await failure(add('faq.csv'))).toMatchObject({
      code: 'bad_input',
      message: expect.stringMatching(/faq.csv, line 302: the id "1" .* came from posts.csv/),
      hint: expect.stringContaining('replace: true'),
    });
    expect(readRows()).toEqual(expectedRows);
    expect(await add('faq.csv', { replace: true })).toMatchObject({ added: 300, updated: 1 });
  });

  test('a renamed file and a copy keep their records, and a deleted file does not lose them', async () => {
    const { add, at, write } = await indexFiles({ 'posts.csv': POSTS, 'copy.csv': POSTS, 'faq.csv': FAQ });
    await add('posts.csv');
    expect(await add('copy.csv')).toMatchObject({ added: 0 });
    renameSync(at('copy.csv'), at('moved.csv'));
    write({ 'moved.csv': POSTS.replace('second', 'edited') });
    expect(await add('moved.csv')).toMatchObject({ updated: 2 });
    rmSync(at('moved.csv'));
    expect((await failure(add('faq.csv'))).message).toContain('came from moved.csv');
  });

  test('a record may move between two files of one run', async () => {
    const { add, write } = await indexFiles({ 'posts.csv': POSTS, 'faq.csv': FAQ });
    await add('posts.csv');
    write({ 'posts.csv': 'id,text,stars\n2,second post,4' });
    expect(await add(['posts.csv', 'faq.csv'])).toMatchObject({ updated: 1 });
  });

  test.each([
    ['loses a field', { id: 1, text: 'a', stars: 5 }, { id: 1, text: 'a' }],
    ['has another vector', { id: 1, vector: [1, 0] }, { id: 1, vector: [0, 1] }],
  ])('a record that %s is refused', async (_, stored, incoming) => {
    const { add } = await indexFiles({ 'a.jsonl': jsonLines(stored), 'b.jsonl': jsonLines(incoming) });
    await add('a.jsonl');
    expect((await failure(add('b.jsonl'))).message).toContain('came from a.jsonl');
  });

  test("upsert replaces any record, and a file or a table replaces neither upsert's nor another table's", async () => {
    const { add, db, index } = await indexFiles({ 'faq.csv': FAQ });
    db.exec("create table a as select 1 as id, 'a' as text; create table b as select 1 as id, 'b' as text");
    await index.add([], { table: 'a' });
    expect((await failure(index.add([], { table: 'b' }))).message).toContain('came from the table a.');
    expect(await index.upsert([{ id: 1, text: 'mine' }])).toMatchObject({ updated: 1 });
    expect((await failure(add('faq.csv'))).message).toContain('came from upsert');
  });

  test('the command refuses another standard input, naming --replace, and accepts an edited one', async () => {
    const path = scratch()('piped.db');
    const pipe = (input, ...flags) => algebra(['index', path, '-', '--format', 'csv', ...flags], { input });
    await pipe(POSTS);
    expect(await pipe(POSTS.replace('second', 'edited'))).toMatchObject({ status: 0 });
    expect(await pipe(FAQ)).toMatchObject({ status: 2, stderr: expect.stringContaining('--replace') });
    expect(await pipe(FAQ, '--replace')).toMatchObject({ status: 0 });
  });
});
