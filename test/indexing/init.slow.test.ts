import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { expect, test } from 'vitest';
import { inferContract } from '../../src/init/init.js';
import { algebra, algebraJson } from '../support/commands.js';
import { scratch } from '../support/corpora.js';

function database(sql: string) {
  const path = scratch()('app.db');
  const db = new Database(path);
  load(db);
  db.function('digest', (text) => createHash('sha256').update(text).digest())
    .exec(sql)
    .close();
  return path;
}

const NOTES = `create table notes(id integer primary key, title text, body text, created_at text, checksum blob);
  insert into notes values (1, 'A fox', 'the red fox runs', '2026-01-01', digest('a')), (2, 'A jay', 'the blue jay sings', '2026-02-01', digest('b'));`;
const USERS =
  "create table users(id integer primary key, name text); insert into users values (1, 'Ann Lee'), (2, 'Bo Ray');";

test.each([
  [
    'BLOBs beside the text, with FTS5',
    `${NOTES} alter table notes add embedding blob; update notes set embedding = vec_f32(json_array(id - 1, 1));
     create virtual table search using fts5(body, content = notes, content_rowid = id); insert into search(search) values ('rebuild');`,
    { relation: 'notes', key: 'id', columns: 'embedding' },
    { fts: 'search' },
    [],
  ],
  [
    'JSON in a table with ids of its own',
    `${NOTES} ${USERS} create table embeddings(id integer primary key, note_id integer, model text, v text);
     insert into embeddings values (1, 2, 'm', '[1, 1]'), (2, 1, 'm', '[0, 1]');`,
    { relation: 'embeddings', key: 'note_id', columns: 'v' },
    {},
    ['embeddings'],
  ],
  [
    'a vec0 table',
    `${NOTES} ${USERS} create virtual table vec_notes using vec0(embedding float[2]); insert into vec_notes(rowid, embedding) values (1, '[0, 1]'), (2, '[1, 1]');`,
    { relation: 'vec_notes', key: 'rowid', columns: 'embedding' },
    {},
    [],
  ],
])('%s', async (_, sql, matrix, more, links) => {
  const path = database(sql);
  const before = readFileSync(path);
  const { stdout, stderr } = await algebra(['init', path]);
  expect(stdout).toContain('Next: algebra query');
  expect(stderr).toContain('The text is body. Others: --text title.');
  expect(stdout).toContain('Records: 2, of which 0 without a vector. Vectors: 2, of which 0 without a record.');
  const { R, E, ...others } = JSON.parse(readFileSync(`${path}.algebra.json`, 'utf8')).operands;
  expect(Object.keys(others)).toEqual(links);
  expect({ R, E }).toEqual({
    R: {
      kind: 'relation',
      relation: 'notes',
      key: 'id',
      columns: ['title', 'body', 'created_at'],
      types: { title: 'text', body: 'text', created_at: 'time' },
      text: 'body',
      time: 'created_at',
      ...more,
    },
    E: { kind: 'matrix', dimensions: 2, records: 'R', ...matrix },
  });
  expect((await algebra(['query', path, 'top(1, [1, 0])'])).stdout).toContain('the blue jay sings');
  expect(readFileSync(path).equals(before)).toBe(true);
});

test('where there is a choice it lists the flags, and each of them works', async () => {
  const path = database(
    `${NOTES} ${USERS} create table v(id integer primary key, a, b); insert into v values (1, '[1, 0]', '[1, 0, 0]'), (2, '[0, 1]', '[0, 0, 1]');`,
  );
  const first = await algebraJson(['init', path]);
  expect(first.error.hint).toBe(
    'Pick one:\n  --vectors v.a  (2 rows, 2 dimensions)\n  --vectors v.b  (2 rows, 3 dimensions)',
  );
  const options = (await algebraJson(['init', path, '--vectors', 'v.b'])).error.hint
    .split('\n')
    .slice(1)
    .map((line) => line.trim().split(' '));
  expect([existsSync(`${path}.algebra.json`), options.length]).toEqual([false, 3]);
  for (const flags of options)
    expect(
      (await algebraJson(['init', path, '--vectors', 'v.b', '--print', ...flags])).contract.operands.R.relation,
    ).toBe(flags[3]);
  expect((await algebraJson(['init', path, '--vectors', 'v.c'])).error.hint).toBe('Did you mean v.a?');
});

test('it replaces a contract only with --force', async () => {
  const path = database("create table t(text, v); insert into t values ('a b', '[1, 0]')");
  writeFileSync(`${path}.algebra.json`, 'mine');
  expect(await algebra(['init', path])).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(readFileSync(`${path}.algebra.json`, 'utf8')).toBe('mine');
  expect((await algebraJson(['init', path, '--force', '--embedder', 'hash'])).contract).toMatchObject({
    embedder: { kind: 'hash', dimensions: 2 },
    operands: { E: { key: 'rowid' } },
  });
});

test('a database without vectors points to index', async () => {
  expect((await algebraJson(['init', database(NOTES)])).error.hint).toContain('algebra index DB --table');
});

test('a keyword index with its own column of ids is joined by that, not by rowid', async () => {
  const path = database(`${NOTES} alter table notes add v; update notes set v = '[1, 0]';
    create virtual table notes_fts using fts5(note_id unindexed, body); insert into notes_fts select id, body from notes order by id desc`);
  expect((await algebraJson(['init', path])).contract.operands.R).toMatchObject({
    fts: 'notes_fts',
    ftsKey: 'note_id',
  });
  expect((await algebraJson(['query', path, 'kw(fox)'])).rows).toMatchObject([{ id: 1 }]);
});

test('float16 and float64 are not taken for float32', async () => {
  const doubles = Buffer.from(new Float64Array([0.1, -0.3]).buffer).toString('hex');
  const path = database(`create table t(half, double); insert into t values (x'662a66aa1f25c32d', x'${doubles}')`);
  expect((await algebraJson(['init', path])).error.message).toContain(
    't.half (float16 BLOBs), t.double (float64 BLOBs)',
  );
});

test.each([
  ['note integer references notes', "(1, 2, '[1, 1]'), (2, 1, '[0, 1]')", 'notes', 'note'],
  ['note_id integer references notes(id)', "(1, 2, '[1, 1]'), (2, 2, '[0, 1]')", 'note_vectors', 'id'],
  ['note_id integer', "(1, 2, '[1, 1]'), (2, 2, '[0, 1]')", 'note_vectors', 'id'],
])("beside %s, the vectors' own id is not taken for that of a record", async (column, rows, relation, key) => {
  const path = database(
    `${NOTES} ${USERS} create table note_vectors(id integer primary key, ${column}, v); insert into note_vectors values ${rows}`,
  );
  expect((await inferContract(path)).contract.operands).toMatchObject({ R: { relation }, E: { key } });
});

test.each([
  ['comments_fts', "values (1, 'nice banana')", undefined],
  ['notes_comments_fts', "values (1, 'nice banana')", undefined],
  ['search_index', "values (1, 'nice banana')", undefined],
  ['note_search', 'select id, title || body from notes', 'note_search'],
  ['lookup', 'select id, body from notes', 'lookup'],
])('the keyword index %s, filled by %s', async (name, rows, fts) => {
  const path = database(`${NOTES} alter table notes add v; update notes set v = '[1, 0]';
    create virtual table ${name} using fts5(id unindexed, body); insert into ${name} ${rows}`);
  const { contract, notes } = await inferContract(path);
  expect([contract.operands.R.fts, notes.join().includes(`--fts ${name}`)]).toEqual([fts, !fts]);
});

const texts = (name: string, ids = [1, 2]) =>
  `create table ${name}(id ${typeof ids[0] === 'string' ? 'text' : 'integer'} primary key, body text); insert into ${name} values ('${ids[0]}', 'red apple'), ('${ids[1]}', 'blue sky');`;

test.each([
  [
    'document_chunks',
    'chunk_id',
    `${texts('documents')} ${texts('document_chunks', ['a', 'b'])} create table vec_chunks(chunk_id text primary key, document_id, v); insert into vec_chunks values ('a', 1, '[1, 0]'), ('b', 1, '[0, 1]')`,
  ],
  [
    'notes',
    'id',
    `${NOTES} ${USERS} create table vec_index(id integer primary key, user_id, v); insert into vec_index values (1, 1, '[1, 0]'), (2, 1, '[0, 1]')`,
  ],
  [
    'notes',
    'id',
    `${NOTES} create table models(id integer primary key); create table embeddings(id integer primary key, model_id references models, v); insert into embeddings values (1, null, '[1, 0]'), (2, null, '[0, 1]')`,
  ],
  [
    'story_embeddings',
    'id',
    `${texts('stories')} create table story_embeddings(id integer primary key, story_id, v); insert into story_embeddings values (1, 2, '[1, 0]'), (2, 2, '[0, 1]')`,
  ],
])('the records are %s, by %s (%#)', async (relation, key, sql) => {
  expect((await inferContract(database(sql))).contract.operands).toMatchObject({ R: { relation }, E: { key } });
});

test('the columns of a vec0 table get their declared types', async () => {
  const path =
    database(`create virtual table notes using vec0(id integer primary key, v float[2], is_public boolean, year integer, +body text);
    insert into notes values (1, '[1, 0]', 0, 2020, 'a draft'), (2, '[0, 1]', 1, 2021, 'a post')`);
  expect((await algebraJson(['init', path])).contract.operands.R.types).toEqual({
    is_public: 'boolean',
    year: 'integer',
    body: 'text',
  });
  expect((await algebraJson(['query', path, 'is_public == true ▷ [1, 0]'])).rows).toMatchObject([{ id: 2 }]);
});

test('the command takes --where and --metric, and refuses flags that would have no effect', async () => {
  const path = database(`create table t(shelf text, id text, body text, v, primary key(shelf, id));
    insert into t values ('a b', '1', 'short one', '[1, 0]'), ('a b', '2', 'long one', '[9, 1]'), ('c', '1', 'other one', '[20, 0]')`);
  expect((await algebraJson(['init', path])).error.hint).toContain("--where 'shelf=a b'  (2 rows, 2 dimensions)");
  const { coverage } = await algebraJson(['init', path, '--where', 'shelf=a b', '--metric', 'dot']);
  expect(coverage).toEqual({ records: 2, vectors: 2, recordsWithoutVector: 0, vectorsWithoutRecord: 0 });
  expect((await algebraJson(['query', path, 'top(1, [1, 0])'])).rows).toMatchObject([{ id: '2', score: 9 }]);
  const pooled = await algebra(['init', path, '--print', ...'--embedder openai --model m --pooling cls'.split(' ')]);
  expect(pooled).toMatchObject({ status: 2, stderr: expect.stringContaining('Only the kind "transformers"') });
});
