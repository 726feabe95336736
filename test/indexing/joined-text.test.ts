/** `update` of a field from which the text was made. */
import { expect, test } from 'vitest';
import { openIndex, rows } from '../../src/index.js';
import { failure, scratch } from '../support/corpora.js';
import { indexFiles } from '../support/index-files.js';

const POST = { id: 'a', title: 'walrus', body: 'first\n\nsecond' };

test('update of title changes the text, the keywords and the vector, also after reopening', async () => {
  const path = scratch()('posts.db');
  const first = await openIndex(path);
  await first.upsert([POST, { ...POST, id: 'expected', title: 'penguin' }], { text: ['title', 'body'] });
  await first.close();
  const index = await openIndex(path);
  expect(await index.update('a', { title: 'penguin' })).toMatchObject({ updated: 1 });
  expect((await index.corpus.run(rows(), { select: ['text'] })).rows[0].text).toBe('penguin\n\nfirst\n\nsecond');
  expect((await index.corpus.run('kw(walrus)')).rows).toEqual([]);
  const scores = (await index.corpus.run('similar(penguin)')).rows.map(({ score }) => score);
  expect(scores).toEqual([scores[1], scores[1]]);
  await index.close();
});

test.each([
  ['a field that had no value', { body: 'b' }, ['title', 'body'], { title: 't' }, 't\n\nb'],
  ['a cleared field', { title: 't', body: 'b' }, ['title', 'body'], { title: null }, 'b'],
  ['a list', { title: 't', tags: ['x', 'y'] }, ['title', 'tags'], { tags: ['z'] }, 't\n\nz'],
  ['a path', { meta: { title: 't' }, body: 'b' }, ['meta.title', 'body'], { meta: { title: 'u' } }, 'u\n\nb'],
  ['a field beside text', { title: 't', text: 'b' }, ['title', 'text'], { title: 'u' }, 'u\n\nb'],
  ['a field beside the id', { title: 't' }, ['id', 'title'], { title: 'u' }, 'a\n\nu'],
  ['the only field', { body: 'b' }, 'body', { body: 'c' }, 'c'],
  [
    'a field, with the old text',
    { title: 't', body: 'b' },
    ['title', 'body'],
    { title: 'u', text: 't\n\nb' },
    'u\n\nb',
  ],
  ['a field, with a new text', { title: 't', body: 'b' }, ['title', 'body'], { title: 'u', text: 'own' }, 'own'],
  ['another field', { title: 't', body: 'b', year: 1 }, ['title', 'body'], { year: 2 }, 't\n\nb'],
  ['a field that only equals the text', { title: 't', text: 't' }, 'text', { title: 'u' }, 't'],
])('update of %s', async (_, fields, text, patch, expected) => {
  const { index, column } = await indexFiles();
  await index.upsert([{ id: 'a', ...fields }], { text });
  await index.update('a', patch);
  expect(column('text')).toEqual([expected]);
});

test('each record follows the fields of its own input, and a converted value keeps its spelling', async () => {
  const { add, index, column } = await indexFiles({
    'a.csv': 'id,title,price\na,t,2.50',
    'b.csv': 'id,title,text\nb,t,own',
  });
  await add('a.csv', { text: ['price', 'title'] });
  await add('b.csv');
  for (const id of ['a', 'b']) await index.update(id, { title: 'u' });
  expect(column('text')).toEqual(['2.50\n\nu', 'own']);
});

test('a record whose fields were not stored follows those that make up its text', async () => {
  const { db, index, column } = await indexFiles();
  await index.upsert([POST], { text: ['body', 'title'] });
  db.exec("delete from algebra_meta where key glob 'text:*'");
  await index.update('a', { title: 'penguin' });
  expect(column('text')).toEqual(['first\n\nsecond\n\npenguin']);
});

test('a field that gave the text of only some records is refused', async () => {
  const { index } = await indexFiles();
  await index.upsert([{ id: 'a', body: 'b' }], { text: 'body' });
  await index.upsert([{ id: 'b', text: 'own' }]);
  expect((await failure(index.update('b', { body: 'c' }))).hint).toContain('the field text');
});

test('of two concurrent updates of one text, the later is refused', async () => {
  const { db, index, column } = await indexFiles();
  await index.upsert([POST], { text: ['title', 'body'] });
  const other = await openIndex(db);
  const [, error] = await Promise.all([index.update('a', { title: 't' }), failure(other.update('a', { body: 'b' }))]);
  expect([error.code, column('text')]).toEqual(['busy', ['t\n\nfirst\n\nsecond']]);
});

test.each([false, true])(
  'an update is refused if two lists of text fields disagree (reversed: %s)',
  async (isReversed) => {
    const { db, index } = await indexFiles();
    const records = [
      { id: 'a', title: null, body: 'old' },
      { id: 'b', title: 't', body: 'c' },
    ];
    const writes = [
      () => index.upsert(records, { text: ['title', 'body'] }),
      () => index.upsert([{ id: 'c', body: 'b' }], { text: 'body' }),
    ];
    for (const write of isReversed ? writes.toReversed() : writes) await write();
    expect((await failure(index.update('a', { title: 'fresh' }))).message).toContain('[title, body]');
    await index.update('a', { body: 'new' });
    await index.update('b', { title: 'fresh' });
    expect(db.prepare('select text from algebra_records order by id').pluck().all()).toEqual([
      'new',
      'fresh\n\nc',
      'b',
    ]);
  },
);

test('update of source_text changes a text that was joined from title and text', async () => {
  const { index, column } = await indexFiles();
  await index.upsert([{ id: 'a', title: 'walrus', text: 'old' }], { text: ['title', 'text'] });
  await index.update('a', { source_text: 'new' });
  await index.update('a', { title: 'penguin' });
  expect([column('text'), column('source_text')]).toEqual([['penguin\n\nnew'], ['new']]);
});
