import type { SpawnWorker, Worker } from './spawn-worker.js';

/** What every thread needs to call the screen kernel on one segment. */
interface SharedKernel {
  readonly module: object;
  readonly memory: object;
  /** The address of the first parameter block. */
  readonly parameters: number;
}

// The threads coordinate through a shared array of integers, with these slots.
/** The number of scans that have started. Idle workers wait for it to change. */
const EPOCH = 0;
/** The number of chunks in this scan. */
const CHUNKS = 1;
/** The number of chunks that no thread has taken. It counts down, so a thread that comes too late never gets one. */
const LEFT = 2;
/** The number of chunks that are finished. */
export const DONE = 3;

/** A worker that is idle for this long exits, which releases its hold on the memory. The next scan spawns another. */
const IDLE_MS = 30_000;
/** How many times the calling thread polls for the last chunks before it sleeps. */
const SPINS = 20_000;
/**
 * A worker counts as lost once this many waits for it have timed out. Counting waits, and not elapsed time, means that
 * a process which was suspended does not give up on its workers when it resumes.
 */
const TIMEOUT_WAITS = 30;
const WAIT_MS = 100;

/** The worker's code is source text, so that a bundled app needs no second file. */
const WORKER = `({ module, memory, parameters, control, scratch }) => {
  const { screen } = new WebAssembly.Instance(module, { env: { memory } }).exports;
  for (let epoch = 0; Atomics.wait(control, ${EPOCH}, epoch, ${IDLE_MS}) !== 'timed-out'; ) {
    epoch = Atomics.load(control, ${EPOCH});
    for (let left; (left = Atomics.sub(control, ${LEFT}, 1)) > 0; ) {
      const chunks = Atomics.load(control, ${CHUNKS});
      const chunk = chunks - left;
      screen(parameters, scratch, chunk);
      if (Atomics.add(control, ${DONE}, 1) + 1 === chunks) Atomics.notify(control, ${DONE});
    }
  }
}`;

/**
 * Worker threads that help to screen one segment. The calling thread takes chunks from the same counter as they do, so
 * a scan never waits for a worker to start, and it does all the work itself if none can start.
 */
export class WorkerPool {
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * (DONE + 1)));
  /** The running workers, by the address of their scratch. */
  private readonly workers = new Map<number, Worker>();
  private terminated = false;

  /** @param scratches The address of each worker's working memory. There is one worker for each. */
  constructor(
    private readonly spawnWorker: SpawnWorker,
    private readonly kernel: SharedKernel,
    private readonly scratches: readonly number[],
  ) {}

  /**
   * Screens every chunk with the parameter blocks as they now stand. False if a worker took a chunk and timed out.
   *
   * @param screenHere Screens one chunk on the calling thread.
   */
  run(chunks: number, screenHere: (chunk: number) => void): boolean {
    const { control } = this;
    for (const scratch of this.scratches) if (!this.terminated && !this.workers.has(scratch)) this.spawn(scratch);
    Atomics.store(control, DONE, 0);
    Atomics.store(control, CHUNKS, chunks);
    Atomics.store(control, LEFT, chunks);
    Atomics.add(control, EPOCH, 1);
    Atomics.notify(control, EPOCH);
    for (let left = Atomics.sub(control, LEFT, 1); left > 0; left = Atomics.sub(control, LEFT, 1)) {
      screenHere(chunks - left);
      Atomics.add(control, DONE, 1);
    }
    // Spin first: the workers' last chunks usually finish sooner than this thread could wake from a sleep.
    for (let spin = 0; spin < SPINS && Atomics.load(control, DONE) < chunks; spin++);
    for (let waits = 0, done = Atomics.load(control, DONE); done < chunks; done = Atomics.load(control, DONE)) {
      if (Atomics.wait(control, DONE, done, WAIT_MS) === 'timed-out' && ++waits > TIMEOUT_WAITS) return false;
    }
    return true;
  }

  /** Stops the workers for good. Later scans run on the calling thread alone. */
  terminate(): void {
    this.terminated = true;
    for (const worker of this.workers.values()) worker.terminate();
  }

  private spawn(scratch: number): void {
    try {
      const worker = this.spawnWorker({
        source: WORKER,
        data: { ...this.kernel, control: this.control, scratch },
        onError: () => this.terminate(),
        onExit: () => this.workers.delete(scratch),
      });
      this.workers.set(scratch, worker);
    } catch {
      // Threads are forbidden or used up here. The calling thread gives the same answers alone.
      this.terminate();
    }
  }
}
