/** How a matrix gets into memory: from saved codes, or in slices between which other code runs. */
import { copyFileSync, existsSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { QuantisedIndex } from '../../../compiler/vector/quantised-index.js';
import { blob } from '../../../fixtures/files.js';
import { writeContractFile } from '../../../src/contract/file.js';
import { toSchema } from '../../../src/contract/read.js';
import { driverFor } from '../../../src/engines/sqlite/bindings/recognise.js';
import { SqliteMatrixReader } from '../../../src/engines/sqlite/matrix-reader.js';
import { open, openIndex } from '../../../src/index.js';
import { saveCodes } from '../../../src/indexing/save-codes.js';
import { track } from '../../../src/indexing/track.js';
import { algebra, algebraJson } from '../../support/commands.js';
import { range, scratch } from '../../support/corpora.js';
import { matrix } from '../../support/sqlite.js';

const [ROWS, DIMENSIONS] = [2100, 500];
const CONTRACT = { E: matrix('docs'), D: matrix('docs', { metric: 'dot' }) };
const vectorOf = (seed: number) => new Float32Array(DIMENSIONS).map((_, j) => Math.sin((seed + 1) * (j + 1) ** 1.1));
const params = { q: vectorOf(2090) };

function make({ isTracked = true, offset = 0 } = {}) {
  const path = scratch()('corpus.db');
  const database = new Database(path).exec('pragma synchronous = off; create table docs(id integer primary key, v)');
  onTestFinished(() => void database.close());
  const put = (id: number, seed: number) =>
    database.prepare('replace into docs values (?, ?)').run(id, blob(vectorOf(seed)));
  database.transaction(() => range(ROWS).map((id) => put(id, id + offset)))();
  if (isTracked) track(driverFor(database), toSchema(CONTRACT));
  return { path, database, put, file: `${path}.algebra.E.codes` };
}

/** Opens the database anew, checks its rows against SQL, and tells the backend and whether every vector was read. */
async function start(path: string, backend = 'auto') {
  const loads = vi.spyOn(SqliteMatrixReader.prototype, 'batches');
  const corpus = await open(path, CONTRACT);
  const { rows, stats } = await corpus.run('top(5, E @ $q)', { params, backend });
  const isLoaded = loads.mock.calls.length > 0;
  loads.mockRestore();
  expect(rows).toEqual((await corpus.run('top(5, E @ $q)', { params, backend: 'sql' })).rows);
  for (const program of ['top(5, D @ $q)', 'top(3000, E @ $q)']) {
    const rowsOn = async (each: string) => (await corpus.run(program, { params, backend: each })).rows;
    expect(await rowsOn('kernel')).toEqual(await rowsOn('sql'));
  }
  await corpus.close();
  return { backend: stats.backend, isLoaded };
}

describe('saved codes', () => {
  test('track saves them, a new corpus applies the later writes to them, and --remove leaves no trace', async () => {
    const { path, database, put, file } = make({ isTracked: false });
    const schema = () => database.prepare('select sql from sqlite_schema').pluck().all();
    const before = schema();
    writeContractFile(`${path}.algebra.json`, { ...CONTRACT, m: { kind: 'mask', relation: 'absent', key: 'id' } });
    expect(await algebraJson(['track', path])).toEqual({
      tracked: ['docs'],
      untracked: ['absent'],
      saved: [file, file.replace('.E.', '.D.')],
    });
    database.exec('delete from docs where id = 2090');
    put(7, 2090);
    put(5000, 2090);
    expect(await start(path)).toEqual({ backend: 'kernel', isLoaded: false });

    expect(await algebra(['track', path, '--remove'])).toMatchObject({ status: 0, stderr: '' });
    expect([schema(), existsSync(file)]).toEqual([before, false]);
  });

  test('are ignored if they are truncated, damaged, foreign or stale', async () => {
    const [{ path, database, file }, other] = [make(), make({ offset: 1 })];
    for (const each of [path, other.path]) await saveCodes(each, toSchema(CONTRACT));
    const intact = readFileSync(file);
    const flipped = (at: number) => intact.map((byte, i) => (i === at ? byte ^ 1 : byte));
    for (const spoil of [
      () => truncateSync(file, intact.length - 8),
      () => writeFileSync(file, flipped(30)),
      () => writeFileSync(file, flipped(intact.length - 5000)),
      () => copyFileSync(other.file, file),
      () => {
        writeFileSync(file, intact);
        database.exec('drop trigger "algebra_changes after delete ""docs"".""id"""; delete from docs where id = 2090');
        track(driverFor(database), toSchema(CONTRACT));
      },
    ]) {
      spoil();
      expect(await start(path, 'kernel')).toMatchObject({ isLoaded: true });
    }
  });

  test('index saves them when it is closed', async () => {
    const path = scratch()('notes.db');
    const index = await openIndex(path, { embedder: { kind: 'hash', dimensions: 2048 } });
    await index.upsert(range(520).map((id) => ({ id, text: `note ${id}` })));
    await index.close();
    const corpus = await open(path);
    onTestFinished(() => corpus.close());
    const { rows, stats } = await corpus.run('top(3, similar(note 77))');
    expect(stats.backend).toBe('kernel');
    expect(rows).toEqual((await corpus.run('top(3, similar(note 77))', { backend: 'sql' })).rows);
  });
});

describe('a load in slices', () => {
  /** Makes every batch seem to take a second, and calls `between` in each turn of the event loop. */
  async function searchWhile(path: string, between: () => void, runs = 2) {
    const corpus = await open(path, CONTRACT);
    onTestFinished(() => corpus.close());
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
    const samples = vi.spyOn(SqliteMatrixReader.prototype, 'sample');
    let isDone = false;
    const turn = () => {
      if (isDone) return;
      between();
      setImmediate(turn);
    };
    setImmediate(turn);
    const search = (backend: string) => corpus.run('top(3000, E @ $q)', { params, backend });
    const results = await Promise.all(Array.from({ length: runs }, () => search('kernel'))).finally(() => {
      isDone = true;
      clock.mockRestore();
    });
    const loads = samples.mock.calls.length;
    samples.mockRestore();
    const { rows } = await search('sql');
    expect((await search('kernel')).rows).toEqual(rows);
    expect(results.map((result) => result.rows)).toContainEqual(rows);
    return loads;
  }

  test('lets other code run, and is shared by the runs that need it', async () => {
    let turns = 0;
    expect(await searchWhile(make({ isTracked: false }).path, () => turns++)).toBe(1);
    expect(turns).toBeGreaterThan(2);
  });

  const COPY = 'insert into docs(id, v) select id, v from stored';
  const TEXT_COPY = "insert into docs(id, v) select iif(id % 2, 'k', 'K') || (id / 2), v from stored";
  const VEC0 = (key: string) => `create virtual table docs using vec0(v float[${DIMENSIONS}], id ${key})`;
  test.each([
    [`create table docs(id integer primary key, v) without rowid; ${COPY}`, true],
    [`create table docs(id text primary key, v) without rowid; ${TEXT_COPY}`, true],
    [`${VEC0('integer primary key')}; ${COPY}`, true],
    [`${VEC0('text primary key')}; ${TEXT_COPY}`, true],
    [`${VEC0('integer')}; ${COPY}`, true],
    ['create view docs as select id, v from stored where id % 7 > 0', true],
    ['create view docs as select a.id, b.v from stored a join stored b on b.id = a.id + 1', true],
    // With no index to follow, each page would read the whole view.
    ['create view docs as select -id as id, v from stored', false],
  ])('after `%s`, it is %s that other code runs between batches', async (setUp, givesWay) => {
    const { path, database } = make({ isTracked: false });
    load(database);
    database.exec(`begin; alter table docs rename to stored; ${setUp}; commit`);
    const appends = vi.spyOn(QuantisedIndex.prototype, 'append');
    onTestFinished(() => appends.mockRestore());
    const seen = new Set<number>();
    await searchWhile(path, () => seen.add(appends.mock.calls.length));
    expect([...seen].some((count) => count > 0 && count < appends.mock.calls.length)).toBe(givesWay);
  });

  test('shares no turn with the planning before it, or with the search after it', async () => {
    const events: string[] = [];
    const watch = (prototype, method: string) => {
      const original = prototype[method];
      prototype[method] = function (...given) {
        events.push(method);
        return original.apply(this, given);
      };
      onTestFinished(() => void Object.assign(prototype, { [method]: original }));
    };
    const { path } = make({ isTracked: false });
    watch(SqliteMatrixReader.prototype, 'sample');
    watch(QuantisedIndex.prototype, 'append');
    watch(QuantisedIndex.prototype, 'screen');
    await searchWhile(path, () => events.push('turn'), 1);
    expect(events.join(' ')).toMatch(/^(turn )+sample (turn )+append .*append (turn )+screen/);
  });

  test.each([true, false])(
    'ends beside a writer that never stops, and goes on from where it was if logged: %s',
    async (isTracked) => {
      const { path, database, put } = make({ isTracked });
      let turns = 0;
      const loads = await searchWhile(path, () => {
        put(turns++, 9000 + turns);
        database.exec(
          `update docs set id = id + 5000 where id = 100 + ${turns}; update docs set id = -id where id = 2000 + ${turns}`,
        );
      });
      expect(loads > 1).toBe(!isTracked);
    },
  );
});
