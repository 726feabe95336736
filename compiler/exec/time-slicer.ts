/**
 * Makes long synchronous work abortable. A timer or a message can abort a signal only while the event loop runs, so a
 * run that has a signal yields to the event loop after each time slice. A run without one is never split.
 */

import { type Task, wait } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';

const INITIAL_SLICE_MS = 25;

/** One instance serves all the attempts of a call. */
export class TimeSlicer {
  private sliceMs = INITIAL_SLICE_MS;
  private sliceStart = 0;
  private hasYielded = false;

  /** @param yieldToEventLoop Resolves after the event loop has run the timers that are due. */
  constructor(
    readonly signal: AbortSignal | undefined,
    private readonly yieldToEventLoop: () => Promise<void>,
  ) {}

  /** A write during a yield restarts the run. Each restart lengthens the slice, so that a busy writer cannot starve it. */
  startAttempt(): void {
    if (this.hasYielded) this.sliceMs *= 8;
    this.hasYielded = false;
    this.sliceStart = performance.now();
  }

  /** Yields to the event loop if the time slice has expired, and throws if the signal is then aborted. */
  *checkpoint(): Task<void> {
    if (!this.signal || performance.now() - this.sliceStart < this.sliceMs) return;
    this.hasYielded = true;
    yield* wait(this.yieldToEventLoop);
    this.signal.throwIfAborted();
    this.sliceStart = performance.now();
  }

  /**
   * The size of the batch that follows `doneCount` items. Batches grow geometrically, because each may cost a table
   * scan. An abort then waits for at most half as much work as has been done.
   */
  getBatchSize(doneCount: number): number {
    return this.signal ? Math.max(THRESHOLDS.abortBatchRows, doneCount >> 1) : Infinity;
  }

  /** Runs `task` on consecutive batches of `items`, with a checkpoint between them, and concatenates the results. */
  *flatMapBatches<T, U>(items: readonly T[], task: (batch: readonly T[]) => Task<U[]>): Task<U[]> {
    if (items.length <= this.getBatchSize(0)) return yield* task(items);
    let results: U[] = [];
    for (let start = 0; start < items.length; start += this.getBatchSize(start)) {
      yield* this.checkpoint();
      results = results.concat(yield* task(items.slice(start, start + this.getBatchSize(start))));
    }
    return results;
  }

  /** Calls `visit` for each item, with a checkpoint after every batch. */
  *forEach<T>(items: readonly T[], visit: (item: T, index: number) => void): Task<void> {
    const batchSize = this.getBatchSize(0);
    for (let start = 0; start < items.length; start += batchSize) {
      if (start > 0) yield* this.checkpoint();
      for (let i = start; i < Math.min(start + batchSize, items.length); i++) visit(items[i]!, i);
    }
  }

  /** A stable sort, which may reuse `items`. The built-in sort merges two sorted halves in linear time. */
  *sort<T>(items: T[], compare: (a: T, b: T) => number): Task<T[]> {
    if (items.length <= this.getBatchSize(0)) return items.sort(compare);
    const middle = items.length >> 1;
    const left = yield* this.sort(items.slice(0, middle), compare);
    const right = yield* this.sort(items.slice(middle), compare);
    yield* this.checkpoint();
    return left.concat(right).sort(compare);
  }
}
