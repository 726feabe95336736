import type { Metric } from '../../dsl/contract/declarations.js';
import type { AlgebraError } from '../../dsl/errors/errors.js';
import type { MatrixOperand } from '../catalog/schema.js';
import { type Bitmap, fullBitmap, has, listBits } from '../values/bitmap.js';
import { EXACT_SIMILARITY } from '../values/metrics.js';
import { norm, unit } from '../values/numbers.js';
import type { Id } from '../values/rows.js';
import { applySteps } from '../values/steps.js';
import { badVector, isFiniteAt, NOT_FINITE } from '../values/stored-vector.js';
import { type MetricBound, metricBoundOf } from './metric-bound.js';
import { prune } from './prune.js';
import type { Quantiser } from './quantiser.js';
import type { CodedBatch } from './saved-codes.js';
import { scoreBoundOf } from './score-bound.js';
import type { Candidates, ScreenSearch } from './screen.js';
import { Segment } from './segment.js';
import { Tombstones } from './tombstones.js';
import { TopK } from './top-k.js';
import {
  type Batch,
  type IndexOptions,
  isSelective,
  type MatrixReader,
  type Screened,
  type SearchResult,
  type VectorIndex,
  type VectorSearch,
} from './vector-index.js';

/**
 * The room for rows that are written after the load, as a share of the loaded rows. An index that has used it up is
 * built anew, which also frees its retired rows. So each write costs the loading of about eight rows.
 */
const SPARE_SHARE = 1 / 8;
const LEAST_SPARE_ROWS = 256;

/**
 * A vector index that holds every row as two planes of 4-bit codes. A search has three stages, which docs/numerics.md proves exact:
 *
 * 1. Screen: the kernel bounds each row's score from its codes, and lists the rows that may be in the result.
 * 2. Prune: those candidates get tighter bounds in float64, which drop more of them.
 * 3. Settle: the rest are scored exactly, from their float32 vectors.
 */
export class QuantisedIndex implements VectorIndex {
  readonly ids: Id[] = [];
  /** True once a worker has timed out. It might still write to the kernel's memory, so that is never used again. */
  lostWorker = false;
  private readonly metric: Metric;
  private readonly capacity: number;
  private readonly tombstones = new Tombstones(this.ids);
  /** The error for each malformed row, by row number. It is thrown only by a search that includes the row. */
  private readonly malformed = new Map<number, () => AlgebraError>();
  /** The float32 vectors, end to end. Undefined if they exceed the memory budget and can be read when needed. */
  private readonly vectors: Float32Array | undefined;
  /** 1 for each row that came as saved codes, until its vector has been read into `vectors`. */
  private unread: Uint8Array | undefined;
  /** Undefined where the kernel cannot run, in which case every search settles all of its rows. */
  private readonly segment: Segment | undefined;

  /**
   * An index with no rows, and with room for `rows` of them and for some later writes.
   *
   * @param quantiser Without one, the index holds no codes.
   * @param canSeek As in `MatrixReader`.
   */
  constructor(
    private readonly matrix: MatrixOperand,
    private readonly dimensions: number,
    { rows, quantiser, canSeek }: { rows: number; quantiser: Quantiser | undefined; canSeek: boolean },
    options: IndexOptions,
  ) {
    const capacity = rows + Math.max(LEAST_SPARE_ROWS, Math.ceil(rows * SPARE_SHARE));
    const segment = quantiser && Segment.create(capacity, quantiser, options);
    const keepsVectors = !segment || !canSeek || 4 * rows * dimensions <= options.memoryBudget;
    this.capacity = capacity;
    this.metric = matrix.metric;
    this.vectors = keepsVectors ? new Float32Array(capacity * dimensions) : undefined;
    this.segment = segment;
  }

  /** Appends rows. Returns false, and appends none, if there is no room for them. */
  append({ ids: batchIds, values, problems }: Batch): boolean {
    const { ids, segment, dimensions } = this;
    if (ids.length + batchIds.length > this.capacity) return false;
    this.vectors?.set(values, ids.length * dimensions);
    for (let i = 0; i < batchIds.length; i++) {
      const [id, start] = [batchIds[i]!, i * dimensions];
      const finite = segment
        ? segment.append(values.subarray(start, start + dimensions))
        : isFiniteAt(values, start, dimensions);
      const problem = finite ? problems?.get(i) : NOT_FINITE;
      if (problem) this.malformed.set(ids.length, badVector.bind(undefined, this.matrix.name, id, problem));
      ids.push(id);
    }
    return true;
  }

  /** As `append`, for saved rows, which come before all others. Each one's vector is read when it is first settled. */
  appendCodes(batch: CodedBatch): boolean {
    if (!this.segment || this.ids.length + batch.ids.length > this.capacity) return false;
    this.segment.appendCodes(batch.ids.length, batch);
    for (const id of batch.ids) this.ids.push(id);
    this.unread ??= new Uint8Array(this.capacity);
    this.unread.fill(1, this.ids.length - batch.ids.length, this.ids.length);
    return true;
  }

  /** Reads these ids again, after they were written. Returns false if the index must be built anew. */
  update(changed: readonly Id[], reader: MatrixReader): boolean {
    if (changed.length === 0) return true;
    if (!reader.canSeek) return false;
    for (let first = 0; first < changed.length; first += reader.batchRows) {
      const ids = changed.slice(first, first + reader.batchRows);
      this.tombstones.retire(ids);
      if (!this.append(reader.seek(ids))) return false;
    }
    return true;
  }

  current(mask: Bitmap | undefined): Bitmap | undefined {
    return this.tombstones.without(mask);
  }

  screen(searches: readonly VectorSearch[]): Screened[] {
    const bounded = searches.map((search) => this.screenSearchOf(search));
    const wanted = bounded.filter((search) => search !== undefined);
    const found = wanted.length > 0 ? this.segment?.screen(wanted) : [];
    this.lostWorker ||= !found;
    return searches.map((search, i) => {
      const candidates = bounded[i] && found?.[wanted.indexOf(bounded[i])];
      return { settle: (reader) => this.settle(search, reader, candidates, bounded[i]?.bound.metric) };
    });
  }

  maxSimilarity(query: Float64Array): number {
    const metric = this.segment && metricBoundOf(this.metric, norm(query), this.segment.maxRowLength);
    // The margin covers the rounding of a similarity to float32.
    return metric ? metric.maxSimilarity * (1 + 2 ** -22) + 2 ** -149 : Infinity;
  }

  close(): void {
    this.segment?.close();
  }

  /** What the kernel needs to screen a search. Undefined if it cannot, or if no row could be left out. */
  private screenSearchOf(search: VectorSearch): ScreenSearch | undefined {
    const { query, mask, scored, steps, tabulated, limit, depth } = search;
    if (!this.segment || this.lostWorker || !isSelective(search)) return undefined;
    const metric = metricBoundOf(this.metric, norm(query), this.segment.maxRowLength);
    const bound = metric && scoreBoundOf(depth === undefined ? steps : [], tabulated, metric);
    return bound && { unitQuery: unit(query), mask, scored, bound, k: depth ?? limit };
  }

  /** Finishes a search. Without candidates, it settles every row of the mask. */
  private settle(
    search: VectorSearch,
    reader: MatrixReader,
    candidates: Candidates | undefined,
    metric: MetricBound | undefined,
  ): SearchResult {
    const { query, mask, scored, steps, limit, depth } = search;
    for (const [row, error] of this.malformed) if (!mask || has(mask, row)) throw error();
    const top = new TopK(limit);
    const push = (row: number, score: number): void => top.push(this.ids[row]!, score);
    let settled = 0;
    const settle = (rows: Int32Array): void => {
      settled += rows.length;
      this.eachSimilarity(reader, query, rows, (row, exact) => {
        const score = applySteps(steps, row, exact);
        if (score !== undefined) push(row, score);
      });
    };

    if (!metric || !candidates) {
      settle(listBits(mask ?? fullBitmap(scored)));
      return { rows: top.take(), settled, othersBelow: -Infinity };
    }

    // Settle in growing batches, highest upper bound first, until no remaining row can reach the k-th exact score.
    const { rows, uppers } = prune(candidates, metric.estimateScale, steps, limit, push);
    const othersBelow = depth !== undefined && candidates.rows.length < scored ? candidates.cutoff : -Infinity;
    for (let start = 0, end = 0; ; start = end) {
      const [cutoff, stop] = [top.cutoff(), Math.min(rows.length, 2 * start + 1.25 * limit)];
      while (end < stop && uppers[end]! >= cutoff) end++;
      if (end === start) return { rows: top.take(), settled, othersBelow };
      settle(rows.subarray(start, end));
    }
  }

  /** Computes the exact similarity of each row, reading its vector from the database if it is not in memory. */
  private eachSimilarity(
    reader: MatrixReader,
    query: Float64Array,
    rows: Int32Array,
    use: (row: number, similarity: number) => void,
  ): void {
    const { vectors, unread, dimensions } = this;
    const similarity = EXACT_SIMILARITY[this.metric];
    if (!vectors) {
      this.eachStored(reader, rows, (row, values, start) => use(row, similarity(values, start, query)));
      return;
    }
    if (unread) {
      const missing = rows.filter((row) => unread[row]);
      this.eachStored(reader, missing, (row, values, start) => {
        vectors.set(values.subarray(start, start + dimensions), row * dimensions);
        unread[row] = 0;
      });
    }
    for (const row of rows) use(row, similarity(vectors, row * dimensions, query));
  }

  /** Reads the vectors of these rows from the database. Each is passed on as its place in a batch's values. */
  private eachStored(
    reader: MatrixReader,
    rows: Int32Array,
    use: (row: number, values: Float32Array, start: number) => void,
  ): void {
    const inStoredOrder = rows.toSorted();
    for (let start = 0; start < rows.length; start += reader.batchRows) {
      const wanted = new Map(
        Array.from(inStoredOrder.subarray(start, start + reader.batchRows), (row) => [this.ids[row]!, row]),
      );
      const { ids, values } = reader.seek([...wanted.keys()]);
      if (ids.length !== wanted.size) throw new Error('Internal error: a loaded row could not be found again.');
      for (let i = 0; i < ids.length; i++) use(wanted.get(ids[i]!)!, values, i * this.dimensions);
    }
  }
}
