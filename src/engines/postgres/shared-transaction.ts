/** A run inside a transaction of the app's. */
import { type CompiledQuery, type Kysely, sql } from 'kysely';
import { abortable } from '../../../compiler/source/task.js';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { acquireLease, type Lease } from './connection.js';
import type { ReadLog } from './read-log.js';
import { applySettings, configure, type Execute, readCommits, type Settings, type State } from './state.js';
import type { Transaction } from './transaction.js';

export interface SharingOptions {
  readonly timeLimit: number | undefined;
  readonly signal: AbortSignal | undefined;
  readonly readLog: ReadLog;
  /** Called whenever the run takes the connection, before it opens a savepoint. If it throws, the run fails. */
  onLease(released: Promise<void>): void;
}

/**
 * The run's statements execute in a read-only savepoint that is always rolled back, so their errors, settings and locks
 * do not reach the app's transaction. The run holds the connection while the savepoint is open. It gives up both when
 * it pauses, since a reranker may itself query the transaction.
 */
export class SharedTransaction implements Transaction {
  state!: State;
  private lease: Lease | undefined;
  /** The statements that close the savepoints that are open. */
  private closingStatements: string[] = [];
  private settings: Settings = {};
  /** True if the app could write, or change a setting, between two reads. */
  private wasInterrupted = false;

  constructor(
    private readonly db: Kysely<AnyTables>,
    private readonly options: SharingOptions,
  ) {}

  /** Call `end` afterwards, even if this fails. */
  async begin(): Promise<void> {
    this.options.readLog.startAttempt();
    this.state = await this.openSavepoint();
  }

  readonly execute: Execute = async (statement) => {
    if (!this.lease) await this.openSavepoint();
    return this.lease!.execute(statement);
  };

  async read<Row>(query: CompiledQuery<Row>): Promise<Row[]> {
    const rows = await this.execute({ compile: () => query });
    this.options.readLog.record(query, rows);
    return rows;
  }

  async set(settings: Settings): Promise<void> {
    await applySettings(this.execute, settings);
    this.settings = { ...this.settings, ...settings };
  }

  pause(): Promise<void> {
    return this.end();
  }

  /** False if the run's reads may have seen different data. */
  async isConsistent(): Promise<boolean> {
    const { readLog } = this.options;
    if (readLog.size < 2) return true;
    const { isReadCommitted, commits } = this.state;
    const mayDiffer = this.wasInterrupted || (isReadCommitted && (await readCommits(this.execute)) !== commits);
    return !mayDiffer || readLog.isConsistent((query) => this.execute({ compile: () => query }));
  }

  /** Ends the savepoint, if one is open, and gives the connection back. */
  async end(): Promise<void> {
    const { lease } = this;
    this.lease = undefined;
    try {
      for (const statement of this.closingStatements.splice(0)) await lease!.execute(sql.raw(statement));
    } finally {
      lease?.release();
    }
  }

  private async openSavepoint(): Promise<State> {
    const { signal, timeLimit, onLease, readLog } = this.options;
    const pendingLease = acquireLease(this.db);
    try {
      const lease = await abortable(pendingLease, signal);
      onLease(lease.released);
      this.lease = lease;
    } catch (error) {
      // After an abort the lease may still be in a queue, and is released when its turn comes.
      pendingLease.then(({ release }) => release()).catch(() => undefined);
      throw error;
    }
    this.wasInterrupted ||= readLog.size > 0;
    const { execute } = this.lease;
    // Only the inner savepoint is rolled back, and it is read-only from its start. So the rollback cannot undo a write
    // that bypassed Kysely's queue. Releasing the outer savepoint makes the transaction writable again.
    await execute(sql`savepoint algebra`);
    this.closingStatements = ['rollback to savepoint algebra', 'release savepoint algebra'];
    await execute(sql`set transaction read only`);
    await execute(sql`savepoint algebra_reads`);
    this.closingStatements[0] = 'rollback to savepoint algebra_reads';
    return configure(execute, timeLimit, this.settings);
  }
}
