/** A small corpus from plain rows, on any engine. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { onTestFinished } from 'vitest';
import { blob } from '../../fixtures/files.js';
import { open } from '../../src/index.js';
import { copyToMemory } from './memory.js';
import { backendOf, SERVERS } from './servers.js';

/** A folder that lasts as long as the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'algebra-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return (...path: string[]) => join(folder, ...path);
}

export const bytes = (values: ArrayLike<number>) => blob(new Float32Array(values));

/** A unit vector whose cosine to [1, 0] is `x`. */
export const at = (x: number) => [x, Math.sqrt(1 - x * x)];

export const range = (length: number) => Array.from({ length }, (_, i) => i);

/** Row 0 is the nearest to [1, 0], and each after it is farther. */
export const fan = (count: number, more = (_id: number) => ({})) =>
  range(count).map((id) => ({ id, vector: at(1 - (1.9 * id) / count), ...more(id) }));

const isObject = (value) => typeof value === 'object' && value !== null;

function typeOf(name: string, values: unknown[]) {
  const present = values.filter((value) => value != null);
  if (name === 'vector') return 'vector';
  if (present.some(isObject)) {
    const isListOfText = present.every((value) => Array.isArray(value) && value.every((x) => typeof x === 'string'));
    return isListOfText ? 'text[]' : 'jsonb';
  }
  const type =
    present.some((value) => typeof value === 'string') || name === 'text'
      ? 'text'
      : present.every((value) => typeof value === 'bigint' || Number.isSafeInteger(value))
        ? 'int8'
        : 'float8';
  return name === 'id' ? `${type} primary key` : type;
}

/** The columns of some rows, with the types that their values suggest, and the values as a server takes them. */
function tableOf(rows: object[], first: string[] = []) {
  const names = [...new Set([...first, ...rows.flatMap(Object.keys)])];
  const valuesOf = (name: string) => rows.map((row) => row[name]);
  const columns = Object.fromEntries(names.map((name) => [name, typeOf(name, valuesOf(name))]));
  const cell = (value, name) => (value != null && columns[name] === 'jsonb' ? JSON.stringify(value) : (value ?? null));
  return { names, columns, values: rows.map((row) => names.map((name) => cell(row[name], name))) };
}

function createInSqlite(db, table: string, { names, columns }) {
  const declared = { vector: 'blob', int8: 'integer', float8: 'real', jsonb: 'text', 'text[]': 'text' };
  const typed = names.map((name) => `"${name}" ${columns[name].replace(/^\S+/, (type) => declared[type] ?? type)}`);
  db.exec(`create table ${table}(${typed})`);
}

function insertInSqlite(db, table: string, { names, values }) {
  const insert = db.prepare(`insert into ${table} values (${names.map(() => '?')})`);
  const stored = (value, i) =>
    !Array.isArray(value) ? value : names[i] === 'vector' ? bytes(value) : JSON.stringify(value);
  for (const row of values) insert.run(row.map(stored));
}

/**
 * Each row has an `id`, perhaps a `vector`, and any other columns, all in the table `docs`. Columns named `time`,
 * `group` and `position` get those roles, and `text` a keyword index. A column of objects has the type `json`, and one of
 * arrays of text the type `list`, which a server holds as its own array. `tables` gives the rows of further tables.
 */
export async function corpusOf(
  engine: string,
  rows: object[],
  { operands = {}, tables = {}, types = {}, tokenizer = 'unicode61', ...options } = {},
) {
  const docs = tableOf(rows, ['id', 'vector']);
  const { names, columns } = docs;
  const all = Object.entries<object[]>(tables).map(([name, each]) => [name, tableOf(each)] as const);
  all.unshift(['docs', docs]);
  const nested = names.flatMap(
    (name) => ({ jsonb: [[name, 'json']], 'text[]': [[name, 'list']] })[columns[name]] ?? [],
  );
  const declared = { ...Object.fromEntries(nested), ...types };
  const typed = Object.keys(declared).length > 0 ? { types: declared } : {};
  const roles = Object.fromEntries(
    ['text', 'time', 'group', 'position'].filter((role) => role in columns).map((role) => [role, role]),
  );
  const fts = 'text' in columns ? { fts: engine === 'postgres' ? 'simple' : 'words' } : {};
  const contract = {
    R: { kind: 'relation', relation: 'docs', key: 'id', columns: names.slice(2), ...roles, ...fts, ...typed },
    E: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' },
    ...operands,
  };

  const server = await SERVERS[engine]?.();
  const path = server ? undefined : scratch()('test.db');
  // The corpus opens its own connection, so this one is another writer.
  const db = server ? undefined : new Database(path);
  for (const [name, table] of all) await server?.create(name, table.columns, table.values);
  db?.transaction(() => {
    for (const [name, table] of all) createInSqlite(db, name, table);
    if (fts.fts) {
      db.exec(`create virtual table words using fts5(text, content = docs, tokenize = '${tokenizer}');
        create trigger added after insert on docs begin insert into words(rowid, text) values (new.rowid, new.text); end;
        create trigger changed after update on docs begin
          insert into words(words, rowid, text) values ('delete', old.rowid, old.text);
          insert into words(rowid, text) values (new.rowid, new.text);
        end`);
    }
    for (const [name, table] of all) insertInSqlite(db, name, table);
  })();

  const copy = engine === 'memory' ? copyToMemory(db, contract, options, tokenizer) : undefined;
  const corpus = copy?.corpus ?? (await (server ? server.open(contract, options) : open(path, contract, options)));
  onTestFinished(() => corpus.close().then(() => void db?.close()));
  const run = (program, more = {}) => corpus.run(program, { backend: backendOf(engine), ...more });
  return {
    corpus,
    contract,
    db,
    path,
    run,
    async execute(sql: string) {
      const result = await (server ? server.execute(sql) : db.exec(sql));
      copy?.follow();
      return result;
    },
    ids: async (program, more = {}) => (await run(program, more)).rows.map(({ id }) => id),
    /** [id, score] pairs, the scores to four places. */
    scores: async (program, more = {}) =>
      (await run(program, more)).rows.map(({ id, score }) => [id, Number(score.toFixed(4)) + 0]),
  };
}

/** The error with which a promise is rejected. */
export function failure(promise: Promise<unknown>) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected an error, but got ${JSON.stringify(value)?.slice(0, 200)}`)),
    (error) => error,
  );
}

/** A CSV file of this many rows, each with a text of its own. */
export const manyRows = (count: number) =>
  `id,text,n\n${range(count)
    .map((i) => `${i},record number ${i} ${'with some more words '.repeat(10)},${i}\n`)
    .join('')}`;
