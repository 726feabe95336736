/** Real databases that hold the tables of a history, with the connections that write them and the corpora that read them. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { blob, ROOT } from '../../fixtures/files.js';
import { toSchema } from '../../src/contract/read.js';
import { driverFor } from '../../src/engines/sqlite/bindings/recognise.js';
import { open } from '../../src/index.js';
import { saveCodes } from '../../src/indexing/save-codes.js';
import { track } from '../../src/indexing/track.js';
import { postgres } from '../../test/support/servers.js';
import { TABLES, type Tables, type Write } from './histories.js';
import { contractFor, OPTIONS, type Sample, toJson } from './worlds.js';

/** A corpus, and the name of the connection on which it reads. */
interface Reader {
  connection: string;
  corpus;
}

/** What an episode writes with, and the corpora that can be asked until it ends. */
interface Writer {
  write(write: Write): Promise<unknown>;
  readers: Reader[];
  end(): Promise<unknown>;
}

export interface Writable {
  readers: Reader[];
  begin(manner): Promise<Writer>;
  close(): Promise<unknown>;
}

function contractOf({ withRecords }: Sample) {
  const contract = contractFor('vectors', withRecords);
  return { ...contract, m: { ...contract.m, selector: { list: 'm' } } };
}

const definitions = (key: string, vector: string) => `
  drop table if exists vectors; create table vectors(id ${key} primary key, e ${vector}, f ${vector});
  drop table if exists docs; create table docs(id ${key} primary key, text text, tag text, year integer,
    rating double precision, time bigint, part text, place integer, flag boolean, meta text, tags text, parent text);
  drop table if exists members; create table members(id ${key} primary key, list text);
  drop table if exists weights; create table weights(id ${key} primary key, list text default 'w', value double precision);
  drop table if exists queries; create table queries(name text primary key, vector ${vector});`;

const hasTextIds = ({ docs }: Sample) => docs.some(({ id }) => typeof id === 'string');

/** @param encode Turns a value into what the driver takes. */
function execute(db: Kysely<unknown>, { table, verb, key, row }: Write, encode, engine: string) {
  const keyColumn = table === 'queries' ? 'name' : 'id';
  const cells = Object.fromEntries(
    Object.entries(row).map(([column, value]) => [
      column,
      ['meta', 'tags'].includes(column) ? toJson(value) : encode(value),
    ]),
  );
  const whole = { [keyColumn]: key, ...cells };
  const statement = {
    insert: () => db.insertInto(table).values(whole),
    update: () => db.updateTable(table).set(cells).where(keyColumn, '=', key),
    delete: () => db.deleteFrom(table).where(keyColumn, '=', key),
    replace: () =>
      engine === 'sqlite'
        ? db.replaceInto(table).values(whole)
        : db
            .insertInto(table)
            .values(whole)
            .onConflict((conflict) => conflict.column(keyColumn).doUpdateSet(cells)),
  }[verb]();
  return statement.execute();
}

async function fill(tables: Tables, write: Writer['write']) {
  for (const table of TABLES) for (const [key, row] of tables[table]) await write({ table, verb: 'insert', key, row });
}

const forSqlite = (value) =>
  Array.isArray(value) ? blob(new Float32Array(value)) : typeof value === 'boolean' ? BigInt(value) : value;

/** Runs a process that is killed inside a transaction, after the small cache has made it write pages to the WAL. */
function killWriter(path: string) {
  const script = `new (require('better-sqlite3'))(process.argv[1]).exec(\`pragma cache_size = 1; begin; delete from vectors;
      update docs set text = zeroblob(50000)\`);
    process.kill(process.pid, 'SIGKILL');`;
  const { signal, stderr } = spawnSync(process.execPath, ['-e', script, path], { cwd: ROOT });
  if (signal !== 'SIGKILL') throw new Error(`The writer was not killed: ${stderr}`);
}

/**
 * A file in WAL mode, with a corpus that opened it by path and one on the app's connection.
 *
 * @param isTracked Whether the file has a change log. If not, the second corpus logs the app's own writes.
 */
export async function writableSqlite(
  sample: Sample,
  tables: Tables,
  kernel: object,
  isTracked: boolean,
): Promise<Writable> {
  const folder = mkdtempSync(join(tmpdir(), 'algebra-writes-'));
  const path = join(folder, 'corpus.db');
  const connections = { app: new Database(path), other: new Database(path) };
  for (const each of Object.values(connections)) each.exec('pragma synchronous = off; pragma journal_mode = wal');
  const writerOn = (name: string) => {
    const db = new Kysely({ dialect: new SqliteDialect({ database: connections[name] }) });
    return (write: Write) => execute(db, write, forSqlite, 'sqlite');
  };
  connections.app.exec(definitions(hasTextIds(sample) ? 'text' : 'integer', 'blob'));
  await fill(tables, writerOn('app'));
  if (isTracked) track(driverFor(connections.app), toSchema(contractOf(sample)));
  if (isTracked) await saveCodes(path, toSchema(contractOf(sample)), 0);
  const openByPath = () => open(path, contractOf(sample), { ...OPTIONS, kernel });
  const readers = [
    { connection: 'own', corpus: await openByPath() },
    { connection: 'app', corpus: await open(connections.app, contractOf(sample), { ...OPTIONS, kernel }) },
  ];
  return {
    readers,
    async begin({ writer, holder, ending }) {
      // The first read of a transaction fixes its snapshot.
      connections[holder]?.exec('begin; select count(*) from docs');
      async function end() {
        connections[holder]?.exec(ending);
        if (holder !== 'other') return;
        // Another process dies in the middle of a write, and the corpus restarts, from saved codes if there are any.
        if (ending === 'rollback') killWriter(path);
        await readers[0].corpus.close();
        readers[0].corpus = await openByPath();
      }
      return { write: writerOn(writer), readers, end };
    },
    async close() {
      for (const { corpus } of readers) await corpus.close();
      for (const each of Object.values(connections)) each.close();
      rmSync(folder, { recursive: true });
    },
  };
}

const forPostgres = (value) => (Array.isArray(value) ? JSON.stringify(value) : value);

/**
 * PGlite has one session, which its connections take in turns. While a transaction is open, only a corpus on that
 * transaction can be asked. The others are asked when it has ended.
 */
export async function writablePostgres(sample: Sample, tables: Tables): Promise<Writable> {
  const server = await postgres();
  const { db } = server;
  await server.execute(definitions(hasTextIds(sample) ? 'text' : 'int8', 'vector'));
  await fill(tables, (write) => execute(db, write, forPostgres, 'postgres'));
  const readers = [
    { connection: 'own', corpus: await open(server.url, contractOf(sample), OPTIONS) },
    { connection: 'pool', corpus: await open(db, contractOf(sample), OPTIONS) },
  ];
  let finish = async () => undefined;
  return {
    readers,
    async begin({ holder, ending }) {
      if (!holder) return { write: (write) => execute(db, write, forPostgres, 'postgres'), readers, end: finish };
      const transaction = await db.startTransaction().execute();
      const corpus = await open(transaction, contractOf(sample), OPTIONS);
      finish = async () => {
        finish = async () => undefined;
        await corpus.close();
        await transaction[ending]().execute();
      };
      return {
        write: (write) => execute(transaction, write, forPostgres, 'postgres'),
        readers: [{ connection: holder, corpus }],
        end: finish,
      };
    },
    async close() {
      await finish();
      for (const { corpus } of readers) await corpus.close();
    },
  };
}
