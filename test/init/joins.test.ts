/** Vectors that reach their records by a polymorphic association or a mapping table, and the flags that `init` offers. */
import { describe, expect, test } from 'vitest';
import { appOn, flagsIn } from '../support/init.js';

const options = (hint: string) => hint.split('\n').filter((line) => line.startsWith('  --'));

describe('a polymorphic association', () => {
  const OWNERS = `create table articles(id int primary key, body text); insert into articles values (1, 'on cats'), (2, 'on dogs'), (3, 'on fish');
    create table blog_comments(id int primary key, body text); insert into blog_comments values (1, 'first post'), (3, 'nice post');`;
  const embeddings = (type: string, key: string, [article, comment]: string[], commentId: number) =>
    `create table embeddings(id int primary key, ${type}, ${key} int, v VECTOR);
     insert into embeddings values (1, ${article}, 2, '[0, 1]'), (2, ${article}, 1, '[1, 0]'), (3, ${comment}, ${commentId}, '[1, 1]')`;

  test.each([
    ['embeddable_type text', 'embeddable_id', ["'Article'", "'Blog::Comment'"], 3, 'nice post'],
    ['embeddable_type text', 'embeddable_id', ["'Article'", "'Comment'"], 1, 'first post'],
    ['model_type text', 'model_id', ["'App\\Models\\Article'", "'App\\Models\\BlogComment'"], 1, 'first post'],
    ['content_type_id int references django_content_type', 'object_id', ['7', '8'], 1, 'first post'],
  ])('is searched one type at a time: %s, %s, %j', async (type, key, values, commentId, comment) => {
    const app = await appOn(
      'sqlite',
      `${OWNERS} create table django_content_type(id int primary key, app_label text, model text);
       insert into django_content_type values (7, 'news', 'article'), (8, 'blog', 'comment');
       ${embeddings(type, key, values, commentId)}`,
    );
    const { message, hint } = await app.refusal();
    expect(message).toContain(`embeddings.${key} holds the ids of several kinds of record`);
    expect((await app.refusal({ key, records: 'articles' })).message).toBe(message);
    const [articles, comments] = [await app.init(flagsIn(options(hint)[0])), await app.init(flagsIn(options(hint)[1]))];
    expect(await articles.texts('[1, 0]')).toEqual(['on cats', 'on dogs']);
    expect(articles.notes).not.toContain('several values');
    expect(await comments.texts('[1, 0]')).toEqual([comment]);
  });

  test('a type that names no table needs --records, and one that names another table is refused', async () => {
    const app = await appOn('sqlite', OWNERS + embeddings('owner_type text', 'owner_id', ["'Article'", "'Remark'"], 3));
    const where = ['owner_type=Remark'];
    expect((await app.refusal({ where })).message).toContain('No table is named after Remark');
    expect(await (await app.init({ where, records: 'blog_comments' })).texts('[1, 0]')).toEqual(['nice post']);
    const { message } = await app.refusal({ where: ['owner_type=Article'], records: 'blog_comments' });
    expect(message).toContain('belong to articles, not blog_comments');
  });

  test('a single type picks its table, and a type that only describes the record is no association', async () => {
    const single = await appOn(
      'sqlite',
      OWNERS + embeddings('owner_type text', 'owner_id', ["'Comment'", "'Comment'"], 3),
    );
    const { texts, operands } = await single.init();
    expect(await texts('[1, 0]')).toEqual(['first post', 'nice post']);
    expect(operands.E.selector).toEqual({ owner_type: 'Comment' });
    const formats = await appOn(
      'sqlite',
      OWNERS + embeddings('article_type text', 'article_id', ["'pdf'", "'html'"], 3),
    );
    expect(await (await formats.init()).texts('[1, 0]')).toEqual(['on cats', 'on fish', 'on dogs']);
  });
});

describe('a mapping table', () => {
  const MEMORIES = `create table memories(id integer primary key, content text); insert into memories values (1, 'on cats'), (2, 'on dogs'), (3, 'on fish');
    create virtual table memory_vec using vec0(v float[2]); insert into memory_vec(rowid, v) values (1, '[0, 1]'), (2, '[1, 0]'), (3, '[1, 1]');`;
  const MAP = 'vec_map(vec_rowid integer primary key, memory_id references memories(id))';
  const mapped = (table: string, rows = '(1, 3), (2, 1), (3, 2)') =>
    appOn('sqlite', `${MEMORIES} create table ${table}; insert into ${table.split('(')[0]} values ${rows}`);

  test.each([
    MAP,
    'slots(rowid integer primary key, memory_id integer)',
    'id_map(id integer primary key, memory_id integer)',
  ])('%s leads to a view that gives each record its own vector', async (table) => {
    const app = await mapped(table);
    const { message, hint } = await app.refusal();
    expect(message).toContain('maps memory_vec.rowid to memories.id');
    expect((await app.refusal({ records: 'memories' })).hint).toBe(hint);
    const { ids, texts } = await app.initOnView(hint);
    expect([await ids('[1, 0]'), await texts('[1, 0]')]).toEqual([
      [1, 2, 3],
      ['on cats', 'on dogs', 'on fish'],
    ]);

    const { corpus, notes } = await app.init(flagsIn(hint.split('\n').at(-1)));
    const { rows } = await corpus.run('top(1, [1, 0])', { select: ['memory.content'] });
    expect(rows).toMatchObject([{ id: 2, 'memory.content': 'on cats' }]);
    expect(notes).not.toContain('--records memories');
  });

  test('may give a record several vectors', async () => {
    const app = await mapped(MAP, '(1, 3), (2, 1), (3, 1)');
    const { texts } = await app.initOnView((await app.refusal()).hint);
    expect(await texts('[1, 0]')).toEqual(['on cats', 'on cats', 'on fish']);
  });

  test('cannot be bypassed by flags', async () => {
    const { message } = await (await mapped(MAP)).refusal({ key: 'rowid', records: 'memories', recordsKey: 'id' });
    expect(message).toContain('vec_map maps memory_vec.rowid to memories.id');
  });

  test('is not mistaken for any other child of the records', async () => {
    const { texts } = await (await mapped('likes(id integer primary key, memory_id references memories(id))')).init();
    expect(await texts('[1, 0]')).toEqual(['on dogs', 'on fish', 'on cats']);
  });
});

test('the flags that init offers are quoted for a shell', async () => {
  const app = await appOn(
    'sqlite',
    `create table "My Docs"("doc id" integer primary key, body text); insert into "My Docs" values (1, 'a b'), (2, 'c d');
     create table "My Notes"("note id" integer primary key, body text); insert into "My Notes" values (1, 'e f'), (2, 'g h');
     create table "All vectors"(id integer primary key, "old vector" text, "new vector" text);
     insert into "All vectors" values (1, '[1, 0]', '[0, 1]'), (2, '[0, 1]', '[1, 0]')`,
  );
  const [vectors] = options((await app.refusal()).hint);
  expect(vectors).toBe("  --vectors 'All vectors.old vector'  (2 rows, 2 dimensions)");
  const [join] = options((await app.refusal(flagsIn(vectors))).hint);
  expect(join).toBe("  --key id --records 'My Docs' --records-key 'doc id'");
  expect(await (await app.init(flagsIn(vectors + join))).texts('[1, 0]')).toEqual(['a b', 'c d']);
});

test('a join that only its values suggest needs flags, if they fit another table too', async () => {
  const TABLES = `create table logs(id integer primary key, body text); insert into logs values (1, 'a b'), (2, 'c d');
    create table vectors(id integer primary key, v text); insert into vectors values (1, '[1, 0]'), (2, '[0, 1]');`;
  expect((await (await appOn('sqlite', TABLES)).init()).operands.R.relation).toBe('logs');
  const app = await appOn(
    'sqlite',
    `${TABLES} create table images(id integer primary key, path text); insert into images values (1, 'a.png'), (2, 'b.png')`,
  );
  expect((await app.refusal()).message).toContain('they fit images too');
  expect((await app.init({ records: 'images' })).operands.R.relation).toBe('images');
});

test('vectors of one size from several models need --where', async () => {
  const app = await appOn(
    'sqlite',
    `create table embeddings(id integer primary key, body text, model text, v text);
     insert into embeddings values (1, 'a b', 'small', '[1, 0]'), (2, 'c d', 'large', '[0, 1]')`,
  );
  const { message, hint } = await app.refusal();
  expect(message).toContain('embeddings.model has several values');
  expect(await (await app.init(flagsIn(options(hint)[0]))).ids('[1, 0]')).toHaveLength(1);
});
