/**
 * Removes every copy of deleted and overwritten data from the database's files. `secure_delete` zeroes a row when it is
 * written. The other copies cost time in proportion to the index's size, so they are removed when the index is closed.
 */
import { existsSync } from 'node:fs';
import { MODEL_TABLE, UNKNOWN } from '../embed/lsa/model.js';
import { countTerms } from '../embed/lsa/terms.js';
import { removeCodesFiles } from '../engines/sqlite/codes-file.js';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import { hasLog } from '../engines/sqlite/log-triggers.js';
import { readFit } from './lsa-store.js';
import { deleteMeta, hasIndex, readMeta, writeMeta } from './meta.js';
import { enableSecureDelete, inWriteTransaction } from './transaction.js';

/** `fields` if only field values were overwritten. `records` if an id, a text or a vector was, which are also indexed. */
export type ErasureScope = 'fields' | 'records';

/** SQLite can leave a copy of a row when it rebalances a page. Up to this size, VACUUM removes those in a short time. */
const MAX_VACUUM_BYTES = 32 * 2 ** 20;
/** SQLite waits for a lock synchronously. A connection that holds one for longer defers the erasure to the next close. */
const MAX_BUSY_TIMEOUT_MS = 250;

/** Call it in the transaction that deletes or overwrites data. If the process is killed, the next writer does the erasure. */
export function scheduleErasure(database: SqliteDriver, scope: ErasureScope): void {
  const scheduled = readMeta(database, 'erasure');
  if (scheduled !== scope && scheduled !== 'records') writeMeta(database, 'erasure', scope);
}

function eraseKeywords(database: SqliteDriver): void {
  database.exec("insert into algebra_fts(algebra_fts) values ('optimize')");
  // FTS5 drops the terms of deleted rows only from a merge into its last level. Row 10 lists the levels, and ends with two
  // zero bytes if the last is empty.
  if (database.prepare("select 1 from algebra_fts_data where id = 10 and substr(block, -2) = x'0000'").get())
    database.exec("insert into algebra_fts(algebra_fts) values ('rebuild')");
}

/** An entry whose `source` is NULL marks a gap, so a corpus that has not read it yet loads the tables again. */
function eraseLoggedIds(database: SqliteDriver): void {
  if (!hasLog(database, 'main')) return;
  database.exec(`update algebra_changes set source = null, key = null
    where source in ('"algebra_records"."id"', '"algebra_vectors"."id"')
      and not exists (select 1 from algebra_records where id = algebra_changes.key)`);
}

/** No stored vector depends on a term that no stored text has. */
function eraseLsaTerms(database: SqliteDriver): void {
  if (!readFit(database) || !database.prepare('select 1 from sqlite_schema where name = ?').get([MODEL_TABLE])) return;
  const terms = database.prepare<[string]>(`select term from ${MODEL_TABLE} where term <> ?`, 'arrays').all([UNKNOWN]);
  const unusedTerms = new Set(terms.flat());
  const texts = database.prepare<[string]>(
    'select cast(text as text) from algebra_records where text not null',
    'arrays',
  );
  for (const [text] of texts.iterate()) {
    for (const term of countTerms(text).keys()) unusedTerms.delete(term);
    if (unusedTerms.size === 0) break;
  }
  const deleteTerm = database.prepare(`delete from ${MODEL_TABLE} where term = ?`);
  for (const term of unusedTerms) deleteTerm.run([term]);
}

function shouldVacuum(database: SqliteDriver): boolean {
  // VACUUM renumbers the rows of a table that has no primary key, and the app may refer to those by rowid.
  const tableWithoutKey = database.prepare(`select 1 from pragma_table_list as t
    where schema = 'main' and type = 'table' and name not glob 'sqlite_*'
      and not exists (select 1 from pragma_table_info(t.name, 'main') where pk)`);
  if (tableWithoutKey.get()) return false;
  const bytes = firstValue(database.prepare('select page_count * page_size from pragma_page_count, pragma_page_size'));
  // A database that was written without secure_delete has copies of live rows in its free space, whatever its size.
  return Number(bytes) <= MAX_VACUUM_BYTES || readMeta(database, 'secure_delete') === undefined;
}

function runVacuum(database: SqliteDriver): void {
  // Otherwise VACUUM itself leaves copies of rows in free space, which a later deletion would not reach.
  using _secureDelete = enableSecureDelete(database);
  try {
    database.exec('vacuum');
  } catch (error) {
    // VACUUM parses the app's schema, which may name a function or a collation that this connection lacks.
    if (database.classify(error)?.startsWith('SQLITE_ERROR')) return;
    throw error;
  }
  writeMeta(database, 'secure_delete', 1n);
}

function limitBusyTimeout(database: SqliteDriver): Disposable {
  const timeoutMs = Number(firstValue(database.prepare('pragma busy_timeout')));
  database.exec(`pragma busy_timeout = ${Math.min(timeoutMs, MAX_BUSY_TIMEOUT_MS)}`);
  return { [Symbol.dispose]: () => database.exec(`pragma busy_timeout = ${timeoutMs}`) };
}

function runErasure(database: SqliteDriver): void {
  if (database.isTemporary || !hasIndex(database) || readMeta(database, 'erasure') === undefined) return;
  using _busyTimeout = limitBusyTimeout(database);
  inWriteTransaction(database, () => {
    if (readMeta(database, 'erasure') !== 'records') return;
    eraseKeywords(database);
    eraseLoggedIds(database);
    eraseLsaTerms(database);
    database.exec(`delete from algebra_meta where key glob 'text:?*'
      and not exists (select 1 from algebra_records where algebra_origin = substr(algebra_meta.key, 6))`);
    if (existsSync(database.name)) removeCodesFiles(database.name);
    // The remaining steps are those of this scope, and cannot run in a transaction.
    writeMeta(database, 'erasure', 'fields');
  });
  if (database.inTransaction) return;
  if (shouldVacuum(database)) runVacuum(database);
  const isWalBusy = firstValue(database.prepare('pragma main.wal_checkpoint(truncate)'));
  if (isWalBusy) return;
  inWriteTransaction(database, () => readMeta(database, 'erasure') === 'fields' && deleteMeta(database, 'erasure'));
}

/** Does the scheduled erasure, if any. If the database is locked, read-only or full, it stays scheduled. */
export function eraseDeletedData(database: SqliteDriver): void {
  try {
    if (database.isOpen) runErasure(database);
  } catch (error) {
    if (!/^(?:SQLITE_(?:BUSY|LOCKED|READONLY|FULL)|iteration_in_progress)/.test(database.classify(error) ?? ''))
      throw error;
  }
}
