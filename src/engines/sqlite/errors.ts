import { AlgebraError } from '../../../dsl/errors/errors.js';
import { messageOf } from '../engine.js';
import type { SqliteDriver } from './driver.js';

/** Turns a driver's error into an AlgebraError that names the file and the fix. Any other error is returned as it is. */
export function translate(error: unknown, driver: SqliteDriver): unknown {
  const code = driver.classify(error);
  if (code === 'unbindable_value') {
    return new AlgebraError('bad_argument', `A subquery has a value that cannot be sent: ${messageOf(error)}.`, {
      hint: 'Write 1 and 0 for true and false, and a date as its text.',
      cause: error,
    });
  }
  if (!code?.startsWith('SQLITE_')) return error;
  const fault = (kind: 'busy' | 'cannot_open' | 'database', what: string, hint?: string): AlgebraError =>
    new AlgebraError(kind, `${driver.name} ${what}: ${messageOf(error)}.`, { hint, cause: error });
  if (/BUSY|LOCKED/.test(code)) {
    return fault(
      'busy',
      'is locked by a writer',
      'Try again. In WAL mode (PRAGMA journal_mode = WAL) readers never wait.',
    );
  }
  if (code === 'SQLITE_NOTADB') return fault('cannot_open', 'is not a SQLite database', 'Check the path.');
  if (/CORRUPT/.test(code)) return fault('cannot_open', 'is damaged or cut short', 'Restore it from a copy.');
  if (code === 'SQLITE_READONLY' || code === 'SQLITE_FULL')
    return fault(
      'cannot_open',
      'cannot be written',
      'Check the permissions of the file and its folder, and the free space.',
    );
  if (code === 'SQLITE_READONLY_ROLLBACK')
    return fault(
      'cannot_open',
      'was left by a writer that crashed',
      'Open it once for writing, which rolls that back.',
    );
  if (/CANTOPEN|READONLY/.test(code)) {
    return fault(
      'cannot_open',
      'could not be read',
      'A database in WAL mode needs a folder that its reader can write to.',
    );
  }
  return fault('database', 'refused a statement');
}
