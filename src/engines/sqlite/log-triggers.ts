/**
 * The change log: a table to which triggers add the key of each row that is written. docs/data.md describes it. It is
 * part of the stored format, and a reader trusts a trigger only if its text is exactly the one that is written here.
 */
import type { Schema, Table } from '../../../compiler/catalog/schema.js';
import { narrowIntegers, type SqliteDriver } from './driver.js';
import { quoted, sameName } from './names.js';

/** `main` is the log in the file, which sees every connection. `temp` sees only its own, and is not in the file. */
export type LogSchema = 'main' | 'temp';

/** The two logs have different names, because a trigger cannot qualify the table that it writes to. */
export const LOG_TABLES = { main: 'algebra_changes', temp: 'algebra_own_changes' } as const;

/** The log keeps at least this many of its latest entries. */
export const LOG_LENGTH = 8192;
/**
 * One pruning must change few pages. Past 64 KiB, SQLite moves its statement journal from memory to a file, and every
 * later statement of the transaction then writes to that file, which doubles the time of a bulk insert.
 */
const PRUNE_EVERY = 64;

/** A table of the schema `main`, and the column whose values the log records. */
export type Logged = Pick<Table, 'relation' | 'key'>;

export interface TableTriggers {
  /** The table's name as the schema spells it. */
  readonly table: string;
  /** What the log's column `source` holds for this table and key. */
  readonly source: string;
  /** The text that follows CREATE TRIGGER, by the trigger's name. */
  readonly triggers: ReadonlyMap<string, string>;
  /** False if REPLACE can delete a row whose key the triggers do not record. An entry then stands for the whole table. */
  readonly recordsEveryKey: boolean;
  /** True if the triggers name a column that ALTER TABLE could drop, which they would prevent. */
  readonly pinsColumns: boolean;
}

interface Column {
  readonly name: string;
  readonly pk: number;
  readonly hidden: number;
  /** 1 if REPLACE would store the column's default in place of NULL, which a BEFORE trigger does not see. */
  readonly defaults: number;
}

interface UniqueIndex {
  readonly isPartial: boolean;
  /** True for an index from CREATE INDEX, and false for one from a constraint. */
  readonly isDroppable: boolean;
  /** An indexed expression has the name null. */
  readonly columns: readonly { readonly name: string | null; readonly collation: string }[];
}

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const isRowid = (name: string): boolean => /^(?:rowid|_rowid_|oid)$/i.test(name);

function all<Row>(driver: SqliteDriver, sql: string, ...parameters: unknown[]): Row[] {
  return driver.prepare<Row>(sql).all(parameters).map(narrowIntegers);
}

/** Every table that a contract reads, including those that a link passes through. */
export function tablesOf({ operands, links }: Schema): Table[] {
  return [...operands.values(), ...links.flatMap(({ origin, junction }) => [origin ?? [], junction ?? []].flat())];
}

function uniqueIndexesOf(driver: SqliteDriver, table: string): UniqueIndex[] {
  const indexes = all<{ name: string; origin: string; partial: number }>(
    driver,
    `select name, origin, partial from pragma_index_list(?, 'main') where "unique" order by name`,
    table,
  );
  return indexes.map(({ name, origin, partial }) => ({
    isPartial: partial === 1,
    isDroppable: origin === 'c',
    columns: all(driver, `select name, coll as collation from pragma_index_xinfo(?, 'main') where key`, name),
  }));
}

/** The triggers that log a table. Undefined for a view or a virtual table, and if the table or its key is missing. */
export function triggersFor(driver: SqliteDriver, schema: LogSchema, logged: Logged): TableTriggers | undefined {
  const listed = all<{ schema: string; name: string; type: string; wr: number }>(
    driver,
    `select schema, name, type, wr from pragma_table_list order by schema <> 'temp', schema <> 'main'`,
  );
  const found =
    listed.find(({ name }) => sameName(name, logged.relation)) ??
    listed.find(({ schema, name }) => sameName(`${schema}.${name}`, logged.relation));
  if (found?.schema !== 'main' || found.type !== 'table' || /^(?:sqlite_|algebra_changes$)/i.test(found.name))
    return undefined;
  const table = found.name;
  const columns = all<Column>(
    driver,
    `select name, pk, hidden, "notnull" and dflt_value is not null as defaults from pragma_table_xinfo(?, 'main')`,
    table,
  );
  const keyColumn = columns.find(({ name }) => sameName(name, logged.key));
  if (keyColumn ? keyColumn.hidden : found.wr || !isRowid(logged.key)) return undefined;
  const keyName = keyColumn?.name ?? logged.key.toLowerCase();

  // REPLACE deletes the rows that conflict with a new one, and fires no DELETE trigger for them. Those with another key
  // than the new row's are therefore looked up beforehand, in each unique index and by rowid.
  const indexes = uniqueIndexesOf(driver, table);
  const rivals = indexes.filter(
    (index) => !index.columns.some(({ name, collation }) => name === keyName && sameName(collation, 'binary')),
  );
  const isPlain = (name: string | null): boolean =>
    columns.some((column) => column.name === name && !column.hidden && !column.defaults);
  const searchable = rivals.filter((index) => !index.isPartial && index.columns.every(({ name }) => isPlain(name)));
  const conflicts = searchable.map((index) =>
    index.columns
      .map(({ name, collation }) => `${quoted(name!)} = new.${quoted(name!)} collate ${quoted(collation)}`)
      .join(' and '),
  );
  const hasKeyIndex = all(driver, `select 1 from pragma_index_list(?, 'main') where origin = 'pk'`, table).length > 0;
  const keyIsRowid = !keyColumn || (keyColumn.pk === 1 && !hasKeyIndex);
  if (!found.wr && !keyIsRowid) conflicts.push('_rowid_ = new._rowid_');

  const [log, key, source] = [LOG_TABLES[schema], quoted(keyName), `${quoted(table)}.${quoted(keyName)}`];
  const add = (value: string): string => `insert into ${log}(source, key) values (${literal(source)}, ${value});`;
  const addEach = (rows: string): string => `insert into ${log}(source, key) select ${literal(source)}, ${rows};`;
  const oldKey = `old.${key} where old.${key} is not new.${key} collate binary`;
  // INSERT … SELECT is slow even if it selects nothing, so a WHEN clause first looks for any conflict.
  const conflicting = conflicts.map((conflict) => `${key} from ${quoted(table)} where ${conflict}`);
  const hasConflict = conflicting.map((rows) => `exists (select ${rows})`).join(' or ');
  const addConflicts = `begin ${conflicting.map(addEach).join(' ')} end`;
  const actions = {
    'after insert': `begin ${add(`new.${key}`)} end`,
    'after update': `begin ${add(`new.${key}`)} ${addEach(oldKey)} end`,
    'after delete': `begin ${add(`old.${key}`)} end`,
    ...(hasConflict && { 'before insert': `when ${hasConflict} ${addConflicts}`, 'before update': addConflicts }),
  };
  const target = schema === 'temp' ? `main.${quoted(table)}` : quoted(table);
  const triggers = Object.entries(actions).map(([event, action]): [string, string] => {
    const name = `${log} ${event} ${source}`;
    return [name, `${quoted(name)} ${event} on ${target} ${action}`];
  });
  const isConstrained = (name: string): boolean =>
    indexes.some((index) => !index.isDroppable && index.columns.some((column) => column.name === name));
  return {
    table,
    source,
    triggers: new Map(triggers),
    recordsEveryKey: searchable.length === rivals.length && !columns.some(({ name }) => sameName(name, '_rowid_')),
    pinsColumns: !(keyIsRowid || isConstrained(keyName)) || searchable.some(({ isDroppable }) => isDroppable),
  };
}

interface StoredTrigger {
  readonly name: string;
  readonly table: string;
  readonly sql: string;
}

/** A schema's triggers, in the order of their creation. */
function storedTriggers(driver: SqliteDriver, schema: LogSchema): StoredTrigger[] {
  return all(
    driver,
    `select name, tbl_name as "table", sql from ${schema}.sqlite_schema where type = 'trigger' order by rowid`,
  );
}

const isOurs = ({ name }: StoredTrigger): boolean =>
  Object.values(LOG_TABLES).some((log) => name.startsWith(`${log} `));

export function hasLog(driver: SqliteDriver, schema: LogSchema): boolean {
  return all(driver, `select 1 from ${schema}.sqlite_schema where name = ?`, LOG_TABLES[schema]).length > 0;
}

/** True if the app has a TEMP trigger on the table. Those fire first, and in no fixed order among themselves. */
export function hasTempTrigger(driver: SqliteDriver, table: string): boolean {
  return storedTriggers(driver, 'temp').some((trigger) => !isOurs(trigger) && sameName(trigger.table, table));
}

/**
 * True if these triggers are installed and sure to fire. SQLite fires the newest trigger first, and one that fails under
 * OR FAIL or raises IGNORE keeps the write and skips the older triggers. So no other trigger may be newer than ours.
 */
export function isInstalled(driver: SqliteDriver, schema: LogSchema, wanted: TableTriggers): boolean {
  return areNewest(driver, schema, wanted) && !hasTempTrigger(driver, wanted.table);
}

function areNewest(driver: SqliteDriver, schema: LogSchema, { table, triggers }: TableTriggers): boolean {
  const stored = storedTriggers(driver, schema).filter((trigger) => sameName(trigger.table, table));
  const newest = stored.slice(stored.findLastIndex((trigger) => !isOurs(trigger)) + 1);
  return [...triggers.values()].every((text) => newest.some(({ sql }) => sql === `CREATE TRIGGER ${text}`));
}

/** Creates the log if it is missing, and the table's triggers unless they are in order. Call it in a transaction. */
export function install(driver: SqliteDriver, schema: LogSchema, wanted: TableTriggers): void {
  const log = LOG_TABLES[schema];
  const create = schema === 'temp' ? 'create temp' : 'create';
  if (!hasLog(driver, schema)) {
    driver.exec(`
      ${create} table ${log}(position integer primary key, stamp integer default (random()), source text, key);
      ${create} trigger "${log} prune" after insert on ${log} when new.position % ${PRUNE_EVERY} = 0 begin
        delete from ${log} where position <= new.position - ${LOG_LENGTH};
      end`);
  } else if (areNewest(driver, schema, wanted)) return;
  for (const { name } of storedTriggers(driver, schema).filter(isOurs))
    if (name.endsWith(` ${wanted.source}`)) driver.exec(`drop trigger ${schema}.${quoted(name)}`);
  for (const text of wanted.triggers.values()) driver.exec(`${create} trigger ${text}`);
  // An entry without a source marks a gap: writes before it may not have been logged.
  driver.exec(`insert into ${schema}.${log}(source) values (null)`);
}

/** Drops the log and all its triggers. Call it in a transaction. */
export function uninstall(driver: SqliteDriver, schema: LogSchema): void {
  for (const { name } of storedTriggers(driver, schema).filter(isOurs))
    driver.exec(`drop trigger if exists ${schema}.${quoted(name)}`);
  driver.exec(`drop table if exists ${schema}.${LOG_TABLES[schema]}`);
}
