/** What the kernel needs from the platform to start threads. It is apart from worker-pool.ts, whose types need the DOM library. */

/** Starts a thread that does not keep the process alive. It may throw where threads are forbidden or used up. */
export type SpawnWorker = (worker: {
  /** The source text of a function, which the thread calls with a structured clone of `data`. */
  readonly source: string;
  readonly data: object;
  readonly onError: () => void;
  readonly onExit: () => void;
}) => Worker;

export interface Worker {
  terminate(): void;
}
