/**
 * A database is in WAL mode while it is indexed: readers do not wait for the writer, and a killed writer leaves no rollback
 * journal, from which a read-only connection cannot recover. It then returns to the rollback journal, with which it is one
 * file and can be read from a read-only directory. A database that the user put in WAL mode stays in it.
 */
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import { deleteMeta, hasIndex, readMeta, writeMeta } from './meta.js';

export class JournalMode {
  /** True if this connection found the database in another mode than WAL. */
  private hasSwitched = false;

  constructor(private readonly database: SqliteDriver) {}

  enableWal(): void {
    const { database } = this;
    const initialMode = firstValue(database.prepare('pragma journal_mode'));
    const mode = firstValue(database.prepare('pragma journal_mode = wal'));
    database.exec('pragma synchronous = normal');
    this.hasSwitched = mode !== initialMode;
    this.saveInitialMode();
  }

  /** Stores that the mode must be restored, in case this connection cannot do it. It has no effect until the tables exist. */
  saveInitialMode(): void {
    const { database } = this;
    if (this.hasSwitched && hasIndex(database) && !this.isRestorePending()) writeMeta(database, 'journal', 'delete');
  }

  /** Call it just before the connection is closed. While another connection is open, a later writer restores the mode. */
  restore(): void {
    const { database } = this;
    try {
      this.saveInitialMode();
      const isPending = this.isRestorePending();
      if (!isPending && !this.hasSwitched) return;
      database.exec('pragma busy_timeout = 0');
      const mode = firstValue(database.prepare('pragma journal_mode = delete'));
      if (isPending && mode === 'delete') deleteMeta(database, 'journal');
    } catch (error) {
      if (!database.classify(error)) throw error;
    }
  }

  private isRestorePending(): boolean {
    return hasIndex(this.database) && readMeta(this.database, 'journal') !== undefined;
  }
}
