import type { Kysely } from 'kysely';
import { LRUCache } from 'lru-cache';
import type { Schema, Table } from '../../compiler/catalog/schema.js';
import { Inert } from '../../compiler/catalog/table-info.js';
import type { DataSource } from '../../compiler/source/data-source.js';
import type { Store, Task } from '../../compiler/source/task.js';
import type { AnyTables } from '../../compiler/sql/fragments.js';
import { AlgebraError } from '../../dsl/errors/errors.js';

export type EngineName = 'sqlite' | 'postgres' | 'clickhouse';

/** A connection to one kind of database. */
export interface Engine {
  readonly name: EngineName;
  /** Runs what `compile` returns. */
  readonly db: Kysely<AnyTables>;
  /** Set, it makes a server itself end a statement after so many milliseconds, though its client may be gone. */
  timeLimit?: number;
  /** Runs a task on one snapshot of the data. The task may be started again, so it must have no effects of its own. */
  transact<T>(task: (source: DataSource) => Task<T>, signal?: AbortSignal): Promise<T>;
  close(): Promise<void>;
}

/**
 * The table whose type of id is the corpus's: the first matrix that is usable, or else the first other operand.
 * @param tells Whether a table shows that type. One that does not gives way to another matrix, or to the records.
 */
export function primaryTable<Info>(
  schema: Schema,
  inspect: (table: Table) => Info,
  tells = (_: Info): boolean => true,
): Info {
  const documents: readonly Table[] = [...schema.matrices, ...schema.relations];
  let [first, fallback]: [unknown?, Info?] = [];
  for (const table of [...documents, ...schema.operands.values()]) {
    if (fallback && !documents.includes(table)) break;
    try {
      const info = inspect(table);
      if (tells(info)) return info;
      fallback ??= info;
    } catch (error) {
      if (!(error instanceof Inert)) throw error;
      first ??= error;
    }
  }
  if (fallback) return fallback;
  throw first;
}

export function closedError(): AlgebraError {
  return new AlgebraError('closed', 'The corpus is closed.', {
    hint: 'Open it again, or close it after its last run.',
  });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function notASelect(problem: string): AlgebraError {
  return new AlgebraError('bad_sql', `${problem}, and only one read-only SELECT can run.`, {
    hint: "Write, for example, SELECT id, score FROM algebra('top(5, E @ q)').",
  });
}

/** The error for an optional peer that could not be imported. */
export function missingPackage(name: string, cause: unknown): AlgebraError {
  return new AlgebraError('cannot_open', `${name} could not be loaded: ${messageOf(cause)}`, {
    hint: `Run npm install ${name}. In a bundled app, mark it as external.`,
    cause,
  });
}

/** A bounded place for what stays true until the data changes. */
export function newStore(): Store {
  // This allows 4,096 entries. The option `max` would allocate room for them all, and each write makes a new store.
  return new LRUCache<string, object>({ maxSize: 2 ** 24, sizeCalculation: (_, key) => Math.max(key.length, 4096) });
}

/** Names for a result's columns. As in `select a.id, b.id`, the second of one name would overwrite the first. */
export function distinctNames(columns: readonly string[]): string[] {
  const names = new Set<string>();
  for (const name of columns) {
    let unique = name;
    for (let n = 1; names.has(unique); n++) unique = `${name}:${n}`;
    names.add(unique);
  }
  return [...names];
}
