/** The SQLite driver on bun:sqlite. */
import type { Capabilities, Failure, OpenFile, SqliteDriver, SqliteStatement, Written } from '../driver.js';
import { classify, fileOf, Statement } from './statement.js';

interface BunStatement {
  readonly columnNames: string[];
  readonly native: { readonly columnsCount: number };
  safeIntegers(enabled: boolean): unknown;
  all(...parameters: unknown[]): unknown[];
  get(...parameters: unknown[]): unknown;
  iterate(...parameters: unknown[]): Iterable<unknown>;
  run(...parameters: unknown[]): Written;
  finalize(): void;
}

export interface BunDatabase {
  readonly inTransaction: boolean;
  prepare(sql: string): BunStatement;
  exec(sql: string): void;
  close(): void;
  loadExtension(path: string): void;
  function(name: string, options: object, body: (...values: unknown[]) => unknown): void;
  aggregate(name: string, options: object): void;
}

type Constructor = new (path: string, options?: object) => BunDatabase;

/** How long a connection waits for a lock. This is the default of better-sqlite3, and Bun's own is not to wait. */
const BUSY_TIMEOUT_MS = 5000;

export class BunDriver implements SqliteDriver {
  readonly binding = 'bun:sqlite';
  readonly bindsWholeNumbersAsIntegers = true;
  readonly name: string;
  readonly isTemporary: boolean;
  readonly isReadOnly: boolean;
  /** Bun keeps a closed file open until each of its statements is finalised, so `close` finalises those that remain. */
  private readonly statements = new Set<WeakRef<BunStatement>>();
  private readonly collected = new FinalizationRegistry<WeakRef<BunStatement>>((each) => this.statements.delete(each));

  /** @param opened How the library opened the connection, if it did. */
  constructor(
    private readonly database: BunDatabase,
    private readonly opened?: { readonly path: string; readonly isReadOnly: boolean },
  ) {
    this.name = opened?.path ?? fileOf(this);
    this.isTemporary = this.name === ':memory:' || this.name === '';
    this.isReadOnly = opened?.isReadOnly ?? false;
  }

  readonly defineFunction: Capabilities['defineFunction'] = (name, integersAs, body) => {
    this.database.function(name, { deterministic: true, safeIntegers: integersAs === 'bigint' }, body);
  };

  readonly defineAggregate: Capabilities['defineAggregate'] = (name, start, step) => {
    this.database.aggregate(name, { deterministic: true, safeIntegers: false, start, step });
  };

  get isOpen(): boolean {
    try {
      return typeof this.database.inTransaction === 'boolean';
    } catch {
      return false;
    }
  }

  get inTransaction(): boolean {
    return this.isOpen && this.database.inTransaction;
  }

  prepare<Row>(sql: string, rowsAs: 'objects' | 'arrays' = 'objects'): SqliteStatement<Row> {
    let [text, statement] = [sql, this.compile(sql)];
    const compileAgain = (): void => {
      statement.finalize();
      statement = this.compile(text);
    };
    // Bun iterates only over objects, which lose columns of one name. In a subquery, SQLite renames those.
    if (rowsAs === 'arrays' && new Set(statement.columnNames).size < statement.native.columnsCount) {
      text = `select * from (${sql}\n)`;
      compileAgain();
    }
    const shaped = (row: unknown): Row =>
      (row && rowsAs === 'arrays' ? statement.columnNames.map((name) => Reflect.get(row as object, name)) : row) as Row;
    return new Statement(sql, {
      reset: compileAgain,
      columnNames: () => statement.columnNames,
      get: (parameters) => shaped(statement.get(...parameters)),
      all: (parameters) => statement.all(...parameters).map(shaped),
      *iterate(parameters) {
        for (const row of statement.iterate(...parameters)) yield shaped(row);
      },
      run: (parameters) => statement.run(...parameters),
    });
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  classify(error: unknown): Failure | undefined {
    return classify(error, 'errno');
  }

  close(): void {
    for (const each of this.statements) each.deref()?.finalize();
    this.database.close();
  }

  loadExtension(path: string): void {
    this.database.loadExtension(path);
  }

  openScratch(path: string): SqliteDriver {
    const scratch = new (this.database.constructor as Constructor)(path);
    return new BunDriver(scratch, { path, isReadOnly: false });
  }

  private compile(sql: string): BunStatement {
    const statement = this.database.prepare(sql);
    statement.safeIntegers(true);
    if (!this.opened) return statement;
    const reference = new WeakRef(statement);
    this.statements.add(reference);
    this.collected.register(statement, reference);
    return statement;
  }
}

/** The class `Database` of bun:sqlite, or undefined on another runtime. No bundler sees the module's name as an import. */
export function bunDatabase(): Constructor | undefined {
  if (!process.versions.bun) return undefined;
  return (process.getBuiltinModule('bun:sqlite') as { Database: Constructor }).Database;
}

export function openerOnBun(Database: Constructor): OpenFile {
  return (path, mode) => {
    const isReadOnly = mode === 'read';
    const database = new Database(path, isReadOnly ? { readonly: true } : { readwrite: true, create: true });
    database.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    return new BunDriver(database, { path, isReadOnly });
  };
}
