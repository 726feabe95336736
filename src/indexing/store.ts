/** The tables that `algebra index` keeps. docs/data.md describes the format, which later versions must still open. */
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { install, triggersFor } from '../engines/sqlite/log-triggers.js';
import { quoted } from '../engines/sqlite/names.js';
import { hasIndex, readMeta, writeMeta } from './meta.js';
import { asJson, asList } from './nested.js';
import type { FieldType, IndexOptions } from './options.js';

/** Format 2 adds the change log to format 1. Both are read, and only format 2 is written. */
const FORMAT = 2;
const READABLE_FORMATS = [1, 2];
const LOGGED = ['algebra_records', 'algebra_vectors'].map((table) => ({ relation: `main.${table}`, key: 'id' }));

export interface StoredColumn {
  readonly name: string;
  /** Null until the column has had a value. */
  readonly type: FieldType | null;
}

export interface Settings {
  /** Null if the input supplied its own vectors, and no model was named. */
  readonly embedder: EmbedderDeclaration | null;
  readonly dimensions: number | null;
  readonly tokenizer: NonNullable<IndexOptions['tokenizer']>;
  readonly columns: readonly StoredColumn[];
  /** The paths into JSON columns that have a type. A database without any may lack this field. */
  readonly paths?: readonly StoredColumn[];
  /** The paths at which an earlier release found a `Date`. Their keys may be user data, so `publish` removes them. */
  readonly dates?: readonly { column: string; keys: readonly string[]; isList: boolean }[] | undefined;
  readonly roles: { readonly time?: string; readonly group?: string; readonly position?: string };
  /** The columns that have ever been written to the contract file. If the user removes one, it is not put back. */
  readonly published: readonly string[];
  /** True until the contract file is first written for this database. */
  readonly isUnpublished?: boolean | undefined;
  /** If set, a new column is listed in the contract file only if it is one of these. See `getAllowedColumns`. */
  readonly allowedColumns?: readonly string[] | undefined;
}

const EMPTY: Settings = {
  embedder: null,
  dimensions: null,
  tokenizer: 'porter',
  columns: [],
  roles: {},
  published: [],
  isUnpublished: true,
};
const SQL_TYPES = {
  text: 'text',
  time: 'text',
  integer: 'integer',
  boolean: 'integer',
  number: 'real',
  list: 'text',
  json: 'text',
};

const TABLES = `
create table algebra_meta(key text primary key, value);
insert into algebra_meta values ('format', ${FORMAT}), ('secure_delete', 1);
create table algebra_records(
  algebra_row integer primary key, id text not null unique, text text, algebra_origin text, algebra_digest blob);
create index algebra_records_origin on algebra_records(algebra_origin);
create table algebra_vectors(id text not null primary key, digest blob, vector blob not null);
create index algebra_vectors_digest on algebra_vectors(digest);
create trigger algebra_inserted after insert on algebra_records begin
  insert into algebra_fts(rowid, text) values (new.algebra_row, new.text);
end;
create trigger algebra_updated after update of text on algebra_records when new.text is not old.text begin
  insert into algebra_fts(algebra_fts, rowid, text) values ('delete', old.algebra_row, old.text);
  insert into algebra_fts(rowid, text) values (new.algebra_row, new.text);
end;
create trigger algebra_deleted after delete on algebra_records begin
  insert into algebra_fts(algebra_fts, rowid, text) values ('delete', old.algebra_row, old.text);
  delete from algebra_vectors where id = old.id;
end;`;

function keywordIndex(tokenizer: Settings['tokenizer']): string {
  const tokenize = {
    porter: 'porter unicode61 remove_diacritics 2',
    unicode61: 'unicode61 remove_diacritics 2',
    trigram: 'trigram',
  }[tokenizer];
  return `drop table if exists algebra_fts;
    create virtual table algebra_fts using fts5(text, content = algebra_records, content_rowid = algebra_row, tokenize = '${tokenize}');
    insert into algebra_fts(algebra_fts) values ('rebuild');`;
}

/** Whether any vector was made by the embedder, and did not come with the input. */
export function hasEmbedded(database: SqliteDriver): boolean {
  return (
    hasIndex(database) && database.prepare('select 1 from algebra_vectors where digest is not null').get() !== undefined
  );
}

/** The stored embedder and dimensions constrain a later run only if `hasVectors` is true. */
export function readSettings(database: SqliteDriver): Settings & { readonly hasVectors: boolean } {
  if (!hasIndex(database)) return { ...EMPTY, hasVectors: false };
  const format = readMeta(database, 'format');
  if (!READABLE_FORMATS.includes(Number(format))) {
    throw new AlgebraError(
      'cannot_open',
      `${database.name} has index format ${format}, and this version knows only the formats up to ${FORMAT}.`,
      {
        hint: 'Upgrade algebraic-retrieval. The database has not been changed.',
      },
    );
  }
  const hasVectors = database.prepare('select 1 from algebra_vectors limit 1').get() !== undefined;
  return { ...JSON.parse(String(readMeta(database, 'settings'))), hasVectors };
}

/** Stores the changed settings, alters the tables to match, and migrates an older format. It must be called in a transaction. */
export function changeSettings(database: SqliteDriver, changes: Partial<Settings>): void {
  const { hasVectors: _, ...before } = readSettings(database);
  const after = { ...before, ...changes };
  const isNew = !hasIndex(database);
  if (isNew) database.exec(TABLES);
  if (isNew || after.tokenizer !== before.tokenizer) database.exec(keywordIndex(after.tokenizer));
  const regroup =
    after.roles.group !== before.roles.group ||
    before.columns.some(
      ({ name, type }) => name === after.roles.group && type !== after.columns.find((each) => each.name === name)?.type,
    );
  if (regroup) database.exec('drop index if exists algebra_records_group');

  const alter = (change: string): void => database.exec(`alter table algebra_records ${change}`);
  for (const { name, type } of after.columns) {
    const old = before.columns.find((column) => column.name === name);
    const declared = SQL_TYPES[type ?? 'text'];
    if (!old) alter(`add column ${quoted(name)} ${declared}`);
    else if (old.type === 'text' && (type === 'list' || type === 'json')) {
      const convert = (text: string): string => (type === 'list' ? asList(text, true) : asJson(text));
      convertColumn(database, name, name, (value) => convert(String(value)));
    }
    // A change from integer to number keeps the column: an INTEGER column can hold fractions too, and converting it to
    // REAL would round large integers.
    else if (SQL_TYPES[old.type ?? 'text'] !== declared && !(old.type === 'integer' && type === 'number')) {
      // Convert to text in JavaScript. SQLite would turn the REAL 2 into '2.0', where a fresh index would store '2'.
      const toText = (value: unknown): string => String(old.type === 'boolean' ? value === 1n : value);
      alter(`add column algebra_retyped ${declared}`);
      if (old.type) convertColumn(database, name, 'algebra_retyped', toText);
      alter(`drop column ${quoted(name)}`);
      alter(`rename column algebra_retyped to ${quoted(name)}`);
    }
  }
  if (regroup && after.roles.group && after.columns.some(({ name }) => name === after.roles.group))
    database.exec(`create index algebra_records_group on algebra_records(${quoted(after.roles.group)})`);
  for (const table of LOGGED) install(database, 'main', triggersFor(database, 'main', table)!);
  if (Number(readMeta(database, 'format')) !== FORMAT)
    database.exec(`update algebra_meta set value = ${FORMAT} where key = 'format'`);
  if (isNew || JSON.stringify(after) !== JSON.stringify(before)) writeMeta(database, 'settings', JSON.stringify(after));
}

/** Writes each value of a column that is not NULL to a column of the same row, converted. It reads a page at a time. */
function convertColumn(database: SqliteDriver, from: string, to: string, convert: (value: unknown) => string): void {
  const page = database.prepare<{ row: bigint; value: unknown }>(`select algebra_row as row, ${quoted(from)} as value
    from algebra_records where algebra_row > ? and ${quoted(from)} is not null order by algebra_row limit 1000`);
  const update = database.prepare(`update algebra_records set ${quoted(to)} = ? where algebra_row = ?`);
  for (let rows = page.all([-(2n ** 63n)]); rows.length > 0; rows = page.all([rows.at(-1)!.row]))
    for (const { row, value } of rows) update.run([convert(value), row]);
}
