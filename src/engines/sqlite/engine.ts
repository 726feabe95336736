import { resolve } from 'node:path';
import type { Kysely } from 'kysely';
import { LRUCache } from 'lru-cache';
import type { Schema } from '../../../compiler/catalog/schema.js';
import type { DataSource } from '../../../compiler/source/data-source.js';
import { abortable, drive, type Task } from '../../../compiler/source/task.js';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { IndexCache } from '../../../compiler/vector/index-cache.js';
import type { IndexOptions } from '../../../compiler/vector/vector-index.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { closedError, type Engine, newStore } from '../engine.js';
import { inTurn, requireSameRows } from './app-kysely.js';
import { type Caches, type DataVersion, type History, isSameVersion } from './caches.js';
import { Catalog } from './catalog.js';
import { ChangeLog } from './change-log.js';
import { type Extras, firstValue, type SqliteDriver, type SqliteStatement } from './driver.js';
import { translate } from './errors.js';
import { openReadOnly } from './files.js';
import { attachmentOf, FileWatcher } from './identity.js';
import { kyselyOn } from './kysely.js';
import { tablesOf } from './log-triggers.js';
import { quoted } from './names.js';
import { joinOwnLog, leaveOwnLog } from './own-log.js';
import { prepareConnection } from './setup.js';
import { InterruptedLoad, type SnapshotOwner, SqliteSnapshot, Stale } from './snapshot.js';
import { SqliteSource } from './source.js';

const ATTEMPTS = 5;

export class SqliteEngine implements Engine, SnapshotOwner {
  readonly name = 'sqlite';
  readonly db: Kysely<AnyTables>;
  readonly path: string | undefined;
  private readonly statements = new LRUCache<string, SqliteStatement>({
    max: 256,
    maxSize: 2 ** 21,
    sizeCalculation: (_, sql) => sql.length,
  });
  private caches: Caches | undefined;
  private closed = false;
  /** The state of the schemas after the latest attempt to log the app's own writes. */
  private loggedSchemas: string | undefined;
  private file: FileWatcher | undefined;
  private reopening: Promise<void> | undefined;

  /**
   * @param owned True if `open` opened the connection. Then nothing else uses it, and `close` closes it.
   * @param appKysely The app's Kysely on the connection, if that is what `open` was given.
   */
  constructor(
    public driver: SqliteDriver,
    readonly owned: boolean,
    public extras: Extras,
    readonly schema: Schema,
    private readonly kernel: IndexOptions,
    private readonly appKysely?: Kysely<AnyTables>,
  ) {
    this.db = kyselyOn({ prepare: (sql) => this.driver.prepare(sql) }, appKysely, () => this.reopenIfReplaced());
    this.path = driver.isTemporary ? undefined : resolve(driver.name);
    this.file = owned ? new FileWatcher(resolve(driver.name)) : undefined;
  }

  /** A connection keeps reading the file that it opened, even after another has been renamed over it. */
  private reopenIfReplaced(): Promise<void> | undefined {
    if (this.closed || !this.file || (this.driver.isOpen && this.file.check(this.driver))) return undefined;
    this.reopening ??= this.reopen(this.file).finally(() => {
      this.reopening = undefined;
    });
    return this.reopening;
  }

  /** If this fails, the old connection stays closed, and the next run tries again. */
  private async reopen(file: FileWatcher): Promise<void> {
    file.assertNoStaleWal();
    // The old connection is closed first, because in WAL mode both would use the same -shm file.
    if (this.driver.isOpen) this.driver.close();
    this.forget();
    this.statements.clear();
    const driver = await openReadOnly(file.path);
    try {
      this.extras = await prepareConnection(driver, this.extras.extensionPath);
      if (this.closed) throw closedError();
    } catch (error) {
      driver.close();
      throw error;
    }
    this.driver = driver;
    this.file = new FileWatcher(file.path, file.modifications + 1);
  }

  async transact<T>(task: (source: DataSource) => Task<T>, signal?: AbortSignal): Promise<T> {
    for (let [attempts, interruptions] = [0, 0]; attempts < ATTEMPTS;) {
      const attempt = (): Promise<T> => this.attempt(task, interruptions, signal);
      try {
        return await (this.appKysely ? this.inAppsTurn(this.appKysely, attempt, signal) : attempt());
      } catch (error) {
        if (!(error instanceof Stale)) throw translate(error, this.driver);
        if (error instanceof InterruptedLoad) interruptions++;
        else attempts++;
      }
    }
    throw new AlgebraError('busy', `The database changed during each of ${ATTEMPTS} attempts to run the program.`, {
      hint: 'Try again. A program that reads nothing after its rerank is never disturbed by a writer.',
    });
  }

  private async attempt<T>(
    task: (source: DataSource) => Task<T>,
    interruptions: number,
    signal?: AbortSignal,
  ): Promise<T> {
    const reopening = this.reopenIfReplaced();
    if (reopening) await reopening;
    this.logOwnWrites();
    const snapshot = new SqliteSnapshot(this, interruptions);
    try {
      return await drive(task(new SqliteSource(snapshot)), snapshot.pause.bind(snapshot), signal);
    } finally {
      snapshot.close();
      if (snapshot.caches.indexes !== this.caches?.indexes) snapshot.caches.indexes.close();
    }
  }

  private inAppsTurn<T>(db: Kysely<AnyTables>, attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (this.closed || !this.driver.isOpen) throw closedError();
    requireSameRows(
      db,
      tablesOf(this.schema).map(({ relation }) => relation),
    );
    return abortable(
      inTurn(db, () => (signal?.aborted ? Promise.reject(signal.reason) : attempt())),
      signal,
    );
  }

  async close(): Promise<void> {
    this.closed = true;
    this.forget();
    this.statements.clear();
    if (!this.owned) leaveOwnLog(this.driver, this);
    else if (this.driver.isOpen) this.driver.close();
  }

  statement(sql: string): SqliteStatement {
    const statement = this.statements.get(sql) ?? this.driver.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  begin(): () => void {
    const { driver } = this;
    if (this.closed) throw closedError();
    // While this run waited, another may have found the file replaced.
    if (!driver.isOpen) throw this.owned ? new Stale() : closedError();
    if (driver.inTransaction) return () => undefined;
    try {
      // Unlike BEGIN, SAVEPOINT is refused while the app steps through a write, which must not join our transaction.
      this.statement('savepoint algebra_read').run();
    } catch (error) {
      // A statement that the app is iterating over already holds a read transaction, which serves as ours.
      if (driver.classify(error) === 'iteration_in_progress') return () => undefined;
      throw error;
    }
    return () => void (driver.inTransaction && this.statement('release algebra_read').run());
  }

  dataVersion(): DataVersion {
    const value = (sql: string): unknown => firstValue(this.statement(sql));
    // This pragma counts the commits of other connections only, and nothing writes through one that we own.
    if (this.file)
      return { others: `${value('pragma data_version')} ${this.file.modifications}`, own: '', schemas: '' };
    const listed = this.statement('pragma database_list').all() as { name: string; file: string }[];
    const [others, schemas]: [unknown[], unknown[]] = [[], []];
    for (const { name, file } of listed) {
      const [data, schema] = ['data_version', 'schema_version'].map((each) => value(`pragma ${quoted(name)}.${each}`));
      // SQLite lists temp only after some statement has used it, as our own reads of the catalog may do.
      if (name === 'temp' && Number(schema) === 0) continue;
      others.push(data);
      schemas.push(
        schema,
        ...(name === 'main' || name === 'temp' ? [] : [name, file, attachmentOf(this.driver, name)]),
      );
    }
    return { others: `${others}`, own: `${value('select total_changes()')}`, schemas: `${schemas}` };
  }

  currentCaches(isCommitted: boolean): Caches {
    const dataVersion = this.dataVersion();
    const known = this.caches && !this.hasRedefined(this.caches.catalog.builtIns) ? this.caches : undefined;
    if (known?.isCommitted && isSameVersion(known.dataVersion, dataVersion)) return known;
    const fresh = { dataVersion, isCommitted, store: newStore(), keywordIndexes: new Map() };
    if (known?.history && this.advance(known.history, known.dataVersion, dataVersion)) {
      const { history, indexes } = known;
      this.caches = { ...fresh, history, indexes, catalog: this.catalogAfterWrite(known, history.log) };
      return this.caches;
    }
    this.forget();
    const caches = { ...fresh, history: this.newHistory(), indexes: this.newIndexCache(), catalog: new Catalog(this) };
    // A rollback could undo a change of the schema unseen, so a history starts only from what is committed.
    if (isCommitted) this.caches = caches;
    return caches;
  }

  newIndexCache(): IndexCache {
    return new IndexCache(this.kernel);
  }

  private newHistory(): History | undefined {
    const log = ChangeLog.open(this, this.schema);
    return log && { log, definitions: this.definitions(), store: newStore() };
  }

  /** Reads the log up to the present. False if it cannot account for everything that has happened between the versions. */
  private advance({ log, definitions }: History, from: DataVersion, to: DataVersion): boolean {
    if (from.schemas !== to.schemas || (log.schema === 'temp' && from.others !== to.others)) return false;
    return definitions === this.definitions() && log.advance();
  }

  /**
   * Identifies the file's schema. The counter shows a trigger that was dropped and created again, and VACUUM, which may
   * renumber rows. The text shows another file that was copied over this one with the same counter.
   */
  private definitions(): string {
    const text = firstValue(this.statement('select group_concat(sql) from main.sqlite_schema'));
    return `${firstValue(this.statement('pragma main.schema_version'))} ${text}`;
  }

  /** The catalog reads a table's first key. It outlasts a write only if that cannot have changed what it found. */
  private catalogAfterWrite({ catalog }: Caches, log: ChangeLog): Catalog {
    return !catalog.hasInferredKeys && tablesOf(this.schema).every((table) => log.covers(table))
      ? catalog
      : new Catalog(this);
  }

  /**
   * Starts to log the app's own writes when one of them is about to cost a loaded matrix. An app that never writes
   * between searches therefore gets no triggers. It is tried once for each state of the schema.
   */
  private logOwnWrites(): void {
    const { caches, driver } = this;
    if (this.owned || !caches || caches.history?.log.schema === 'main' || caches.indexes.isEmpty) return;
    if (
      !driver.isOpen ||
      driver.isReadOnly ||
      driver.inTransaction ||
      this.loggedSchemas === caches.dataVersion.schemas
    )
      return;
    if (`${firstValue(this.statement('select total_changes()'))}` === caches.dataVersion.own) return;
    joinOwnLog(driver, this, this.schema);
    this.loggedSchemas = this.dataVersion().schemas;
  }

  /**
   * True if the app has replaced one of these built-in functions, which no version counter shows. `pragma
   * case_sensitive_like` counts, because it defines `like` anew.
   */
  private hasRedefined(builtIns: ReadonlySet<string>): boolean {
    if (this.owned || builtIns.size === 0) return false;
    const sql = 'select 1 from pragma_function_list where not builtin and name in (select value from json_each(?))';
    return this.statement(sql).get([JSON.stringify([...builtIns])]) !== undefined;
  }

  forget(): void {
    this.caches?.indexes.close();
    this.caches = undefined;
  }
}
