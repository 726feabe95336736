/** The interface between the executor and a matrix that is held in this process, and what such an index is built from. */

import type { Bitmap } from '../values/bitmap.js';
import type { Id, Row } from '../values/rows.js';
import type { RowStep } from '../values/steps.js';
import type { SpawnWorker } from './spawn-worker.js';
import type { TabulatedSteps } from './weight-table.js';

/** The vectors of one matrix, arranged for exact search. */
export interface VectorIndex {
  /**
   * The id of each row. Masks and weights refer to a row by its position in this list, which is its row number. The list
   * only grows: a write retires the row of its id, and appends a new row unless it deleted the vector.
   */
  readonly ids: readonly Id[];
  /** The rows of a mask, or of the whole index, that are not retired. Undefined stands for every row. */
  current(mask: Bitmap | undefined): Bitmap | undefined;
  /** Does the first stage of some searches. They share their passes over the matrix, which is faster than one at a time. */
  screen(searches: readonly VectorSearch[]): Screened[];
  /** At least the magnitude of every row's similarity to a query. */
  maxSimilarity(query: Float64Array): number;
  /** Terminates the index's worker threads. */
  close(): void;
}

/** A search whose rows have been screened. */
export interface Screened {
  /**
   * Returns exactly what scoring every row of the mask would return. Throws if the mask holds a malformed vector.
   *
   * @param reader Reads the same version of the data. An index that keeps only codes fetches vectors from it.
   */
  settle(reader: MatrixReader): SearchResult;
}

export interface VectorSearch {
  /** The composed query, which need not have unit length. */
  readonly query: Float64Array;
  /** The rows to search, as `current` gives them. The index knows a mask again by its identity, so it must never change. */
  readonly mask: Bitmap | undefined;
  /** The number of rows to search. */
  readonly scored: number;
  /** The steps that turn a row's similarity into its final score. */
  readonly steps: readonly RowStep[];
  /** If a step differs from row to row and `isSelective` holds, either this or `depth` is required. */
  readonly tabulated?: TabulatedSteps;
  /** Lets the search leave out any row that is not among this many of the most similar. `othersBelow` says if it did. */
  readonly depth?: number;
  /** The most rows to return, which may be infinite. */
  readonly limit: number;
}

export interface SearchResult {
  /** Sorted by score descending, and then by id. */
  readonly rows: Row[];
  /** Each row that was left out because of `depth` has a similarity below this. It is -Infinity if none was. */
  readonly othersBelow: number;
  /** The number of rows whose similarity was computed exactly. */
  readonly settled: number;
}

/** True if a limit or a threshold can leave rows out. Otherwise every row is scored exactly, and no bound is needed. */
export function isSelective({ scored, steps, limit }: Pick<VectorSearch, 'scored' | 'steps' | 'limit'>): boolean {
  return scored > limit || (scored > 0 && steps.some((step) => step.kind === 'threshold'));
}

/** A position in a matrix, which only its reader understands. */
export type Place = bigint | number | Uint8Array;

/** Some rows of a matrix. */
export interface Batch {
  readonly ids: readonly Id[];
  /** The vectors, end to end. */
  readonly values: Float32Array;
  /** What is wrong with each malformed row, by its position in the batch. Such a row's values are zeros. */
  readonly problems?: ReadonlyMap<number, string>;
  /** If more rows may follow and the reading can be taken up again later, the place after which they start. */
  readonly next?: Place;
}

/** Reads one matrix from one version of the data. */
export interface MatrixReader {
  /** An upper bound on the number of rows that have a vector. */
  readonly capacity: number;
  /** True if `seek` is fast, so that the index need not keep the float32 vectors in memory. */
  readonly canSeek: boolean;
  /** Some well-formed vectors from all over the table, to which the quantiser is fitted. */
  sample(): Float32Array[];
  /** Every row that has a vector, or those after an earlier batch's `next`. */
  batches(after?: Place): Iterable<Batch>;
  /** The most ids to pass to one call of `seek`. */
  readonly batchRows: number;
  /** The rows with these ids, in any order. */
  seek(ids: readonly Id[]): Batch;
}

export interface KernelOptions {
  /** Threads for a large scan, the calling one included. The default is the number of cores, up to 8. */
  readonly threads: number;
  /**
   * Bytes of float32 vectors to keep in memory for each matrix. A larger matrix keeps only its codes, a quarter
   * of the size, and reads the rows that it must settle from the database. The default is 256 MiB.
   */
  readonly memoryBudget: number;
  /** False scores every row in a plain loop, as happens where WebAssembly SIMD is missing. */
  readonly simd: boolean;
}

/** The user's options, together with what the platform supplies. */
export interface IndexOptions extends KernelOptions {
  readonly spawnWorker: SpawnWorker;
}
