/** A second run, after the inputs, the contract or the database have changed. */
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { openIndex } from '../../src/index.js';
import { algebra } from '../support/commands.js';
import { failure, scratch } from '../support/corpora.js';
import { connectMcp } from '../support/mcp.js';

/** A folder with these files, and an index in it. */
function folderWith(files: Record<string, string>, name = 'n.db') {
  const at = scratch();
  const write = (path: string, text: string) => {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), text);
  };
  mkdirSync(dirname(at(name)), { recursive: true });
  for (const [path, text] of Object.entries(files)) write(path, text);
  const contract = () => JSON.parse(readFileSync(at(`${name}.algebra.json`), 'utf8'));
  return {
    at,
    write,
    contract,
    async add(inputs: string | string[], options = {}, settings = {}) {
      const index = await openIndex(at(name), settings);
      return index
        .add(
          [inputs].flat().map((input) => at(input)),
          options,
        )
        .finally(() => index.close());
    },
    column(wanted: string) {
      const db = new Database(at(name));
      const values = db.prepare(`select ${wanted} from algebra_records order by id`).pluck().all();
      db.close();
      return values;
    },
    edit(changes: object) {
      const { embedder, operands } = contract();
      write(
        `${name}.algebra.json`,
        JSON.stringify({ embedder, operands: { ...operands, R: { ...operands.R, ...changes } } }),
      );
    },
  };
}

test('a file has one id, however it is named', async () => {
  const { add, column } = folderWith({ 'docs/api/index.md': 'api', 'docs/cli/index.md': 'cli' }, 'data/n.db');
  expect(await add(['docs/api/index.md', 'docs/cli', 'docs'])).toMatchObject({ added: 2, skipped: 0 });
  for (const input of ['docs', 'docs/api', 'docs/cli/index.md', '.'])
    expect(await add(input)).toMatchObject({ added: 0, updated: 0, deleted: 0 });
  expect(column('id')).toEqual(['docs/api/index.md#0', 'docs/cli/index.md#0']);
});

test('a file above the database keeps its ../ where a nearer one has its name, and is never overwritten', async () => {
  const { add, column, write } = folderWith({ 'a.md': 'outer' }, 'data/n.db');
  await add('.');
  write('data/a.md', 'inner');
  expect((await failure(add('data/a.md'))).message).toContain('the id a.md#0 belongs to a chunk of ../a.md');
  await add('.');
  expect(column("id || ' ' || text")).toEqual(['../a.md#0 outer', 'a.md#0 inner']);
});

test('a column that becomes text gives up the role of time', async () => {
  const { add, contract } = folderWith({ 'a.csv': 'id,text,created,updated\n1,a,2020-01-01,2026-01-01' });
  await add('a.csv');
  await add('a.csv', { types: { created: 'text' } });
  expect(contract().operands.R.time).toBe('updated');
});

test('a folder deletes the chunks of its own files that are gone, and no others', async () => {
  const named = { 'wiki/w.md': 'w', 'app/.github/g.md': 'g', 'app/LICENSE': 'l', 'app-2/x.md': 'x' };
  const { add, at, column, write } = folderWith(
    { ...named, 'app/r.md': 'r', 'app/e.md': 'e', 'app/data/d.md': 'd' },
    'app/data/n.db',
  );
  await add(Object.keys(named), { format: 'text' });
  expect(await add('app')).toMatchObject({ added: 3, deleted: 0 });
  write('app/e.md', '');
  for (const path of ['app/data/d.md', 'app/LICENSE', 'wiki/w.md']) rmSync(at(path));
  await add('app');
  expect(column('text').sort()).toEqual(['g', 'r', 'w', 'x']);
});

test('of two runs that add columns at once, the second is refused and can be repeated', async () => {
  const path = folderWith({}).at('n.db');
  const [a, b] = [await openIndex(path), await openIndex(path)];
  const second = () => b.upsert([{ id: 'b', text: 'b', y: 2 }]);
  const [, error] = await Promise.all([a.upsert([{ id: 'a', text: 'a', x: 1 }]), failure(second())]);
  expect(error.code).toBe('busy');
  await second();
  await Promise.all([a, b].map((index, id) => index.upsert([{ id, text: 'c', z: 3 }])));
  expect(a.contract.operands.R.columns).toEqual(['text', 'x', 'y', 'z']);
  await Promise.all([a.close(), b.close()]);
});

test('a column that becomes text holds what a new database would', async () => {
  const { add, column } = folderWith({ 'a.csv': 'id,text,v,ok\n1,a,2,true\n2,b,0.30000000000000004,\n3,c,2.50,FALSE' });
  await add('a.csv');
  await add('a.csv', { types: { v: 'text', ok: 'text' } });
  expect([column('v'), column('ok')]).toEqual([
    ['2', '0.30000000000000004', '2.50'],
    ['true', null, 'FALSE'],
  ]);
});

test('a note says when an input lacks the time column, or takes over the records of another', async () => {
  const { add } = folderWith({ 'a.csv': 'id,text,date\n1,a,2026-01-01', 'b.csv': 'id,text,published\n1,a,2026-01-01' });
  await add('a.csv');
  expect((await add('b.csv', { replace: true })).notes).toEqual([
    expect.stringContaining("pass time: 'published'"),
    expect.stringContaining('b.csv replaces records of the same id and text, which came from a.csv'),
  ]);
});

test('roles and other edits stay in the contract, unless a flag says otherwise', async () => {
  const { add, contract, edit } = folderWith({ 'a.csv': 'id,text,title,created,updated\n1,a,b,2020-01-01,2026-01-01' });
  await add('a.csv');
  const edits = { time: 'updated', text: 'title', group: 'id', domain: 'my notes' };
  edit(edits);
  await add('a.csv', {}, { force: true });
  expect(contract().operands.R).toMatchObject(edits);
  await add('a.csv', { time: 'created' });
  expect(contract().operands.R).toMatchObject({ ...edits, time: 'created' });
});

test('the records of a table that is gone can be pruned', async () => {
  const { add, at } = folderWith({});
  const app = new Database(at('app.db')).exec("create table posts(id, text); insert into posts values (1, 'a')");
  await add('app.db', { table: 'posts' });
  app.exec('drop table posts').close();
  expect((await failure(add('app.db', { table: 'posts' }))).hint).toContain('prune: true');
  expect((await failure(add('app.db', { table: 'post', prune: true }))).message).toContain('no table post');
  expect((await failure(add('slip.csv', { prune: true }))).message).toContain('no such file');
  expect(await add('app.db', { table: 'posts', prune: true })).toMatchObject({ deleted: 1 });
});

test("the name of the model of one's own vectors can be corrected, and so can the prefix of queries", async () => {
  const { add, contract } = folderWith({
    'v.jsonl': '{"id": 1, "text": "a", "vector": [1, 2, 3]}',
    'a.csv': 'id,text\n2,b',
  });
  const embed = async (texts) => texts.map(() => [1, 1, 1]);
  const named = (model: string, more = {}) => ({ embed, embedder: { kind: 'custom', model, ...more } });
  await add('v.jsonl');
  expect((await failure(add('v.jsonl', {}, named('slip', { dimensions: 8 })))).message).toContain('8 dimensions');
  await add('v.jsonl', {}, named('slip'));
  expect((await failure(add('v.jsonl', {}, named('right')))).hint).toContain('force: true');
  await add('a.csv', {}, { ...named('right'), force: true });
  expect((await failure(add('a.csv', {}, { ...named('other'), force: true }))).message).toContain('was indexed with');
  await add('a.csv', {}, named('right', { queryPrefix: 'q: ' }));
  expect(contract().embedder).toEqual({ kind: 'custom', model: 'right', queryPrefix: 'q: ' });
});

test('a running MCP server follows a new column, and a database that is built anew', async () => {
  const { add, at, write } = folderWith({ 'a.csv': 'id,text\n1,hello old' });
  await add('a.csv');
  const { call } = await connectMcp([at('n.db')]);
  expect((await call('kw(hello)')).text).toContain('hello old');
  write('a.csv', 'id,text,year\n1,hello old,2020');
  await add('a.csv');
  expect((await call('year > 1 ▷ kw(hello)')).text).toContain('hello old');
  for (const end of ['', '-wal', '-shm']) rmSync(at(`n.db${end}`), { force: true });
  write('a.csv', 'id,text,year\n1,hello new,2020');
  await add('a.csv');
  expect((await call('kw(hello)')).text).toContain('hello new');
});

test('wrong arguments are refused with their fix', async () => {
  const { at } = folderWith({ 'a.csv': 'id,text\n1,a' });
  const index = await openIndex(at('n.db'));
  expect(await index.add(pathToFileURL(at('a.csv')))).toMatchObject({ added: 1 });
  expect((await failure(index.add([{ id: 1 }]))).hint).toContain('upsert');
  expect((await failure(index.delete([{ id: '1' }]))).message).toContain('not a list of ids');
  await index.close();
  for (const [said, ...args] of [
    ['Write --type name=text', 'index', at('n.db'), at('a.csv'), '--type', 'name'],
    ['a folder that exists', 'types', at('n.db'), '--out', at('absent', 'x.ts')],
  ])
    expect(await algebra(args)).toMatchObject({ status: 2, stderr: expect.stringContaining(said) });
});

test.each([
  'update algebra_records set year = 1999',
  'update algebra_records set year = null',
  "update algebra_records set note = 'added'",
  'update algebra_records set big = big + 1',
  "update algebra_records set text = 'changed'",
  'delete from algebra_vectors',
  "update algebra_vectors set vector = zeroblob(length(vector)) where id = 'given'",
])('upsert restores a record after: %s', async (statement) => {
  const database = new Database(':memory:');
  const embed = (texts) => texts.map(() => [1, 0]);
  const index = await openIndex(database, { embed });
  const fields = { text: 'red fox', year: 2020, big: 2n ** 60n, share: 0.1, pinned: true, note: null };
  const records = [
    { id: 'embedded', ...fields },
    { id: 'given', ...fields, vector: [0, 1] },
  ];
  const stored = () =>
    database.prepare('select * from algebra_records left join algebra_vectors using (id)').safeIntegers().all();
  await index.upsert(records);
  const before = stored();
  expect(await index.upsert(records)).toMatchObject({ unchanged: 2, updated: 0 });
  database.exec(statement);
  expect(stored()).not.toEqual(before);
  expect((await index.upsert(records)).updated).toBeGreaterThan(0);
  expect(stored()).toEqual(before);
});

test.each([
  "update algebra_vectors set vector = (select vector from algebra_vectors where id = 'b') where id = 'a'",
  "replace into algebra_vectors select id, digest, zeroblob(512) from algebra_vectors where id = 'a'",
  "update algebra_vectors set vector = '[1, 0]' where id = 'a'",
])('a vector is neither kept nor copied to another record after: %s', async (statement) => {
  const database = new Database(':memory:');
  const index = await openIndex(database);
  const vectorOf = (id) => database.prepare('select vector from algebra_vectors where id = ?').pluck().get(id);
  const fox = (id) => [{ id, text: 'red fox' }];
  await index.upsert([...fox('a'), { id: 'b', text: 'sky' }]);
  const embedded = vectorOf('a');
  database.exec(statement);
  expect(await index.upsert(fox('c'))).toMatchObject({ added: 1, embedded: 1 });
  expect(await index.upsert(fox('a'))).toMatchObject({ updated: 1, embedded: 0 });
  expect([vectorOf('a'), vectorOf('c')]).toEqual([embedded, embedded]);
  expect(await index.upsert(fox('a'))).toMatchObject({ unchanged: 1 });
  database.close();
});
