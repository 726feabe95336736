import type { Storage } from '../../../compiler/catalog/table-info.js';
import type { Id } from '../../../compiler/values/rows.js';
import type { Cell } from './cells.js';

export interface StoredRow {
  readonly id: Id;
  /** The values, by the positions of their columns. A row that is older than a column has no element for it. */
  readonly cells: readonly Cell[];
  /** The parsed JSON of the cells that have been tested as JSON. */
  parsed?: unknown[];
}

export interface StoredColumn {
  readonly position: number;
  readonly storage: Storage | undefined;
}

/** The log holds at least this many ids, or else this share of the rows. A cache that is further behind starts again. */
const LEAST_LOGGED = 1024;
const LOGGED_SHARE = 1 / 4;

/** Rows in memory, and a log of the ids that were written lately. Write to it through `MemoryEngine.write`. */
export class MemoryTable {
  readonly columns = new Map<string, StoredColumn>();
  readonly rows = new Map<Id, StoredRow>();
  /** The version of the latest write. */
  written = 0;
  private log: { readonly version: number; readonly id: Id }[] = [];
  /** The log has every write after this version. */
  private loggedAfter = 0;

  /** @param primaryKey The column that holds each row's `id`. If there is none, the ids serve only to replace rows. */
  constructor(readonly primaryKey: string | undefined) {}

  /** Adds a column, or changes the type of one. Returns its position. */
  declare(name: string, storage: Storage | undefined): number {
    const position = this.columns.get(name)?.position ?? this.columns.size;
    this.columns.set(name, { position, storage });
    return position;
  }

  apply(version: number, stored: readonly StoredRow[], deleted: readonly Id[]): void {
    for (const id of deleted) this.rows.delete(id);
    for (const row of stored) this.rows.set(row.id, row);
    this.written = version;
    for (const id of [...deleted, ...stored.map((row) => row.id)]) this.log.push({ version, id });
    const kept = Math.max(LEAST_LOGGED, Math.ceil(LOGGED_SHARE * this.rows.size));
    if (this.log.length <= 2 * kept) return;
    this.loggedAfter = this.log.at(-kept - 1)!.version;
    this.log = this.log.slice(-kept);
  }

  /** The ids that were written after a version, or undefined if the log does not reach back that far. */
  writtenSince(version: number): Id[] | undefined {
    if (version < this.loggedAfter) return undefined;
    const start = this.log.findLastIndex((entry) => entry.version <= version) + 1;
    return [...new Set(this.log.slice(start).map(({ id }) => id))];
  }
}
