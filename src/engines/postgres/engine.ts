import type { Kysely } from 'kysely';
import type { Schema } from '../../../compiler/catalog/schema.js';
import type { DataSource } from '../../../compiler/source/data-source.js';
import { abortable, type Store, type Task } from '../../../compiler/source/task.js';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Address } from '../address.js';
import { closedError, type Engine, newStore } from '../engine.js';
import { namespaceOf } from '../kysely-plugins.js';
import { type AuditLog, Auditor } from './audit.js';
import { PostgresCatalog } from './catalog.js';
import { assertExclusiveConnections, isInTransaction } from './connection.js';
import { translatePostgres } from './driver.js';
import { readListing } from './listing.js';
import { ReadLog } from './read-log.js';
import { SharedTransaction } from './shared-transaction.js';
import { PostgresSnapshot } from './snapshot.js';
import { PostgresSource } from './source.js';
import { assertServerVersion, wereReplaced } from './state.js';
import { ownTransaction, Restart, type Transaction } from './transaction.js';

type Db = Kysely<AnyTables>;

/** All that is known of the database until another transaction commits. */
interface Version {
  readonly dataVersion: string;
  readonly catalog: PostgresCatalog;
  readonly cache: Store;
}

interface Attempt<T> {
  readonly task: (source: DataSource) => Task<T>;
  readonly signal: AbortSignal | undefined;
  /** The schema of `withSchema`. */
  readonly namespace: string | undefined;
  readonly readLog: ReadLog;
}

/** How a task ended. Its error is carried as a value, so that it is not taken for one of the driver's. */
type Outcome<T> = PromiseSettledResult<T>;

const MAX_ATTEMPTS = 5;

export class PostgresEngine implements Engine {
  readonly name = 'postgres';
  timeLimit?: number;
  /** The app's Kysely without its plugins. One such as CamelCasePlugin would rename the contract's columns. */
  private readonly plain: Db;
  private readonly relations: readonly string[];
  /** Resolves when the last run to take the connection of the app's transaction has given it back. */
  private released: Promise<void> | undefined;
  private version: Version | undefined;
  private readonly audits: AuditLog = new Map();
  private isConnectionChecked = false;
  private closed = false;

  /** @param address Given if `open` made the pool, which `close` then ends. */
  constructor(
    private readonly given: Db,
    private readonly schema: Schema,
    private readonly address?: Address,
  ) {
    this.plain = given.withoutPlugins();
    this.relations = schema.tableNames;
  }

  get db(): Db {
    const namespace = namespaceOf(this.given, this.relations);
    return namespace === undefined ? this.plain : this.plain.withSchema(namespace);
  }

  async transact<T>(task: (source: DataSource) => Task<T>, signal?: AbortSignal): Promise<T> {
    const namespace = namespaceOf(this.given, this.relations);
    const attempt = { task, signal, namespace, readLog: new ReadLog() };
    if (!this.isConnectionChecked) await this.guard(signal, () => abortable(this.checkConnection(), signal));
    for (let count = 1; count <= MAX_ATTEMPTS; count++) {
      const outcome = await this.guard(signal, async () => {
        const own = this.plain.isTransaction ? undefined : await abortable(this.inOwnTransaction(attempt), signal);
        return own ?? this.inAppTransaction(attempt);
      });
      if (outcome.status === 'fulfilled') return outcome.value;
      if (!(outcome.reason instanceof Restart)) throw outcome.reason;
    }
    throw new AlgebraError('busy', `The data changed during each of ${MAX_ATTEMPTS} attempts to run the program.`, {
      hint: "Try again. If the corpus is on your transaction, begin that with setIsolationLevel('repeatable read'), and do not write in it while a reranker runs.",
    });
  }

  async close(): Promise<void> {
    const wasOpen = !this.closed;
    this.closed = true;
    this.version = undefined;
    // The app may commit as soon as this returns, so no savepoint of ours may be left open.
    await this.released;
    if (wasOpen && this.address) await this.given.destroy();
  }

  private async checkConnection(): Promise<void> {
    const db = this.plain;
    await assertServerVersion(db);
    if (!this.address && !db.isTransaction) await assertExclusiveConnections(db);
    this.isConnectionChecked = true;
  }

  /** Gives undefined, without running the task, if the connection turns out to be in a transaction of the app's. */
  private async inOwnTransaction<T>(attempt: Attempt<T>): Promise<Outcome<T> | undefined> {
    let outcome: Outcome<T> | undefined;
    let isComplete = false;
    const earlier = new Map(this.audits);
    const work = async (trx: Db): Promise<void> => {
      const transaction = await ownTransaction(trx, this.timeLimit);
      const version = await this.versionFor(transaction, attempt.namespace);
      const { state } = transaction;
      const auditor = state.isStandby ? undefined : new Auditor(this.audits, earlier, state);
      outcome = await this.perform(attempt, transaction, version, auditor);
      const sources = version.catalog.listing.tables.flatMap((table) => table.sources);
      // A table that looks empty can also make the task fail. If a statement failed, this check fails too.
      if (await wereReplaced(transaction.execute, sources)) outcome = { status: 'rejected', reason: new Restart() };
      isComplete = true;
    };
    try {
      await this.plain.connection().execute(async (connection) => {
        if (!this.address && (await isInTransaction(connection))) return;
        await connection.transaction().setIsolationLevel('repeatable read').setAccessMode('read only').execute(work);
      });
    } catch (error) {
      // The transaction wrote nothing, so a complete result holds even if the commit fails.
      if (!isComplete && outcome?.status !== 'rejected') throw error;
    }
    return outcome;
  }

  private async inAppTransaction<T>(attempt: Attempt<T>): Promise<Outcome<T>> {
    const transaction = new SharedTransaction(this.plain, {
      timeLimit: this.timeLimit,
      signal: attempt.signal,
      readLog: attempt.readLog,
      onLease: (released) => {
        if (this.closed) throw closedError();
        this.released = released;
      },
    });
    let outcome: Outcome<T> | undefined;
    try {
      await transaction.begin();
      // The app's transaction also sees its own writes, which no data version shows, so it neither reads nor fills the cache.
      const catalog = await this.readCatalog(transaction, attempt.namespace);
      outcome = await this.perform(attempt, transaction, { catalog, cache: newStore() });
      if (outcome.status === 'fulfilled' && !(await transaction.isConsistent()))
        outcome = { status: 'rejected', reason: new Restart() };
      return outcome;
    } finally {
      // The task's own error says more than one from the end of the savepoint.
      await transaction.end().catch((error) => {
        if (outcome?.status !== 'rejected') throw error;
      });
    }
  }

  private async perform<T>(
    { task, signal, namespace }: Attempt<T>,
    transaction: Transaction,
    { catalog, cache }: Omit<Version, 'dataVersion'>,
    auditor?: Auditor,
  ): Promise<Outcome<T>> {
    const { plain: db, schema } = this;
    const guard = <Result>(work: () => Promise<Result>): Promise<Result> => this.guard(signal, work);
    const snapshot = new PostgresSnapshot({ db, schema, namespace, catalog, cache, transaction, guard });
    try {
      const value = await snapshot.drive(task(new PostgresSource(snapshot, catalog, auditor)), signal);
      signal?.throwIfAborted();
      return { status: 'fulfilled', value };
    } catch (reason) {
      return { status: 'rejected', reason };
    }
  }

  /** The catalog and the cache of earlier runs, as far as they are sure to hold for this transaction. */
  private async versionFor(transaction: Transaction, namespace: string | undefined): Promise<Version> {
    const { commits, session, isStandby } = transaction.state;
    const dataVersion = JSON.stringify([commits, session, namespace]);
    // A standby's position in the log cannot be read at the very moment of its snapshot, so its data version proves nothing.
    let version = isStandby ? undefined : this.version;
    if (version?.dataVersion !== dataVersion) {
      version = { dataVersion, catalog: await this.readCatalog(transaction, namespace), cache: newStore() };
      if (!isStandby && !this.closed) this.version = version;
    }
    return version.catalog.listing.tables.some(({ isVolatile }) => isVolatile)
      ? { ...version, cache: newStore() }
      : version;
  }

  private async readCatalog({ execute }: Transaction, namespace: string | undefined): Promise<PostgresCatalog> {
    return new PostgresCatalog(await readListing(execute, this.relations, namespace), namespace);
  }

  /** Does some work on the database, unless the run must stop, and turns a driver's error into ours. */
  private async guard<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const stopIfAsked = (): void => {
      signal?.throwIfAborted();
      if (this.closed) throw closedError();
    };
    stopIfAsked();
    try {
      return await work();
    } catch (error) {
      stopIfAsked();
      throw translatePostgres(error, this.address);
    }
  }
}
