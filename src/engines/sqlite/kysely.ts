import {
  type DatabaseConnection,
  Kysely,
  SqliteDriver as KyselyDriver,
  SqliteDialect,
  type SqliteDialectConfig,
} from 'kysely';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { narrowIntegers, type SqliteDriver } from './driver.js';

/** Holds the connection of the app's Kysely, if there is one, while it holds its own, so that their transactions never overlap. */
class SharedConnectionDriver extends KyselyDriver {
  private release: (() => void) | undefined;

  constructor(
    config: SqliteDialectConfig,
    private readonly app: Kysely<AnyTables> | undefined,
    private readonly beforeAcquire: (() => Promise<void> | undefined) | undefined,
  ) {
    super(config);
  }

  override async acquireConnection(): Promise<DatabaseConnection> {
    await this.beforeAcquire?.();
    const executor = this.app?.getExecutor();
    if (executor) {
      this.release = await new Promise<() => void>((acquired, failed) => {
        executor.provideConnection(() => new Promise<void>(acquired)).catch(failed);
      });
    }
    return super.acquireConnection();
  }

  override async releaseConnection(): Promise<void> {
    await super.releaseConnection();
    this.release?.();
  }
}

/**
 * A Kysely that loses no digits of an integer, and that leaves the connection open when it is destroyed.
 *
 * @param app The app's own Kysely on the same connection, if it has one.
 * @param beforeAcquire Runs before each query or transaction.
 */
export function kyselyOn(
  driver: Pick<SqliteDriver, 'prepare'>,
  app?: Kysely<AnyTables>,
  beforeAcquire?: () => Promise<void> | undefined,
): Kysely<AnyTables> {
  const prepare = (sql: string) => {
    const statement = driver.prepare(sql);
    return {
      reader: statement.returnsRows,
      run: (parameters: readonly unknown[]) => statement.run(parameters),
      all: (parameters: readonly unknown[]) => statement.all(parameters).map(narrowIntegers),
      *iterate(parameters: readonly unknown[]) {
        for (const row of statement.iterate(parameters)) yield narrowIntegers(row);
      },
    };
  };
  const config = { database: { prepare, close: () => undefined } };
  const createDriver = (): KyselyDriver => new SharedConnectionDriver(config, app, beforeAcquire);
  return new Kysely({ dialect: Object.assign(new SqliteDialect(config), { createDriver }) });
}
