import type { Compilable, Kysely } from 'kysely';
import type { MatrixOperand, RelationOperand, Schema, Table } from '../../../compiler/catalog/schema.js';
import { isLive } from '../../../compiler/catalog/table-info.js';
import type { Changes } from '../../../compiler/source/changes.js';
import type { DataSource } from '../../../compiler/source/data-source.js';
import { ready, type Store, type Task, wait } from '../../../compiler/source/task.js';
import type { Dialect, Snapshot } from '../../../compiler/sql/dialect.js';
import type { AnyTables, Sql } from '../../../compiler/sql/fragments.js';
import { asSqlSource } from '../../../compiler/sql/sql-source.js';
import type { Id } from '../../../compiler/values/rows.js';
import type { KernelAccess } from '../../../compiler/vector/access.js';
import type { IndexCache } from '../../../compiler/vector/index-cache.js';
import { primaryTable } from '../engine.js';
import { type Caches, type DataVersion, isSameVersion } from './caches.js';
import type { SqliteTable } from './catalog.js';
import type { Bookmark } from './change-log.js';
import { CodesFile } from './codes-file.js';
import { sqliteDialect } from './dialect.js';
import { type Extras, narrowIntegers, type SqliteDriver, type SqliteStatement } from './driver.js';
import type { KeywordIndex } from './fts-query.js';
import { inspectKeywordIndex } from './keyword-index.js';
import { type MatrixSnapshot, SqliteMatrixReader } from './matrix-reader.js';
import type { Read } from './pragmas.js';
import { selectOnly } from './select-only.js';

/** What a snapshot needs from the engine that made it. */
export interface SnapshotOwner {
  readonly driver: SqliteDriver;
  /** True if `open` opened the connection. */
  readonly owned: boolean;
  /** The absolute path of the database, unless it is temporary. */
  readonly path: string | undefined;
  readonly db: Kysely<AnyTables>;
  readonly schema: Schema;
  readonly extras: Extras;
  /** Prepares a statement, or returns the one that was prepared for the same SQL before. */
  statement(sql: string): SqliteStatement;
  /** Begins a read transaction unless one is open, and returns the function that ends it. */
  begin(): () => void;
  dataVersion(): DataVersion;
  /**
   * The caches for the current data version. If that has changed, they hold only what a change log can bring up to date.
   * @param isCommitted False inside the app's transaction, where a rollback would change the data without changing the
   * data version.
   */
  currentCaches(isCommitted: boolean): Caches;
  /** Drops every cache. */
  forget(): void;
  newIndexCache(): IndexCache;
}

/** Thrown when a task reads after a wait, and the data has changed meanwhile. The engine starts the task again. */
export class Stale extends Error {}

/** The data changed while a load gave way. This does not count against the run's attempts. */
export class InterruptedLoad extends Stale {}

const MOST_INTERRUPTIONS = 1000;

/**
 * A read transaction that lasts while a task runs without waiting. It cannot be held across a wait: the connection
 * may be the app's own, and a reader would block its writers.
 */
export class SqliteSnapshot implements Snapshot, MatrixSnapshot {
  readonly db: Kysely<AnyTables>;
  readonly extras: Extras;
  readonly cache: Store;
  readonly caches: Caches;
  settled = 0;
  private readonly beganInAppTransaction: boolean;
  private readonly logVersion: number | undefined;
  private leave: (() => void) | undefined;
  private ownDialect: Dialect | undefined;
  private ownPrimary: SqliteTable | undefined;
  private ownIndexes: IndexCache | undefined;

  /** @param interruptions How often a write has interrupted a load in the run's earlier attempts. */
  constructor(
    private readonly engine: SnapshotOwner,
    private readonly interruptions: number,
  ) {
    this.db = engine.db;
    this.extras = engine.extras;
    this.beganInAppTransaction = engine.driver.inTransaction;
    this.leave = engine.begin();
    try {
      this.caches = engine.currentCaches(!this.beganInAppTransaction);
    } catch (error) {
      this.pause();
      throw error;
    }
    this.cache = this.caches.store;
    this.logVersion = this.caches.history?.log.version;
  }

  get changes(): Changes | undefined {
    const { history } = this.caches;
    if (!history) return undefined;
    // While this run waited, another may have brought the shared caches forward to data that this one must not see.
    if (history.log.version !== this.logVersion) this.enter();
    // A key without a declared type takes its type from the rows, so a write can change the type of every cached id.
    history.idType ??= this.primary().keyType;
    if (history.idType !== this.primary().keyType) {
      this.engine.forget();
      throw new Stale();
    }
    const since = (version: number, table: Table): Id[] | undefined => this.changedSince(version, table);
    return { version: history.log.version, store: history.store, since };
  }

  changedSince(start: number | Bookmark, table: Table): Id[] | undefined {
    const { keyType, mixedKeys, volatile } = this.table(table);
    const areIds = !mixedKeys && keyType === this.primary().keyType;
    return volatile ? undefined : this.caches.history?.log.since(start, table, areIds ? keyType : undefined);
  }

  get kernel(): KernelAccess {
    const isVolatile = (matrix: Table): boolean => isLive(this, matrix) && Boolean(this.table(matrix).volatile);
    // The vectors of a volatile table may differ in the next run, so this run gets an index cache of its own.
    this.caches.hasVolatileMatrix ??= this.engine.schema.matrices.some(isVolatile);
    if (this.caches.hasVolatileMatrix) this.ownIndexes ??= this.engine.newIndexCache();
    return {
      indexes: this.ownIndexes ?? this.caches.indexes,
      reader: (matrix, dimensions) => new SqliteMatrixReader(this, matrix, dimensions),
      saved: (matrix) => this.codesFile(matrix)?.read((bookmark) => this.changedSince(bookmark, matrix)),
      giveWay: (matrix) => this.giveWay(matrix),
    };
  }

  /** Saved codes can be brought up to date only by the log in the file. */
  codesFile(matrix: MatrixOperand): CodesFile | undefined {
    const [{ history }, { path }] = [this.caches, this.engine];
    if (path === undefined || history?.log.schema !== 'main' || !history.log.covers(matrix)) return undefined;
    return new CodesFile(path, matrix, `${this.primary().keyType} ${history.definitions}`);
  }

  /**
   * Ends the read transaction for one turn of the event loop. A write during that turn starts the run again. Unless a
   * log lets the load go on from where it was, the next attempt does not give way, so that it is sure to finish.
   */
  private *giveWay(matrix: MatrixOperand): Task<void> {
    const most = this.caches.history?.log.covers(matrix) ? MOST_INTERRUPTIONS : 1;
    if (!this.engine.owned || this.interruptions >= most || this.ownIndexes) return;
    yield* wait(() => new Promise((resolve) => setImmediate(resolve)));
    try {
      this.enter();
    } catch (error) {
      throw error instanceof Stale ? new InterruptedLoad() : error;
    }
  }

  get dialect(): Dialect {
    const { extras, read, indexOf, flushIndexes } = this;
    this.ownDialect ??= sqliteDialect({ driver: this.engine.driver, extras, read, indexOf, flushIndexes });
    return this.ownDialect;
  }

  private readonly indexOf = (table: RelationOperand): KeywordIndex => {
    const { catalog, keywordIndexes } = this.caches;
    const index =
      keywordIndexes.get(table) ??
      inspectKeywordIndex(table, this.engine.schema, catalog, this.engine.driver, this.read);
    keywordIndexes.set(table, index);
    return index;
  };

  /** FTS5 stores what it holds in memory at each savepoint. Only the app's own transaction can have left anything there. */
  private readonly flushIndexes = (): void => {
    if (!this.beganInAppTransaction) return;
    const { driver } = this.engine;
    try {
      driver.exec('savepoint algebra_flush; release algebra_flush');
    } catch (error) {
      // The statement itself fails if it then finds the stored totals out of date.
      if (driver.classify(error) !== 'iteration_in_progress') throw error;
    }
  };

  table(table: Table): SqliteTable {
    const info = this.caches.catalog.table(table, this.read);
    return info.isUntyped ? { ...info, keyType: this.primary().keyType } : info;
  }

  primary(): SqliteTable {
    this.ownPrimary ??= primaryTable(
      this.engine.schema,
      (table) => this.caches.catalog.table(table, this.read),
      ({ isUntyped }) => !isUntyped,
    );
    return this.ownPrimary;
  }

  all<Result>(query: Compilable<Result>): Task<Result[]> {
    return ready(this.rows(query));
  }

  rows<Result>(query: Compilable<Result>): Result[] {
    const { sql, parameters } = query.compile();
    const { counter } = this.extras;
    const before = counter.settled;
    const rows = this.statement(sql).all(parameters) as Result[];
    this.settled += counter.settled - before;
    for (const row of rows) narrowIntegers(row);
    return rows;
  }

  readOnly(query: Sql, limit: number): Task<Record<string, unknown>[]> {
    this.enter();
    const { sql, parameters } = query.compile(this.db);
    return ready(selectOnly(this.engine.driver, sql, parameters, limit));
  }

  statement(sql: string): SqliteStatement {
    this.enter();
    return this.engine.statement(sql);
  }

  /** Begins the read transaction again after a wait, and throws `Stale` if the data has changed meanwhile. */
  enter(): void {
    if (this.leave) return;
    // A rollback does not change the data version, so the end of the app's transaction always counts as a change.
    const mayHaveRolledBack = this.beganInAppTransaction && !this.engine.driver.inTransaction;
    this.leave = this.engine.begin();
    if (mayHaveRolledBack || !isSameVersion(this.engine.dataVersion(), this.caches.dataVersion)) throw new Stale();
  }

  /** Frees the vectors that were loaded for this snapshot alone. */
  close(): void {
    this.ownIndexes?.close();
  }

  /** Ends the read transaction while the task waits. */
  pause(): void {
    this.leave?.();
    this.leave = undefined;
  }

  readonly read: Read = (query) => this.rows({ compile: () => query.compile(this.db) });
}

/** The snapshot behind a data source that a SQLite engine made. */
export function snapshotOf(source: DataSource): SqliteSnapshot {
  return asSqlSource(source).snapshot as SqliteSnapshot;
}
