/** What the drivers on node:sqlite, bun:sqlite and libsql share, to behave as `SqliteDriver` requires. */
import type { Failure, SqliteDriver, SqliteStatement, Written } from '../driver.js';

/** A statement as its binding runs it, with integers as bigints. */
export interface NativeStatement<Row> {
  /** Given if the binding may not reset a statement that is left early, which then keeps its lock on the file. */
  reset?(parameters: readonly unknown[]): void;
  columnNames(): string[];
  all(parameters: readonly unknown[]): Row[];
  get(parameters: readonly unknown[]): Row | null | undefined;
  iterate(parameters: readonly unknown[]): Iterable<Row>;
  run(parameters: readonly unknown[]): Written;
}

const NO_PARAMETERS: readonly unknown[] = [];

class UnbindableValue extends TypeError {}

/** The bindings differ on any other value: one binds a Date as NULL, and libsql ends the process on a boolean. */
function bindable(parameters: readonly unknown[]): readonly unknown[] {
  for (const value of parameters) {
    const isStorable = value == null || /^(?:string|number|bigint)$/.test(typeof value) || value instanceof Uint8Array;
    if (!isStorable) throw new UnbindableValue('SQLite can only bind numbers, strings, bigints, buffers, and null');
  }
  return parameters.includes(undefined) ? parameters.map((value) => value ?? null) : parameters;
}

/** Converts, in place and without copying its bytes, each BLOB of a row to a Buffer. */
function withBuffers<Row>(row: Row): Row {
  for (const name in row) {
    const value = row[name];
    if (typeof value !== 'object' || value === null) continue;
    (row[name] as unknown) = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value as unknown as ArrayBuffer);
  }
  return row;
}

export class Statement<Row> implements SqliteStatement<Row> {
  constructor(
    private readonly sql: string,
    private readonly native: NativeStatement<Row>,
  ) {}

  get returnsRows(): boolean {
    return this.columnNames().length > 0;
  }

  all(parameters = NO_PARAMETERS): Row[] {
    const rows = this.native.all(bindable(parameters));
    // An EXPLAIN stays active even after its last row, and would keep the lock of every later transaction.
    if (this.sql.startsWith('explain ')) this.native.reset?.(parameters);
    for (const row of rows) withBuffers(row);
    return rows;
  }

  get(parameters = NO_PARAMETERS): Row | undefined {
    return withBuffers(this.native.get(bindable(parameters)) ?? undefined);
  }

  *iterate(parameters = NO_PARAMETERS): Iterable<Row> {
    const values = bindable(parameters);
    let isPaused = false;
    try {
      for (const row of this.native.iterate(values)) {
        isPaused = true;
        yield withBuffers(row);
        isPaused = false;
      }
    } finally {
      if (isPaused) this.native.reset?.(values);
    }
  }

  run(parameters = NO_PARAMETERS): Written {
    return this.native.run(bindable(parameters));
  }

  columnNames(): string[] {
    return this.native.columnNames();
  }
}

/** SQLite's primary result codes from 1 on, as far as any that the library tells apart. */
const PRIMARY_CODES =
  `ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN
  PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB`.split(/\s+/);
const EXTENDED_CODES: Readonly<Record<number, Failure>> = { 776: 'SQLITE_READONLY_ROLLBACK' };

/** @param property The property in which the binding's errors hold SQLite's extended result code. */
export function classify(error: unknown, property: string): Failure | undefined {
  if (error instanceof UnbindableValue) return 'unbindable_value';
  if (!(error instanceof Error)) return undefined;
  const code: unknown = Reflect.get(error, property);
  if (typeof code !== 'number' || code <= 0)
    return error instanceof TypeError || error instanceof RangeError ? 'misuse' : undefined;
  if (/statements in progress/.test(error.message)) return 'iteration_in_progress';
  return EXTENDED_CODES[code] ?? `SQLITE_${PRIMARY_CODES[(code & 255) - 1] ?? 'ERROR'}`;
}

/** The path of a connection's file, or `:memory:` if it has none. Not every binding keeps the path that it was given. */
export function fileOf(driver: SqliteDriver): string {
  const databases = driver.isOpen ? driver.prepare<{ file: string }>('pragma database_list').all() : [];
  return databases[0]?.file || ':memory:';
}
