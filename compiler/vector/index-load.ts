import type { MatrixOperand } from '../catalog/schema.js';
import type { Changes } from '../source/changes.js';
import type { Task } from '../source/task.js';
import type { Id } from '../values/rows.js';
import { QuantisedIndex } from './quantised-index.js';
import { fitInPasses, type Quantiser } from './quantiser.js';
import type { CodedBatch, SavedCodes } from './saved-codes.js';
import type { IndexOptions, MatrixReader, Place } from './vector-index.js';

/** Where the rows of an index come from. */
export interface MatrixSource {
  reader(matrix: MatrixOperand, dimensions: number): MatrixReader;
  /** The codes of the matrix that an earlier process saved, if it is known what has been written since. */
  saved(matrix: MatrixOperand): SavedCodes | undefined;
  /** Lets the event loop run in the middle of a load, if the engine can allow that. */
  giveWay(matrix: MatrixOperand): Task<void>;
}

export type Outcome = 'ready' | 'unfinished' | 'failed';

/** A load gives way to the event loop after the batch that takes it past this time. */
const SLICE_MS = 10;

/**
 * Fills one vector index, and keeps it up to date. Any run may carry the load on, also after a write: rows that were
 * read at different times are put right by reading again every id that has been written since the load began.
 */
export class IndexLoad {
  /** Undefined until the quantiser has been fitted. */
  index: QuantisedIndex | undefined;
  private readonly rows: number;
  /** True for a matrix of more than one batch. A smaller one is loaded in one slice. */
  private readonly isLarge: boolean;
  private stage: 'new' | 'filling' | 'filled' = 'new';
  private fitting: Generator<void, Quantiser> | undefined;
  /** Where the reader goes on. */
  private next: Place | undefined;
  private readonly savedBatches: Generator<CodedBatch, boolean> | undefined;
  private readonly savedQuantiser: Quantiser | undefined;
  /** The ids that were written between the saving of the codes and `version`. */
  private overdue: readonly Id[];

  /** @param version The version of `Changes` after which writes are yet to be applied. */
  constructor(
    private readonly matrix: MatrixOperand,
    readonly dimensions: number,
    reader: MatrixReader,
    private readonly options: IndexOptions,
    public version: number,
    saved: SavedCodes | undefined,
  ) {
    this.rows = Math.max(reader.capacity, saved?.capacity ?? 0);
    this.isLarge = this.rows > reader.batchRows;
    this.savedBatches = saved?.batches();
    this.savedQuantiser = saved?.quantiser;
    this.overdue = saved?.changed ?? [];
  }

  /**
   * Does one slice of the work that is left. After `failed`, the index must be built anew. A large load shares no slice
   * with the planning before it or with the search after it, which are slow in a new process.
   */
  advance(reader: MatrixReader, changes: Changes | undefined): Outcome {
    if (this.stage === 'new') {
      this.stage = 'filling';
      if (this.isLarge) return 'unfinished';
    }
    if (this.stage === 'filling') {
      const outcome = this.fill(reader, this.isLarge ? performance.now() + SLICE_MS : Infinity);
      if (outcome !== 'ready') return outcome;
      this.stage = 'filled';
      if (this.isLarge) return 'unfinished';
    }
    const changed = changes && changes.version !== this.version ? changes.since(this.version, this.matrix) : [];
    if (!changed || !this.index!.update([...new Set([...this.overdue, ...changed])], reader)) return 'failed';
    this.overdue = [];
    this.version = changes?.version ?? this.version;
    return 'ready';
  }

  private fill(reader: MatrixReader, deadline: number): Outcome {
    const { matrix, dimensions, rows, options } = this;
    if (!this.index) {
      let quantiser = this.savedQuantiser;
      while (options.simd && !quantiser) {
        this.fitting ??= fitInPasses(reader.sample(), dimensions);
        const pass = this.fitting.next();
        if (pass.done) quantiser = pass.value;
        else if (performance.now() > deadline) return 'unfinished';
      }
      this.index = new QuantisedIndex(matrix, dimensions, { rows, quantiser, canSeek: reader.canSeek }, options);
    }
    return this.savedBatches
      ? restore(this.index, this.savedBatches, deadline)
      : this.read(this.index, reader, deadline);
  }

  private read(index: QuantisedIndex, reader: MatrixReader, deadline: number): Outcome {
    for (const batch of reader.batches(this.next)) {
      if (!index.append(batch)) return 'failed';
      this.next = batch.next;
      if (batch.next !== undefined && performance.now() > deadline) return 'unfinished';
    }
    return 'ready';
  }
}

function restore(index: QuantisedIndex, batches: Generator<CodedBatch, boolean>, deadline: number): Outcome {
  do {
    const step = batches.next();
    if (step.done) return step.value ? 'ready' : 'failed';
    if (!index.appendCodes(step.value)) return 'failed';
  } while (performance.now() <= deadline);
  return 'unfinished';
}
