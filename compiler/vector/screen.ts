/** Runs the screen kernel on a segment: groups searches into passes, writes their inputs and reads their candidates. */

import { THRESHOLDS } from '../thresholds.js';
import { type Bitmap, fullBitmap } from '../values/bitmap.js';
import { sum } from '../values/numbers.js';
import { CANDIDATE_WORDS, type Layout, PASS_SEARCHES } from './layout.js';
import { metricParameters } from './metric-bound.js';
import { quantiseQuery, type RowMaxima } from './quantised-query.js';
import type { Quantiser } from './quantiser.js';
import type { ScoreBound } from './score-bound.js';
import type { SpawnWorker } from './spawn-worker.js';
import { HEAPS_OFFSET, SCREEN_PARAMETERS } from './wasm.generated.js';
import { type KernelMemory, writeParameters } from './wasm.js';
import type { RowLines } from './weight-table.js';
import { WorkerPool } from './worker-pool.js';

export interface ScreenSearch {
  readonly unitQuery: Float64Array;
  /** Undefined stands for every row. */
  readonly mask: Bitmap | undefined;
  /** The number of rows in the mask. */
  readonly scored: number;
  readonly bound: ScoreBound;
  readonly k: number;
}

/**
 * Rows that may be in the result. The similarity of `rows[i]`, divided by the metric's `estimateScale`, is within
 * `errors[i]` of `estimates[i]`.
 */
export interface Candidates {
  readonly rows: number[];
  readonly estimates: number[];
  readonly errors: number[];
  /** Any other row of the mask fails a threshold, or has a score below this. */
  readonly cutoff: number;
}

/** What a segment has measured in its rows. */
export interface RowStatistics extends RowMaxima {
  /** The length of the shortest row, as it was given. */
  readonly minLength: number;
}

/** Searches that read the codes together. The memory has room for one weight table, which they must therefore share. */
interface Pass {
  readonly searches: ScreenSearch[];
  table: RowLines | undefined;
  /** The total of the searches' `expectedCandidates`. */
  expected: number;
}

const prunes = ({ bound, k, scored }: ScreenSearch): boolean => bound.canPrune && k < scored;

/**
 * The room that a search gets in a pass, at the least. The cutoff starts low and rises, so a search for k of n rows lists
 * a few times k·ln(n/k) of them. One that lists more than it has room for is screened again, alone.
 */
const expectedCandidates = (search: ScreenSearch): number =>
  Math.min(search.scored, THRESHOLDS.candidatesPerRow * ((prunes(search) ? search.k : 0) + 10));

export class Screen {
  private readonly workers: WorkerPool | undefined;
  /** The weight table and the masks that are in the memory now. A search that uses one again need not copy it. */
  private loadedTable: RowLines | undefined;
  private readonly loadedMasks: (Bitmap | undefined)[] = [];
  private everyRow = { size: 0, rows: fullBitmap(0) };

  constructor(
    private readonly memory: KernelMemory,
    private readonly at: Layout,
    private readonly quantiser: Quantiser,
    spawnWorker: SpawnWorker,
  ) {
    const kernel = { ...memory.shared, parameters: at.searches[0]!.parameters };
    this.workers = at.scratch.length > 1 ? new WorkerPool(spawnWorker, kernel, at.scratch.slice(1)) : undefined;
  }

  /** The candidates of each search among the first `size` rows. Undefined if a worker timed out. */
  run(searches: readonly ScreenSearch[], size: number, rows: RowStatistics): Candidates[] | undefined {
    if (this.everyRow.size !== size) this.everyRow = { size, rows: fullBitmap(size) };
    const found = new Map<ScreenSearch, Candidates>();
    const passes = this.passesOf(searches);
    for (const pass of passes) {
      const results = this.runPass(pass, rows);
      if (!results) return undefined;
      for (const [i, search] of pass.searches.entries()) {
        // The loop reaches the pass that is added here. With all the room to itself, a search cannot run out of it.
        if (results[i]) found.set(search, results[i]);
        else passes.push(...this.passesOf([search]));
      }
    }
    return searches.map((search) => found.get(search)!);
  }

  close(): void {
    this.workers?.terminate();
  }

  private passesOf(searches: readonly ScreenSearch[]): Pass[] {
    const passes: Pass[] = [];
    for (const search of searches) {
      const [{ table }, expected] = [search.bound, expectedCandidates(search)];
      const hasRoom = (pass: Pass): boolean =>
        pass.searches.length < PASS_SEARCHES &&
        pass.expected + expected <= this.at.candidateRoom &&
        (!table || !pass.table || table === pass.table);
      const pass = passes.find(hasRoom) ?? { searches: [], table, expected: 0 };
      if (pass.searches.length === 0) passes.push(pass);
      pass.searches.push(search);
      pass.table ??= table;
      pass.expected += expected;
    }
    return passes;
  }

  /** The candidates of each search, or undefined for one that had no room for them. Undefined if a worker timed out. */
  private runPass({ searches, table, expected }: Pass, rows: RowStatistics): (Candidates | undefined)[] | undefined {
    const { at } = this;
    const { floats, words } = this.memory;
    const { size, rows: everyRow } = this.everyRow;
    const scored = sum(searches.map((search) => search.scored));
    const joins = scored >= THRESHOLDS.joinedScans * size;
    const chunkRows = joins ? at.joinedRows : at.chunkRows;
    const spareRoom = Math.floor((at.candidateRoom - expected) / searches.length);
    if (table) this.loadTable(table);

    let [candidates, heapOffset] = [at.candidates, 0];
    for (const [i, search] of searches.entries()) {
      const { unitQuery, mask = everyRow, bound } = search;
      const slot = at.searches[i]!;
      const query = quantiseQuery(unitQuery, this.quantiser, rows, new Int16Array(floats.buffer, slot.query, at.width));
      if (this.loadedMasks[i] !== mask) words.set(mask, slot.mask / 4);
      this.loadedMasks[i] = mask;

      // Filling the heaps with `minScore` applies that threshold from the start. Without pruning a heap never changes,
      // so one entry is enough.
      const heapSize = prunes(search) ? search.k : 1;
      for (const scratch of at.scratch) {
        const heap = (scratch + HEAPS_OFFSET + heapOffset) / 4;
        floats.fill(bound.minScore, heap, heap + heapSize);
        floats[heap + heapSize] = Infinity;
      }
      const candidateRoom = expectedCandidates(search) + spareRoom;
      const metric = metricParameters(bound.metric, bound.relativeError);
      writeParameters(this.memory, slot.parameters, {
        next: i + 1 < searches.length ? at.searches[i + 1]!.parameters : 0,
        highPlane: at.highPlane,
        highStride: at.highStride,
        lowPlane: at.lowPlane,
        codeBytes: at.codeBytes,
        lengths: at.lengths,
        rowCount: size,
        chunkRows,
        joinedOffset: joins ? at.joinedOffset : 0,
        mask: slot.mask,
        heapOffset,
        heapSize,
        candidates,
        candidateRoom,
        candidateCount: 0,
        cutoff: bound.minScore,
        // Joined planes cost little more than the high plane alone, and separate ones twice as much.
        rowsPerSurvivor: joins ? 6 : 2,
        bothUntil: 0,
        query: slot.query,
        along: query.along,
        step: query.step,
        residualWeight: query.residualWeight,
        highRadius: query.highRadius,
        lowRadius: query.lowRadius,
        fixedError: metric.fixedError,
        metric: metric.metric,
        queryLength: metric.queryLength,
        maxSimilarity: bound.metric.maxSimilarity,
        minRowLength: rows.minLength,
        underflow: metric.underflow,
        squaresError: metric.squaresError,
        distanceError: metric.distanceError,
        slopes: bound.table?.slopes ? at.slopes : 0,
        intercepts: bound.table?.intercepts ? at.intercepts : 0,
        slope: bound.slope,
        tableScale: bound.tableScale,
        upperIntercept: bound.intercept + bound.absoluteError,
        lowerIntercept: prunes(search) ? bound.intercept - bound.absoluteError : -Infinity,
        minSimilarity: bound.minSimilarity,
      });
      candidates += 4 * CANDIDATE_WORDS * candidateRoom;
      heapOffset += 4 * (heapSize + 1);
    }

    if (!this.screenChunks(Math.ceil(size / chunkRows), at.width * scored)) return undefined;
    return searches.map((_, i) => this.collect(at.searches[i]!.parameters));
  }

  private loadTable(table: RowLines): void {
    if (table === this.loadedTable) return;
    if (table.slopes) this.memory.floats.set(table.slopes, this.at.slopes / 4);
    if (table.intercepts) this.memory.floats.set(table.intercepts, this.at.intercepts / 4);
    this.loadedTable = table;
  }

  /** Runs the kernel on every chunk, for searches whose rows have this many bytes of codes. False if a worker timed out. */
  private screenChunks(chunks: number, bytes: number): boolean {
    const { at, memory } = this;
    const screenHere = (chunk: number): void =>
      memory.kernels.screen(at.searches[0]!.parameters, at.scratch[0]!, chunk);
    if (this.workers && bytes >= THRESHOLDS.threadedBytes) return this.workers.run(chunks, screenHere);
    for (let chunk = 0; chunk < chunks; chunk++) screenHere(chunk);
    return true;
  }

  /** Reads a search's output. The cutoff rose during the scan, so many early candidates no longer reach it. */
  private collect(parameters: number): Candidates | undefined {
    const { floats, words } = this.memory;
    const field = (name: keyof typeof SCREEN_PARAMETERS): number => (parameters + SCREEN_PARAMETERS[name].offset) / 4;
    const [start, count, cutoff] = [
      words[field('candidates')]! / 4,
      words[field('candidateCount')]!,
      floats[field('cutoff')]!,
    ];
    if (count > words[field('candidateRoom')]!) return undefined;
    const found: Candidates = { rows: [], estimates: [], errors: [], cutoff };
    for (let i = start; i < start + CANDIDATE_WORDS * count; i += CANDIDATE_WORDS) {
      const upper = floats[i + 3]!;
      if (upper < cutoff) continue;
      found.rows.push(words[i]!);
      found.estimates.push(floats[i + 1]!);
      found.errors.push(floats[i + 2]!);
    }
    return found;
  }
}
