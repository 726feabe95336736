/** The SQLite driver on node:sqlite. The module is never imported here, since only the app opens such connections. */
import type { Capabilities, Failure, SqliteDriver, SqliteStatement, Written } from '../driver.js';
import { classify, fileOf, Statement } from './statement.js';

interface StatementSync {
  readonly sourceSQL: string;
  setReadBigInts(enabled: boolean): void;
  setReturnArrays(enabled: boolean): void;
  columns(): { name: string }[];
  get(...parameters: unknown[]): unknown;
  all(...parameters: unknown[]): unknown[];
  iterate(...parameters: unknown[]): Iterable<unknown>;
  run(...parameters: unknown[]): Written;
}

export interface DatabaseSync {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  prepare(sql: string): StatementSync;
  exec(sql: string): void;
  close(): void;
  function(name: string, options: object, body: (...values: unknown[]) => unknown): void;
  aggregate(name: string, options: object): void;
  loadExtension(path: string): void;
}

export class NodeDriver implements SqliteDriver {
  readonly binding = 'node:sqlite';
  readonly name: string;
  readonly isTemporary: boolean;
  readonly isReadOnly = false;
  /** Closing the connection finalises this. If the app opens it again, it has lost our statements and functions. */
  private readonly sentinel: StatementSync | undefined;

  constructor(private readonly database: DatabaseSync) {
    this.sentinel = database.isOpen ? database.prepare('select 1') : undefined;
    this.name = fileOf(this);
    this.isTemporary = this.name === ':memory:';
  }

  get isOpen(): boolean {
    try {
      return this.database.isOpen && this.sentinel?.sourceSQL !== undefined;
    } catch {
      return false;
    }
  }

  get inTransaction(): boolean {
    return this.database.isOpen && this.database.isTransaction;
  }

  prepare<Row>(sql: string, rowsAs: 'objects' | 'arrays' = 'objects'): SqliteStatement<Row> {
    const statement = this.database.prepare(sql);
    statement.setReadBigInts(true);
    statement.setReturnArrays(rowsAs === 'arrays');
    return new Statement(sql, {
      get: (parameters) => statement.get(...parameters) as Row,
      columnNames: () => statement.columns().map(({ name }) => name),
      all: (parameters) => statement.all(...parameters) as Row[],
      iterate: (parameters) => statement.iterate(...parameters) as Iterable<Row>,
      run: (parameters) => statement.run(...parameters),
    });
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  classify(error: unknown): Failure | undefined {
    return classify(error, 'errcode');
  }

  close(): void {
    this.database.close();
  }

  readonly defineFunction: Capabilities['defineFunction'] = (name, integersAs, body) => {
    this.database.function(name, { deterministic: true, useBigIntArguments: integersAs === 'bigint' }, body);
  };

  readonly defineAggregate: Capabilities['defineAggregate'] = (name, start, step) => {
    this.database.aggregate(name, { deterministic: true, start, step });
  };

  loadExtension(path: string): void {
    try {
      this.database.loadExtension(path);
    } catch (cause) {
      if (Reflect.get(Object(cause), 'code') !== 'ERR_INVALID_STATE') throw cause;
      throw new Error('node:sqlite loads extensions only on a connection that has the option allowExtension', {
        cause,
      });
    }
  }

  openScratch(path: string): SqliteDriver {
    return new NodeDriver(new (this.database.constructor as new (path: string) => DatabaseSync)(path));
  }
}
