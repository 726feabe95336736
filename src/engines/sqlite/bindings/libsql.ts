/**
 * The SQLite driver on the package libsql. Its API looks like that of better-sqlite3, but it cannot define functions, and
 * several calls that would throw there end the process here.
 */
import type { Failure, SqliteDriver, SqliteStatement, Written } from '../driver.js';
import { classify, fileOf, Statement } from './statement.js';

interface LibsqlStatement {
  readonly reader: boolean;
  safeIntegers(): LibsqlStatement;
  raw(): unknown;
  columns(): { name: string }[];
  get(parameters: readonly unknown[]): unknown;
  all(parameters: readonly unknown[]): unknown[];
  iterate(parameters: readonly unknown[]): Iterable<unknown>;
  run(parameters: readonly unknown[]): Written;
}

export interface LibsqlDatabase {
  readonly open: boolean;
  readonly inTransaction: boolean;
  prepare(sql: string): LibsqlStatement;
  exec(sql: string): void;
  close(): void;
  loadExtension(path: string): void;
}

/** `get` adds the time that it took to the row. */
function withoutTiming(row: unknown): unknown {
  if (row) Reflect.deleteProperty(row as object, '_metadata');
  return row;
}

export class LibsqlDriver implements SqliteDriver {
  readonly binding = 'libsql';
  readonly crashesOnInvalidText = true;
  /** A name counts if a parenthesis or a comment follows it. `sha3_query` runs the SQL in its argument. */
  readonly fileAccess =
    /\b(?:readfile|writefile|sha3_query|sqlite3mc_config|fts3_tokenizer)(?=["`\]]?\s*(?:\(|\/\*|--))|\bfsdir\b/i;
  readonly name: string;
  readonly isTemporary: boolean;
  readonly isReadOnly = false;

  constructor(private readonly database: LibsqlDatabase) {
    this.name = fileOf(this);
    this.isTemporary = this.name === ':memory:';
  }

  get isOpen(): boolean {
    return this.database.open;
  }

  /** Reading `inTransaction` of a closed connection would end the process. */
  get inTransaction(): boolean {
    return this.database.open && this.database.inTransaction;
  }

  prepare<Row>(sql: string, rowsAs: 'objects' | 'arrays' = 'objects'): SqliteStatement<Row> {
    const statement = this.database.prepare(sql).safeIntegers();
    if (rowsAs === 'arrays' && statement.reader) statement.raw();
    return new Statement(sql, {
      // No other method resets the statement.
      reset: (parameters) => void statement.get(parameters),
      get: (parameters) => withoutTiming(statement.get(parameters)) as Row,
      columnNames: () => statement.columns().map(({ name }) => name),
      all: (parameters) => statement.all(parameters) as Row[],
      iterate: (parameters) => statement.iterate(parameters) as Iterable<Row>,
      run: (parameters) => statement.run(parameters),
    });
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  classify(error: unknown): Failure | undefined {
    return classify(error, 'rawCode');
  }

  close(): void {
    this.database.close();
  }

  loadExtension(path: string): void {
    this.database.loadExtension(path);
  }

  openScratch(path: string): SqliteDriver {
    return new LibsqlDriver(new (this.database.constructor as new (path: string) => LibsqlDatabase)(path));
  }
}
