import { type Kysely, type RawBuilder, sql } from 'kysely';
import pRetry from 'p-retry';
import type { Schema, Table } from '../../../compiler/catalog/schema.js';
import type { DataSource } from '../../../compiler/source/data-source.js';
import { abortable, drive, type Task, wait } from '../../../compiler/source/task.js';
import type { Snapshot, SqlTable } from '../../../compiler/sql/dialect.js';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import type { Address } from '../address.js';
import { closedError, type Engine, primaryTable } from '../engine.js';
import { Catalog } from './catalog.js';
import { clickhouseDialect } from './dialect.js';
import type { Transport } from './driver.js';
import { ALIAS_PREFIX, clickhouseKysely, hideFromIndexes, prefixAliases } from './kysely.js';
import { readReply, translateClickhouse } from './reply.js';
import { Profile, roomFor, type Settings } from './settings.js';
import { ClickhouseSource } from './source.js';

/**
 * The errors from a race in ClickHouse 18, after which the statement is retried. A query can reach its LIMIT while the
 * server is still sending a GLOBAL IN table (a mask) to a shard. The server then reports that table as missing, or the
 * shard misreads the remaining data as the start of the next statement.
 */
const INTERRUPTED_MASK = /\._data\d+ doesn't exist|Unexpected packet Data received from client/;

/** ClickHouse has no transactions, so each statement of a program sees the data as it is then. */
export class ClickhouseEngine implements Engine {
  readonly name = 'clickhouse';
  readonly db: Kysely<AnyTables>;
  timeLimit?: number;
  private closed = false;
  /** The settings profile that was read most recently. */
  private profile?: Profile;

  constructor(
    private readonly transport: Transport,
    private readonly schema: Schema,
    private readonly address: Pick<Address, 'name' | 'redact'>,
  ) {
    this.db = clickhouseKysely(async (statement) =>
      this.send(statement, (this.profile ?? (await this.readProfile())).appQueries),
    );
  }

  async transact<T>(task: (source: DataSource) => Task<T>, signal?: AbortSignal): Promise<T> {
    const [profile, catalog] = await abortable(this.survey(signal), signal);
    const inspect = (table: Table): SqlTable => catalog.inspect(table);
    const send = (statement: string, settings: Settings) => wait(() => this.send(statement, settings, signal));
    const snapshot: Snapshot = {
      db: this.db.withPlugin(prefixAliases).withPlugin(hideFromIndexes(catalog.partitionColumns())),
      dialect: clickhouseDialect(catalog.version),
      cache: new Map(),
      kernel: undefined,
      settled: 0,
      table: inspect,
      primary: () => primaryTable(this.schema, inspect),
      *all<Row>(query: Parameters<Snapshot['all']>[0]): Task<Row[]> {
        const unprefixed = (row: object): Row =>
          Object.fromEntries(
            Object.entries(row).map(([name, value]) => [name.slice(ALIAS_PREFIX.length), value]),
          ) as Row;
        return (yield* send(`${query.compile().sql} ${profile.clause}`, profile.programs)).map(unprefixed);
      },
      readOnly: (query, limit) => {
        const limited = limit === Infinity ? query : sql`select * from (${query}\n) limit ${sql.lit(limit)}`;
        return send(limited.compile(this.db).sql, profile.userSql);
      },
    };
    return drive(task(new ClickhouseSource(snapshot, this.schema)), () => undefined, signal);
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.transport.close();
  }

  /**
   * Reads the settings profile and the catalog. This is done for each task, since a table or the user's `readonly` may
   * have changed. To save a round trip, the catalog is read concurrently, using the previous task's settings.
   */
  private async survey(signal: AbortSignal | undefined): Promise<[Profile, Catalog]> {
    const reading = this.readProfile(signal);
    const readCatalog = async (): Promise<Catalog> => {
      const known = this.profile ?? (await reading);
      const query = <Row>(statement: RawBuilder<Row>) =>
        this.send(statement.compile(this.db).sql, known.common, signal) as Promise<Row[]>;
      return Catalog.read(this.schema, query, known);
    };
    return Promise.all([reading, readCatalog()]);
  }

  private async readProfile(signal?: AbortSignal): Promise<Profile> {
    const send = (statement: string, settings: Settings) => this.send(statement, settings, signal);
    this.profile = await Profile.read(send, this.transport.settings ?? {}, this.profile);
    return this.profile;
  }

  private async send(statement: string, settings: Settings, signal?: AbortSignal): Promise<Record<string, unknown>[]> {
    const timeout = this.timeLimit ? { max_execution_time: `${Math.ceil(this.timeLimit / 1000)}` } : undefined;
    const allSettings = { ...settings, ...roomFor(statement), ...timeout };
    try {
      if (this.closed) throw closedError();
      return await pRetry(async () => readReply(await this.transport.send(statement, allSettings, signal)), {
        retries: 3,
        minTimeout: 0,
        shouldRetry: ({ error }) => INTERRUPTED_MASK.test(error.message),
      });
    } catch (error) {
      signal?.throwIfAborted();
      throw this.closed ? closedError() : translateClickhouse(error, this.address, this.profile === undefined);
    }
  }
}
