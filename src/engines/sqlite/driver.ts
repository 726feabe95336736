/**
 * What the library needs from a SQLite binding. Every call is synchronous, so that a program can run inside one
 * transaction in one turn of the event loop. The folder bindings/ has the implementations.
 */

/** One connection. */
export interface SqliteDriver extends Partial<Capabilities>, Quirks {
  /** The name of the binding, for messages. */
  readonly binding: string;
  /** The path of the file. */
  readonly name: string;
  /** True for an in-memory or temporary database, whose `name` is not a path. */
  readonly isTemporary: boolean;
  /** False also if the binding does not say. */
  readonly isReadOnly: boolean;
  readonly isOpen: boolean;
  readonly inTransaction: boolean;
  /** Compiles one statement. Each row is an object keyed by column name, or with `arrays` a list of values. */
  prepare<Row = unknown>(sql: string, rowsAs?: 'objects' | 'arrays'): SqliteStatement<Row>;
  /** Runs any number of statements that have no parameters, and discards their rows. */
  exec(sql: string): void;
  /** The kind of an error that this driver threw, or undefined for an error from elsewhere. */
  classify(error: unknown): Failure | undefined;
  /** Throws if the connection, or this build of SQLite, does not allow extensions. */
  loadExtension(path: string): void;
  /**
   * Opens an empty database on the same build of SQLite. The caller closes it, which deletes it.
   * @param path The empty path lets the database spill to disk as it grows.
   */
  openScratch(path: ':memory:' | ''): SqliteDriver;
  close(): void;
}

/** Opens a file. In `write` mode a missing file is created, and the empty path gives a temporary database. */
export type OpenFile = (path: string, mode: 'read' | 'write') => SqliteDriver;

/** The ways in which a binding may differ from the others that its driver cannot hide. */
interface Quirks {
  /** True if the number 2 is bound as an INTEGER, so that dividing by it would round. The others bind a REAL. */
  readonly bindsWholeNumbersAsIntegers?: boolean;
  /** True if reading text that is not valid UTF-8 ends the process. */
  readonly crashesOnInvalidText?: boolean;
  /** Matches the SQL by which even a SELECT could read or write other files, if this build of SQLite has any. */
  readonly fileAccess?: RegExp;
}

/** What `prepareConnection` was able to add to a connection. */
export interface Extras {
  /** True if it has the library's SQL functions. Otherwise this process does their work. */
  readonly hasFunctions: boolean;
  /** Why the connection lacks sqlite-vec, or undefined if it has it. */
  readonly withoutSqliteVec: string | undefined;
  /** The option of that name, for setting up another connection in the same way. */
  readonly extensionPath?: string | undefined;
  /** Counts the calls of the exact similarity functions, and those of the tally function. */
  readonly counter: { settled: number; tallied: number };
}

/** What only some bindings can do. A driver leaves out each member that its binding lacks. */
export interface Capabilities {
  /**
   * Registers a deterministic scalar function, which takes as many arguments as `body` declares.
   * @param integersAs The JavaScript type in which the function receives integers.
   */
  readonly defineFunction: (
    name: string,
    integersAs: 'bigint' | 'number',
    body: (...values: unknown[]) => unknown,
  ) => void;
  /** Registers a deterministic aggregate function of one argument, which folds the values into a number. */
  readonly defineAggregate: (name: string, start: number, step: (total: number, value: unknown) => number) => void;
}

/**
 * A prepared statement. `parameters` holds a value for each `?`, in order. Every integer in a row is a bigint, so that
 * none loses digits, and every BLOB is a Buffer.
 */
export interface SqliteStatement<Row = unknown> {
  readonly returnsRows: boolean;
  /** True if running the statement would change the database. It is undefined if the binding does not say. */
  readonly writes?: boolean;
  all(parameters?: readonly unknown[]): Row[];
  get(parameters?: readonly unknown[]): Row | undefined;
  iterate(parameters?: readonly unknown[]): Iterable<Row>;
  run(parameters?: readonly unknown[]): Written;
  /** The names of the result's columns, in order. They may repeat. */
  columnNames(): string[];
}

export interface Written {
  readonly changes: number | bigint;
  readonly lastInsertRowid: number | bigint;
}

export type Failure =
  /** SQLite refused. This is the name of its result code, such as `SQLITE_BUSY` or `SQLITE_READONLY_ROLLBACK`. */
  | `SQLITE_${string}`
  /** A parameter has a type that SQLite cannot store, such as a boolean. */
  | 'unbindable_value'
  /** The binding refuses the call while the app is iterating over another statement. */
  | 'iteration_in_progress'
  /** The binding refused for another reason, such as a parameter that has no value. */
  | 'misuse';

/** The first column of a statement's first row, or undefined if it has no rows. */
export function firstValue(statement: SqliteStatement, parameters?: readonly unknown[]): unknown {
  const row = statement.get(parameters) as Record<string, unknown> | undefined;
  for (const name in row) return row[name];
  return undefined;
}

/** Converts, in place, each bigint of a row that a number can hold exactly. */
export function narrowIntegers<Row>(row: Row): Row {
  for (const name in row) {
    const value = row[name];
    if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) (row[name] as unknown) = Number(value);
  }
  return row;
}
