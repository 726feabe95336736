/** The key-value table `algebra_meta`. docs/data.md lists its keys. */
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';

type MetaKey = 'format' | 'settings' | 'journal' | 'erasure' | 'secure_delete' | 'last_id' | `text:${string}`;

export function hasIndex(database: SqliteDriver): boolean {
  return database.prepare("select 1 from sqlite_schema where name = 'algebra_meta'").get() !== undefined;
}

export function readMeta(database: SqliteDriver, key: MetaKey): unknown {
  return firstValue(database.prepare('select value from algebra_meta where key = ?'), [key]);
}

export function writeMeta(database: SqliteDriver, key: MetaKey, value: string | bigint): void {
  database.prepare('insert or replace into algebra_meta values (?, ?)').run([key, value]);
}

export function deleteMeta(database: SqliteDriver, key: MetaKey): void {
  database.prepare('delete from algebra_meta where key = ?').run([key]);
}
