/** What an index leaves on disk: no deleted data, no temporary file, and the journal mode that it found. */
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { column, open, openIndex } from '../../src/index.js';
import { algebra } from '../support/commands.js';
import { range, scratch } from '../support/corpora.js';
import { consistentCount } from '../support/index-files.js';

/** FTS5 stores a term without the prefix that it shares with the previous one, so the tests look for these suffixes. */
const SECRET = { id: 'xidqzjv', text: 'common 0textqzjv', owner: 'xownerqzjv' };
const createRecords = (count: number) => range(count).map((i) => ({ id: `r${i}`, text: `common word${i % 9}` }));

async function withIndex(source, action, options = {}) {
  const index = await openIndex(source, options);
  await action(index);
  await index.close();
}

/** The secrets that are in the database or in any file beside it. */
function findSecrets(path: string): string[] {
  const directory = dirname(path);
  const bytes = Buffer.concat(readdirSync(directory).map((name) => readFileSync(join(directory, name))));
  return ['id', 'text', 'owner'].filter((name) => bytes.includes(`${name}qzjv`));
}

async function createDatabase(options = {}, count = 300) {
  const path = scratch()('n.db');
  await withIndex(path, (index) => index.upsert([SECRET, ...createRecords(count)]), options);
  expect(findSecrets(path)).toEqual(['id', 'text', 'owner']);
  return path;
}

async function openCorpus(path: string) {
  const corpus = await open(path);
  onTestFinished(() => corpus.close());
  await corpus.run('top(1, similar(common))', { backend: 'kernel' });
  return corpus;
}

describe('erasure', () => {
  test.each([
    ['delete', (index) => index.delete([SECRET.id]), []],
    ['delete by a mask', (index) => index.delete(column('owner').eq(SECRET.owner)), []],
    ['upsert', (index) => index.upsert([{ id: SECRET.id, text: 'other' }]), ['id']],
    ['update of the text', (index) => index.update(SECRET.id, { text: 'other' }), ['id', 'owner']],
    ['update of a field', (index) => index.update(SECRET.id, { owner: null }), ['id', 'text']],
  ])('%s leaves no old data in any file, while a corpus is open', async (_, write, expected) => {
    const path = await createDatabase();
    const corpus = await openCorpus(path);
    await withIndex(path, async (index) => {
      await corpus.count('id != ""');
      await write(index);
    });
    expect(findSecrets(path)).toEqual(expected);
    const { rows } = await corpus.run('similar(common)', { backend: 'kernel' });
    expect(rows).toHaveLength(consistentCount(path));
  });

  test('so does pruning, and the terms of lsa go too', async () => {
    const at = scratch();
    const [path, input] = [at('n.db'), at('a.csv')];
    const lines = 'id,text\na,red fox\nb,red hen';
    writeFileSync(input, `${lines}\nxidqzjv,red 0textqzjv\nc,fox 0textqzjv`);
    await withIndex(path, (index) => index.add(input), { embedder: { kind: 'lsa' } });
    writeFileSync(input, lines);
    await withIndex(path, (index) => index.add(input, { prune: true }));
    expect(findSecrets(path)).toEqual([]);
    expect((await (await openCorpus(path)).run('top(1, similar(hen))')).rows[0].id).toBe('b');
  });

  test('the codes file loses the id and the vector', async () => {
    const path = await createDatabase({ embedder: { kind: 'hash', dimensions: 4096 } });
    const codesPath = `${path}.algebra.E.codes`;
    expect(readFileSync(codesPath).includes(SECRET.id)).toBe(true);
    await withIndex(path, (index) => index.delete([SECRET.id]));
    expect([findSecrets(path), existsSync(codesPath)]).toEqual([[], true]);
    await withIndex(path, (index) => index.delete(createRecords(100).map(({ id }) => id)));
    expect(existsSync(codesPath)).toBe(false);
  });

  test("on the app's connection, it keeps the app's rowids and settings", async () => {
    const path = await createDatabase();
    const database = new Database(path);
    onTestFinished(() => void database.close());
    database.exec("pragma journal_mode = wal; create table app(name); insert into app(rowid, name) values (7, 'a')");
    await withIndex(database, (index) => index.delete([SECRET.id]));
    expect(findSecrets(path)).toEqual([]);
    expect(database.prepare('select rowid from app').pluck().get()).toBe(7);
    expect(database.pragma('secure_delete', { simple: true })).toBe(0);
  });

  test.each([
    ['function', 'create table app(id integer primary key, name); create index by_name on app(normalize(name))'],
    [
      'collation',
      `create table app(id integer primary key, name collate nocase); create index by_name on app(name);
       pragma writable_schema = on; update sqlite_schema set sql = replace(sql, 'nocase', 'localized') where name = 'app'`,
    ],
  ])("it succeeds if the app's schema has a %s that only the app defines", async (_, schema) => {
    const path = await createDatabase();
    new Database(path).unsafeMode().function('normalize', { deterministic: true }, String).exec(schema).close();
    await withIndex(path, (index) => index.delete([SECRET.id]));
    expect(findSecrets(path)).toEqual([]);
  });

  test.each(['begin; select * from algebra_records', 'begin immediate'])(
    'close does not wait out the busy timeout for another connection in "%s"',
    async (transaction) => {
      const path = await createDatabase();
      const [database, other] = [new Database(path, { timeout: 20_000 }), new Database(path)];
      onTestFinished(() => void [database.close(), other.close()]);
      database.exec('pragma journal_mode = wal');
      const index = await openIndex(database);
      await index.delete([SECRET.id]);
      other.exec(transaction);
      const start = performance.now();
      await index.close();
      expect(performance.now() - start).toBeLessThan(10_000);
      expect(database.pragma('busy_timeout', { simple: true })).toBe(20_000);
      other.exec('rollback');
      await withIndex(database, () => undefined);
      expect(findSecrets(path)).toEqual([]);
    },
  );

  test('VACUUM leaves no copy of a row for a later deletion to miss', async () => {
    const path = await createDatabase();
    await withIndex(path, (index) => index.delete(['r5']));
    expect(readFileSync(path, 'latin1').split(SECRET.owner)).toHaveLength(2);
  });

  test('the next writer finishes it if the index was never closed', async () => {
    const path = await createDatabase();
    const database = new Database(path);
    await (await openIndex(database)).delete([SECRET.id]);
    database.close();
    await withIndex(path, () => undefined);
    expect(findSecrets(path)).toEqual([]);
  });
});

describe('the journal mode', () => {
  const isWal = (path: string): boolean => readFileSync(path)[18] === 2;

  test.each([true, false])(
    'is restored by the next lone writer if a corpus was open (new database: %s)',
    async (isNew) => {
      const path = isNew ? scratch()('n.db') : await createDatabase({}, 1);
      const index = await openIndex(path);
      await index.upsert(createRecords(2));
      const corpus = await openCorpus(path);
      await index.close();
      await withIndex(path, () => undefined);
      await corpus.close();
      expect(isWal(path)).toBe(true);
      await withIndex(path, () => undefined);
      expect([isWal(path), existsSync(`${path}-wal`)]).toEqual([false, false]);

      new Database(path).exec('pragma journal_mode = wal').close();
      await withIndex(path, (writer) => writer.upsert(createRecords(3)));
      expect(isWal(path)).toBe(true);
    },
  );

  test('is restored after a writer was killed', async () => {
    const [path, copy] = [scratch()('n.db'), scratch()('copy.db')];
    await withIndex(path, async (index) => {
      await index.upsert(createRecords(1));
      for (const suffix of ['', '-wal']) copyFileSync(path + suffix, copy + suffix);
    });
    await withIndex(copy, () => undefined);
    expect([isWal(copy), consistentCount(copy)]).toEqual([false, 1]);
  });
});

test('an index whose file is replaced refuses to write or search, and leaves the new file alone', async () => {
  const [path, replacement] = [await createDatabase({}, 1), await createDatabase({}, 2)];
  const index = await openIndex(path);
  await index.corpus.count('id != ""');
  renameSync(replacement, path);
  for (const call of [() => index.upsert(createRecords(5)), () => index.corpus.count('id != ""')])
    await expect(call()).rejects.toMatchObject({ code: 'cannot_open' });
  await index.close();
  expect(consistentCount(path)).toBe(3);
});

describe('the temporary files of a killed process', () => {
  const deadPid = spawnSync('true').pid;

  test("are removed and block no save, and a running process's are kept", async () => {
    const path = scratch()('n.db');
    const index = await openIndex(path, { embedder: { kind: 'hash', dimensions: 4096 } });
    for (const pid of [deadPid, process.pid, process.ppid]) writeFileSync(`${path}.algebra.E.codes.${pid}`, '');
    writeFileSync(`${path}.algebra.json.${deadPid}.partial`, '');
    await index.upsert(createRecords(300));
    await index.close();
    expect(readdirSync(dirname(path)).sort()).toEqual(
      ['', '.algebra.E.codes', `.algebra.E.codes.${process.ppid}`, '.algebra.json'].map((suffix) => `n.db${suffix}`),
    );
  });

  test('include its copy of standard input', async () => {
    const at = scratch();
    mkdirSync(at('tmp', `algebra-input-${deadPid}-abcdef`), { recursive: true });
    await algebra(['index', at('n.db'), '-'], { input: 'id,text\n1,a', env: { TMPDIR: at('tmp') } });
    expect(readdirSync(at('tmp')).filter((name) => name.startsWith('algebra-input-'))).toEqual([]);
  });
});
