import { THRESHOLDS } from '../thresholds.js';
import { sum } from '../values/numbers.js';
import { type Layout, layOut, MAX_PAGES } from './layout.js';
import type { Quantiser } from './quantiser.js';
import { type Candidates, Screen, type ScreenSearch } from './screen.js';
import type { IndexOptions } from './vector-index.js';
import { type KernelMemory, kernelMemory } from './wasm.js';

/** The rows of a segment as plain data. `bytes` holds their lengths, their high plane and then their low plane. */
export interface Codes {
  readonly bytes: Uint8Array;
  /** The squares of the two `RowMaxima`. */
  readonly maxima: readonly number[];
  readonly maxRowLength: number;
}

/** Rows quantised to two planes of 4-bit codes, in a WebAssembly memory of their own. */
export class Segment {
  /** The number of rows. */
  size = 0;
  /** The greatest length of any row that was appended. */
  maxRowLength = 0;
  private minRowLength = Infinity;
  private readonly screener: Screen;

  /** An empty segment. Undefined where SIMD is missing, or if `capacity` rows would not fit a WebAssembly memory. */
  static create(
    capacity: number,
    quantiser: Quantiser,
    { threads, spawnWorker }: Pick<IndexOptions, 'threads' | 'spawnWorker'>,
  ): Segment | undefined {
    const width = Math.ceil(quantiser.axis.length / 32) * 32;
    const shared =
      threads > 1 && capacity * width >= THRESHOLDS.threadedBytes && typeof SharedArrayBuffer === 'function';
    const at = layOut(capacity, width, shared ? threads : 1);
    const memory = at.pages <= MAX_PAGES ? kernelMemory(at.pages, shared) : undefined;
    return memory && new Segment(memory, at, quantiser, spawnWorker);
  }

  private constructor(
    private readonly memory: KernelMemory,
    private readonly at: Layout,
    quantiser: Quantiser,
    spawnWorker: IndexOptions['spawnWorker'],
  ) {
    new Float64Array(memory.floats.buffer, at.axis64, at.width).set(quantiser.axis);
    memory.floats.set(quantiser.axis, at.axis32 / 4);
    memory.floats.set(quantiser.stretch, at.stretch / 4);
    this.screener = new Screen(memory, at, quantiser, spawnWorker);
  }

  /** Adds a row. If it holds a value that is not finite, this adds a zero row in its place and returns false. */
  append(row: Float32Array): boolean {
    const { at } = this;
    const { floats, kernels } = this.memory;
    floats.set(row, at.row / 4);
    const number = this.size++;
    const [high, low] = [at.highPlane + number * at.highStride, at.lowPlane + number * at.codeBytes];
    const length = kernels.encode(high, low, at.row, at.width, at.axis64, at.axis32, at.stretch, at.maxima);
    this.minRowLength = Math.min(this.minRowLength, Math.max(length, 0));
    if (length < 0) return false;
    floats[at.lengths / 4 + number] = length;
    this.maxRowLength = Math.max(this.maxRowLength, length);
    return true;
  }

  /** Returns a copy of the rows, and empties the segment. */
  takeCodes(): Codes {
    const parts = this.partsOf(0, this.size);
    const bytes = new Uint8Array(sum(parts.map((part) => part.length)));
    let offset = 0;
    for (const part of parts) {
      bytes.set(part, offset);
      offset += part.length;
      part.fill(0);
    }
    this.size = 0;
    return { bytes, maxima: [...this.maxima], maxRowLength: this.maxRowLength };
  }

  /** Adds rows that a segment with the same quantiser encoded. */
  appendCodes(rows: number, { bytes, maxima, maxRowLength }: Codes): void {
    let offset = 0;
    for (const part of this.partsOf(this.size, rows)) {
      part.set(bytes.subarray(offset, offset + part.length));
      offset += part.length;
    }
    this.maxima.set(maxima.map((value, i) => Math.max(this.maxima[i]!, value)));
    this.maxRowLength = Math.max(this.maxRowLength, maxRowLength);
    const lengths = new Float32Array(this.memory.floats.buffer, this.at.lengths + 4 * this.size, rows);
    this.minRowLength = lengths.reduce((least, length) => Math.min(least, length), this.minRowLength);
    this.size += rows;
  }

  /** For each search, the rows of its mask that may be among its top k. Undefined if a worker timed out. */
  screen(searches: readonly ScreenSearch[]): Candidates[] | undefined {
    const [residual, length] = this.maxima.map(Math.sqrt);
    return this.screener.run(searches, this.size, {
      residual: residual!,
      length: length!,
      minLength: this.minRowLength,
    });
  }

  close(): void {
    this.screener.close();
  }

  private get maxima(): Float32Array {
    return new Float32Array(this.memory.floats.buffer, this.at.maxima, 2);
  }

  /** Views of some rows' lengths, high plane and low plane. */
  private partsOf(first: number, rows: number): Uint8Array[] {
    const { at } = this;
    const view = (start: number, stride: number): Uint8Array =>
      new Uint8Array(this.memory.floats.buffer, start + first * stride, rows * stride);
    return [view(at.lengths, 4), view(at.highPlane, at.highStride), view(at.lowPlane, at.codeBytes)];
  }
}
