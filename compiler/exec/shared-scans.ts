/**
 * Lets independent tasks share their passes over a matrix. The tasks take turns: each runs until it needs a screen, and
 * pauses there. Once all have paused or finished, their searches are screened together, and they go on.
 */

import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Task } from '../source/task.js';
import type { Screened, VectorIndex, VectorSearch } from '../vector/vector-index.js';

/** A task yields this to give the turn to the next task. It never gets past the outermost `together`. */
const PAUSE = (): Promise<void> => Promise.resolve();

interface Waiting {
  readonly search: VectorSearch;
  screened?: Screened | undefined;
}

export class SharedScans {
  /** The number of calls of `together` that are under way. */
  private open = 0;
  private readonly waiting = new Map<VectorIndex, Waiting[]>();

  *screen(index: VectorIndex, search: VectorSearch): Task<Screened> {
    if (this.open === 0) return index.screen([search])[0]!;
    const entry: Waiting = { search };
    this.waiting.set(index, [...(this.waiting.get(index) ?? []), entry]);
    while (!entry.screened) yield PAUSE;
    return entry.screened;
  }

  /**
   * Runs a task for each item, and gives what running them one after another would. So if several fail with an
   * `AlgebraError`, that of the earliest item is thrown.
   */
  *together<T, U>(items: readonly T[], task: (item: T, position: number) => Task<U>): Task<U[]> {
    if (items.length === 1) return [yield* task(items[0]!, 0)];
    const isOutermost = this.open++ === 0;
    const unfinished = new Map(items.map((item, i) => [i, task(item, i)]));
    const abandon = (from: number): void => {
      for (const [i, each] of unfinished) if (i >= from && unfinished.delete(i)) each.return(undefined as never);
    };
    const results: U[] = [];
    let failure: AlgebraError | undefined;
    try {
      while (unfinished.size > 0) {
        for (const [i, each] of unfinished) {
          try {
            const step = yield* untilPause(each);
            if (!step.done) continue;
            results[i] = step.value;
            unfinished.delete(i);
          } catch (error) {
            if (!(error instanceof AlgebraError)) throw error;
            failure = error;
            abandon(i);
          }
        }
        if (isOutermost) this.screenWaiting();
        else if (unfinished.size > 0) yield PAUSE;
      }
    } finally {
      abandon(0);
      this.open--;
    }
    if (failure) throw failure;
    return results;
  }

  /**
   * Runs a task once no other is running under the same key. A task that memoises its result uses this, so that the
   * result is not computed a second time while the first computation is paused.
   *
   * @param busy The keys of the tasks that are running.
   */
  *exclusive<T>(busy: Set<object>, key: object, task: () => Task<T>): Task<T> {
    if (this.open === 0) return yield* task();
    while (busy.has(key)) yield PAUSE;
    busy.add(key);
    try {
      return yield* task();
    } finally {
      busy.delete(key);
    }
  }

  private screenWaiting(): void {
    for (const [index, entries] of this.waiting) {
      const screened = index.screen(entries.map(({ search }) => search));
      for (const [i, entry] of entries.entries()) entry.screened = screened[i];
    }
    this.waiting.clear();
  }
}

/** Runs a task until it pauses or returns, and passes on its waits for anything else. */
function* untilPause<T>(task: Task<T>): Task<IteratorResult<unknown, T>> {
  let step = task.next();
  while (!step.done && step.value !== PAUSE) {
    let reply: unknown;
    try {
      reply = yield step.value;
    } catch (error) {
      step = task.throw(error);
      continue;
    }
    step = task.next(reply);
  }
  return step;
}
