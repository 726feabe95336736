import type { MatrixOperand } from '../catalog/schema.js';
import type { Changes } from '../source/changes.js';
import type { Task } from '../source/task.js';
import { IndexLoad, type MatrixSource, type Outcome } from './index-load.js';
import type { SavedCodes } from './saved-codes.js';
import type { IndexOptions, VectorIndex } from './vector-index.js';

/** The fixed cost of a SQL statement, as the number of rows that SQL scores in the same time. */
const STATEMENT_ROWS = 500;
/** Loading a matrix costs about as much as this many SQL scans of it. */
const LOAD_SCANS = 2;

/**
 * The vector indexes, and the accounts that decide when a matrix is worth loading. Without `Changes` they serve one
 * version of the data. With them, an index is brought up to date when it is next used.
 */
export class IndexCache {
  private readonly indexes = new Map<string, IndexLoad>();
  /** The cost of each matrix's SQL scans so far, in rows. */
  private readonly sqlCosts = new Map<string, number>();
  /** The version up to which each matrix's changes are known to be on record. */
  private readonly reviewed = new Map<string, number>();

  /** The matrices whose saved codes have been used. If such an index is dropped, the codes are damaged or too old. */
  private readonly restored = new Set<string>();

  constructor(private options: IndexOptions) {}

  get isEmpty(): boolean {
    return this.indexes.size === 0;
  }

  /** The matrix's index, which is built on first use. One that lost a worker is rebuilt, and threads are given up. */
  *get(matrix: MatrixOperand, dimensions: number, access: MatrixSource, changes?: Changes): Task<VectorIndex> {
    const reader = access.reader(matrix, dimensions);
    const known = this.indexes.get(matrix.name);
    const lostWorker = known?.index?.lostWorker;
    if (lostWorker) this.options = { ...this.options, threads: 1 };
    if (known && (lostWorker || known.dimensions !== dimensions)) this.drop(matrix);
    // An index that cannot be updated may be followed by saved codes that are damaged, and then by a full load.
    for (let failures = 0; failures < 3;) {
      const load = this.indexes.get(matrix.name) ?? this.begin(matrix, dimensions, access, changes);
      let outcome: Outcome = 'failed';
      try {
        outcome = load.advance(reader, changes);
      } finally {
        if (outcome === 'failed') this.drop(matrix);
      }
      if (outcome === 'ready') return load.index!;
      if (outcome === 'unfinished') yield* access.giveWay(matrix);
      else failures++;
    }
    throw new Error('Internal error: a matrix has more rows than were counted.');
  }

  /** The saved codes of a matrix, unless they have been tried before. */
  savedCodes(matrix: MatrixOperand, access: MatrixSource): SavedCodes | undefined {
    return this.options.simd && !this.restored.has(matrix.name) ? access.saved(matrix) : undefined;
  }

  /** Drops a matrix's index and its account if the matrix may have changed in ways that are not on record. */
  review(matrix: MatrixOperand, changes: Changes | undefined): void {
    if (!changes) return;
    const since = this.indexes.get(matrix.name)?.version ?? this.reviewed.get(matrix.name) ?? changes.version;
    this.reviewed.set(matrix.name, changes.version);
    if (since === changes.version || changes.since(since, matrix)) return;
    this.drop(matrix);
    this.sqlCosts.delete(matrix.name);
  }

  has(matrix: MatrixOperand): boolean {
    return this.indexes.has(matrix.name);
  }

  /** Records that one SQL statement scored this many rows of the matrix. */
  charge(matrix: MatrixOperand, rows: number): void {
    this.sqlCosts.set(matrix.name, (this.sqlCosts.get(matrix.name) ?? 0) + rows + STATEMENT_ROWS);
  }

  /**
   * Ski-rental rule: load a matrix once its SQL scans have cost as much as loading it would. That is so if it has no
   * more rows than this returns. The total cost then stays within about twice that of the best choice in hindsight,
   * and neither a one-off query nor the first query after an unlogged write waits for a load.
   */
  rowsPaidFor(matrix: MatrixOperand): number {
    return (this.sqlCosts.get(matrix.name) ?? 0) / LOAD_SCANS;
  }

  close(): void {
    for (const { index } of this.indexes.values()) index?.close();
    this.indexes.clear();
  }

  private begin(matrix: MatrixOperand, dimensions: number, access: MatrixSource, changes?: Changes): IndexLoad {
    const saved = this.savedCodes(matrix, access);
    if (saved) this.restored.add(matrix.name);
    const usable = saved?.quantiser.axis.length === dimensions ? saved : undefined;
    const reader = access.reader(matrix, dimensions);
    const load = new IndexLoad(matrix, dimensions, reader, this.options, changes?.version ?? 0, usable);
    this.indexes.set(matrix.name, load);
    return load;
  }

  private drop(matrix: MatrixOperand): void {
    this.indexes.get(matrix.name)?.index?.close();
    this.indexes.delete(matrix.name);
  }
}
