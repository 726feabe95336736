import { setTimeout as sleep } from 'node:timers/promises';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';

const POLL_MILLISECONDS = 5;

/**
 * Keeps one call of the index out of any transaction that the app begins after making that call. Otherwise the app's
 * rollback would undo a write that it never meant to include, and that the call reported as done.
 */
export class TransactionGate {
  /**
   * True while the transaction in which the call was made may still be open. SQLite gives a transaction no identity, so
   * its end is known only once the connection has been seen outside any transaction.
   */
  private mayJoin: boolean;

  constructor(
    private readonly database: SqliteDriver,
    private readonly signal?: AbortSignal,
  ) {
    this.mayJoin = database.inTransaction;
  }

  /**
   * Calls `work` as soon as no later transaction is open. Only what `work` does before its first `await` is protected.
   * The wait is limited by the connection's busy timeout, because the app may be awaiting this very call.
   */
  async pass<T>(work: () => T | Promise<T>): Promise<T> {
    const { database } = this;
    this.mayJoin &&= database.inTransaction;
    let deadline: number | undefined;
    while (database.inTransaction && !this.mayJoin) {
      deadline ??= performance.now() + Number(firstValue(database.prepare('pragma busy_timeout')));
      if (performance.now() >= deadline) {
        throw new AlgebraError('busy', `A transaction that began on ${database.name} after this call is still open.`, {
          hint: 'Await the call before you begin the transaction, or make the call inside it. Earlier batches are stored, and it is safe to repeat the call.',
        });
      }
      await sleep(POLL_MILLISECONDS);
      this.signal?.throwIfAborted();
    }
    return work();
  }
}

/** Makes SQLite zero the space that it frees, until the result is disposed. The app's connection then has its own setting again. */
export function enableSecureDelete(database: SqliteDriver): Disposable {
  const setting = ['off', 'on', 'fast'][Number(firstValue(database.prepare('pragma main.secure_delete')))];
  database.exec('pragma main.secure_delete = on');
  return { [Symbol.dispose]: () => database.exec(`pragma main.secure_delete = ${setting}`) };
}

/**
 * Runs `work` atomically. The write lock is taken at the start, so what `work` reads stays true until it commits.
 * Inside the app's own transaction it uses a savepoint, and leaves the commit to the app. Freed space is zeroed.
 */
export function inWriteTransaction<T>(database: SqliteDriver, work: () => T): T {
  const [begin, commit, rollback] = database.inTransaction
    ? ['savepoint algebra_write', 'release algebra_write', 'rollback to algebra_write; release algebra_write']
    : ['begin immediate', 'commit', 'rollback'];
  using _secureDelete = enableSecureDelete(database);
  database.exec(begin);
  try {
    const result = work();
    database.exec(commit);
    return result;
  } catch (error) {
    // After some errors, such as a full disk, SQLite has already rolled the transaction back.
    if (database.inTransaction) database.exec(rollback);
    throw error;
  }
}
