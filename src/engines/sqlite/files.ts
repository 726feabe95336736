/** Opens SQLite databases by their paths. */
import { statSync } from 'node:fs';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { messageOf } from '../engine.js';
import { loadBetterSqlite3 } from './bindings/better-sqlite3.js';
import { bunDatabase, openerOnBun } from './bindings/bun.js';
import type { OpenFile, SqliteDriver } from './driver.js';

/** Bun cannot load better-sqlite3, and has a binding of its own. */
async function loadBinding(): Promise<OpenFile> {
  const onBun = bunDatabase();
  return onBun ? openerOnBun(onBun) : loadBetterSqlite3();
}

export function requireFile(path: string): void {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file?.isFile()) return;
  throw new AlgebraError('cannot_open', file ? `${path} is not a file.` : `There is no database at ${path}.`, {
    hint: 'Check the path. Only algebra index creates a database.',
  });
}

export async function openReadOnly(path: string): Promise<SqliteDriver> {
  requireFile(path);
  const openFile = await loadBinding();
  try {
    return openFile(path, 'read');
  } catch (cause) {
    throw new AlgebraError('cannot_open', `${path} could not be opened: ${messageOf(cause)}`, { cause });
  }
}

/** Creates the file if it does not exist. */
export async function openWritable(path: string): Promise<SqliteDriver> {
  const openFile = await loadBinding();
  try {
    return openFile(path, 'write');
  } catch (cause) {
    throw new AlgebraError('cannot_open', `${path} could not be opened for writing: ${messageOf(cause)}.`, {
      hint: 'Check that its folder exists.',
      cause,
    });
  }
}
