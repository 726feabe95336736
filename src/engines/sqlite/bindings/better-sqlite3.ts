/** The SQLite driver on better-sqlite3. No other file knows that package's types or the shapes of its errors. */
import type BetterSqlite3 from 'better-sqlite3';
import { missingPackage } from '../../engine.js';
import type { Capabilities, Failure, OpenFile, SqliteDriver, SqliteStatement } from '../driver.js';

export type BetterSqlite3Database = BetterSqlite3.Database;

const NO_PARAMETERS: readonly unknown[] = [];

class Statement<Row> implements SqliteStatement<Row> {
  constructor(private readonly statement: BetterSqlite3.Statement<unknown[], Row>) {}

  get returnsRows(): boolean {
    return this.statement.reader;
  }

  get writes(): boolean {
    return !this.statement.readonly;
  }

  all(parameters = NO_PARAMETERS): Row[] {
    return this.statement.all(parameters);
  }

  get(parameters?: readonly unknown[]): Row | undefined {
    return parameters ? this.statement.get(parameters) : this.statement.get();
  }

  iterate(parameters = NO_PARAMETERS): Iterable<Row> {
    return this.statement.iterate(parameters);
  }

  run(parameters?: readonly unknown[]): BetterSqlite3.RunResult {
    return parameters ? this.statement.run(parameters) : this.statement.run();
  }

  columnNames(): string[] {
    return this.statement.columns().map(({ name }) => name);
  }
}

export class BetterSqlite3Driver implements SqliteDriver {
  readonly binding = 'better-sqlite3';
  readonly name: string;
  readonly isTemporary: boolean;
  readonly isReadOnly: boolean;

  constructor(private readonly database: BetterSqlite3Database) {
    this.name = database.name;
    this.isTemporary = database.memory;
    this.isReadOnly = database.readonly;
  }

  get isOpen(): boolean {
    return this.database.open;
  }

  get inTransaction(): boolean {
    return this.database.inTransaction;
  }

  prepare<Row>(sql: string, rowsAs: 'objects' | 'arrays' = 'objects'): SqliteStatement<Row> {
    const statement = this.database.prepare<unknown[], Row>(sql).safeIntegers();
    // `raw` throws on a statement that returns no rows.
    return new Statement(rowsAs === 'arrays' && statement.reader ? statement.raw() : statement);
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  /** The package's own refusals are plain TypeErrors and RangeErrors, which differ only in their messages. */
  classify(error: unknown): Failure | undefined {
    if (error instanceof Error && 'code' in error && String(error.code).startsWith('SQLITE_'))
      return error.code as Failure;
    if (error instanceof TypeError && /can only bind/.test(error.message)) return 'unbindable_value';
    if (error instanceof TypeError && /busy/.test(error.message)) return 'iteration_in_progress';
    return error instanceof TypeError || error instanceof RangeError ? 'misuse' : undefined;
  }

  close(): void {
    this.database.close();
  }

  readonly defineFunction: Capabilities['defineFunction'] = (name, integersAs, body) => {
    this.database.function(name, { deterministic: true, safeIntegers: integersAs === 'bigint' }, body);
  };

  readonly defineAggregate: Capabilities['defineAggregate'] = (name, start, step) => {
    this.database.aggregate(name, { deterministic: true, start, step });
  };

  loadExtension(path: string): void {
    this.database.loadExtension(path);
  }

  /** The app's connection may come from another copy of the package than ours, so its own constructor is used. */
  openScratch(path: string): SqliteDriver {
    return new BetterSqlite3Driver(new (this.database.constructor as typeof BetterSqlite3)(path));
  }
}

/** Imports the package on first use, so that an app on another database does not need it. */
export async function loadBetterSqlite3(): Promise<OpenFile> {
  try {
    const { default: Connection } = await import('better-sqlite3');
    return (path, mode) =>
      new BetterSqlite3Driver(new Connection(path, mode === 'read' ? { readonly: true, fileMustExist: true } : {}));
  } catch (cause) {
    throw missingPackage('better-sqlite3', cause);
  }
}
