/**
 * A computation that yields only when it must wait. With SQLite a whole program then runs in one turn of the event
 * loop, so nothing else can use the connection inside its transaction. With a remote database the same code awaits.
 */
export type Task<T> = Generator<() => PromiseLike<unknown>, T, unknown>;

/**
 * Suspends the task until the promise from `start` settles. `start` is called only after the task has paused, so the
 * app's code, such as a reranker, never runs inside our SQLite transaction.
 */
export function* wait<T>(start: () => PromiseLike<T>): Task<T> {
  return (yield start) as T;
}

// biome-ignore lint/correctness/useYield: this is the task that never waits
export function* ready<T>(value: T): Task<T> {
  return value;
}

export function* each<T, U>(items: readonly T[], task: (item: T) => Task<U>): Task<U[]> {
  const results: U[] = [];
  for (const item of items) results.push(yield* task(item));
  return results;
}

export interface Store {
  get(key: string): object | undefined;
  set(key: string, value: object): unknown;
}

/**
 * Memoises `task` in `store`. A given key must always be used with the same type `T`. An undefined key disables
 * caching.
 */
export function* remember<T extends object>(store: Store, key: string | undefined, task: () => Task<T>): Task<T> {
  if (key === undefined) return yield* task();
  const known = store.get(key);
  if (known) return known as T;
  const value = yield* task();
  store.set(key, value);
  return value;
}

/**
 * Runs a task to completion. `pause` is called synchronously whenever the task waits, returns or throws, so that an
 * engine can end its transaction before any other code runs. Aborting `signal` interrupts a wait at once.
 */
export async function drive<T>(task: Task<T>, pause: () => void, signal?: AbortSignal): Promise<T> {
  let resume = (): IteratorResult<() => PromiseLike<unknown>, T> => task.next();
  for (;;) {
    let step: ReturnType<typeof resume>;
    try {
      step = resume();
    } finally {
      pause();
    }
    if (step.done) return step.value;
    resume = await abortable(step.value(), signal).then(
      (reply) => () => task.next(reply),
      (error) => () => task.throw(error),
    );
  }
}

export function abortable<T>(promise: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return Promise.resolve(promise);
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    Promise.resolve(promise)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', abort));
  });
}
