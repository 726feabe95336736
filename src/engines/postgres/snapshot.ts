/** What the compiler sees of PostgreSQL during one run. */

import { type Compilable, type CompiledQuery, type Kysely, sql } from 'kysely';
import type { Schema, Table } from '../../../compiler/catalog/schema.js';
import { cacheKey } from '../../../compiler/exec/cache-key.js';
import type { Keywords } from '../../../compiler/source/scan.js';
import { abortable, remember, type Store, type Task, wait } from '../../../compiler/source/task.js';
import type { Dialect, Snapshot, SqlTable } from '../../../compiler/sql/dialect.js';
import type { AnyTables, Sql } from '../../../compiler/sql/fragments.js';
import { toInteger } from '../../../compiler/values/numerals.js';
import { primaryTable } from '../engine.js';
import type { PostgresCatalog } from './catalog.js';
import { SubquerySchema } from './subquery-schema.js';
import { measureCollection } from './text-search.js';
import type { Transaction } from './transaction.js';
import { prepareUserQuery, type Rows } from './user-query.js';

export interface SnapshotParts {
  /** The app's Kysely without its plugins. */
  readonly db: Kysely<AnyTables>;
  readonly schema: Schema;
  /** The schema of `withSchema`. */
  readonly namespace: string | undefined;
  readonly catalog: PostgresCatalog;
  readonly cache: Store;
  readonly transaction: Transaction;
  /** Does some work on the database, unless the run must stop, and turns a driver's error into ours. */
  guard<T>(work: () => Promise<T>): Promise<T>;
}

export class PostgresSnapshot implements Snapshot {
  readonly db: Kysely<AnyTables>;
  readonly dialect: Dialect;
  readonly cache: Store;
  readonly kernel = undefined;
  readonly settled = 0;
  /** The waits that are for the database. Any other is for the app's code or a timer. */
  private readonly databaseWaits = new WeakSet<object>();
  private readonly subquerySchema: SubquerySchema | undefined;
  private skipsValidation = false;

  constructor(private readonly parts: SnapshotParts) {
    const { db, namespace, catalog, cache } = parts;
    this.subquerySchema = namespace === undefined ? undefined : new SubquerySchema(namespace);
    this.db = this.subquerySchema ? db.withPlugin(this.subquerySchema.plugin) : db;
    this.dialect = catalog.dialect;
    this.cache = cache;
  }

  /**
   * Runs a task to its end. `signal` ends a wait for the app's code at once. A statement that is under way is always
   * awaited, so that the transaction is in a known state afterwards.
   */
  async drive<T>(task: Task<T>, signal: AbortSignal | undefined): Promise<T> {
    let step = task.next();
    while (!step.done) {
      const start = step.value;
      const reply = this.databaseWaits.has(start)
        ? start()
        : this.parts.guard(() => this.parts.transaction.pause()).then(() => abortable(start(), signal));
      step = await reply.then(
        (value) => task.next(value),
        (error) => task.throw(error),
      );
    }
    return step.value;
  }

  readonly table = (table: Table): SqlTable => this.parts.catalog.table(table);

  readonly primary = (): SqlTable => primaryTable(this.parts.schema, this.table);

  *all<Result>(query: Compilable<Result>): Task<Result[]> {
    const found = yield* this.execute(query.compile());
    // Drivers return an int8 as text.
    if (found.length > 0 && 'id' in (found[0] as object) && this.primary().keyType === 'integer')
      for (const row of found as { id: unknown }[]) row.id = toInteger(row.id);
    return found;
  }

  *readOnly(query: Sql, limit: number): Task<Record<string, unknown>[]> {
    const { db, namespace, transaction } = this.parts;
    const inSchema = namespace === undefined ? undefined : { namespace, text: query.compile(db).sql };
    const statement = yield* prepareUserQuery(this.rows, query, limit, inSchema);
    return yield* this.waitForDatabase(() => transaction.read(statement.compile(db)));
  }

  *widenIndex(count: number): Task<void> {
    const [major = 0, minor = 0] = (this.parts.catalog.listing.pgvector?.version ?? '').split('.').map(Number);
    const wider = sql<string>`greatest(current_setting('hnsw.ef_search', true)::int, ${sql.lit(Math.min(count, 1000))})::text`;
    // From 0.8 on, an index goes on searching where a mask has removed the rows that it found first.
    const iterative = { 'hnsw.iterative_scan': 'relaxed_order', 'ivfflat.iterative_scan': 'relaxed_order' };
    const settings = { 'hnsw.ef_search': wider, ...(major > 0 || minor >= 8 ? iterative : {}) };
    yield* this.waitForDatabase(() => this.parts.transaction.set(settings));
  }

  *prepareKeywords(source: Keywords): Task<Keywords> {
    const { table, population } = source;
    if (table.ranking === 'ts_rank') return source;
    // The planner overestimates what `unnest` returns, so it would spend longer on JIT compilation than on the search.
    yield* this.waitForDatabase(() => this.parts.transaction.set({ jit: 'off' }));
    // The search then measures the collection itself, so that it sees the same rows as its statistics.
    if (this.parts.transaction.state.isReadCommitted) return source;
    const size = yield* remember(this.cache, cacheKey(this, 'collection size', table, population), () =>
      measureCollection(this, source, this.parts.catalog.search(table)),
    );
    return { ...source, size };
  }

  /** Runs a task whose reads do not decide the result, so that a change to their rows does not restart the run. */
  *skipValidation<T>(task: Task<T>): Task<T> {
    this.skipsValidation = true;
    try {
      return yield* task;
    } finally {
      this.skipsValidation = false;
    }
  }

  private readonly rows: Rows = (statement) => this.waitForDatabase(() => this.parts.transaction.execute(statement));

  private *execute<Row>(query: CompiledQuery<Row>): Task<Row[]> {
    const { transaction } = this.parts;
    try {
      return yield* this.waitForDatabase(() =>
        this.skipsValidation ? transaction.execute({ compile: () => query }) : transaction.read(query),
      );
    } catch (error) {
      throw this.subquerySchema?.explain(error) ?? error;
    }
  }

  private waitForDatabase<T>(work: () => Promise<T>): Task<T> {
    const start = (): Promise<T> => this.parts.guard(work);
    this.databaseWaits.add(start);
    return wait(start);
  }
}
