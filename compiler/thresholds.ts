/**
 * The sizes at which the implementation changes how it works. None of them changes a result, and none is part of the
 * public API. The code reads this object each time that it needs a size, so that a test can lower one and reach with a
 * few dozen rows a path that otherwise needs many thousands.
 *
 * The default pools do change results. They are in check/pools.ts, and a test can lower them in the same way.
 */
export const THRESHOLDS = {
  /** The kernel uses worker threads from this many bytes of codes. Below it, waking a thread costs more than it saves. */
  threadedBytes: 2 ** 22,
  /** The bytes of codes in a chunk, which is a thread's unit of work. It stays in the second-level cache. */
  chunkBytes: 2 ** 19,
  /** A pass that does the work of this many full scans joins a chunk's two planes for the searches that need both. */
  joinedScans: 12,
  /** In a pass that it shares, a search has room for at least this many candidates for each row that it wants. */
  candidatesPerRow: 100,
  /** The searches of a pass have room for a candidate for each row of the matrix, or for this many if that is more. */
  sharedCandidates: 2 ** 17,
  /**
   * With this as n, the first use of some weights considers only the n·(k + n) most similar rows, provided that the
   * matrix has n times as many.
   */
  unweightedDepthPerRow: 16,
  /** The bytes of vectors that one statement reads from SQLite for the kernel. */
  readBatchBytes: 2 ** 19,
  /** On the kernel backend, a field gets an index in this process at this test of it, counting only tests that differ. */
  indexedOnTest: 2,
  /** A function such as `ln(1 + votes)` is computed for every row and kept at this use of it. A scan may use it twice. */
  keptOnUse: 3,
  /** The rows that a SQL scan's first pass settles in addition to 1.25 times its limit. */
  shortlistMargin: 32,
  /** The most predicates in one SQL condition. A longer mask is evaluated in slices and replaced by its ids. */
  maskPredicates: 128,
  /** The most inputs of `+` that one statement joins. Engines limit the number of tables in a join. */
  joinedInputs: 16,
  /** `+`, `sum` and `max` first read this many rows of each input for each row that is wanted. */
  combineDepthPerRow: 8,
  /** The same for `+` and `sum`, on an engine that has the kernel. */
  sumDepthPerRow: 32,
  /**
   * With more inputs than this, `+`, `sum` and `max` may read each input once, and look up no scores.
   * A program with more scans of one matrix loads its index.
   */
  manyInputs: 16,
  /** A formula that the backend cannot apply scores at most this many further rows for each that it read in order. */
  rivalsPerRow: 8,
  /** `per` first reads this many rows of its input for each row that is wanted. */
  perDepthPerRow: 4,
  /** The least number of rows that `+`, `sum`, `max`, `per` and `dedup` first read from an input. It must be at least 1. */
  leastDepth: 32,
  /** The rows that a run's memoised results may hold in all. It also bounds the inputs that are read together. */
  memoisedRows: 2 ** 17,
  /** The smallest batch of rows between two checks of a run's signal. It must be at least 1. */
  abortBatchRows: 4096,
  /** The vectors that `centroid` reads with one statement. */
  centroidBatchRows: 2048,
  /** The most `minmax` steps in one scan. The next one starts a new scan of that scan's rows. */
  minmaxSteps: 16,
  /** The bytes of posting lists that are held for one keyword index. The least recently used lists are dropped. */
  postingBytes: 2 ** 27,
  /** The rows of a group column that can be loaded in a millisecond. It is loaded once lookups have taken as long. */
  groupRowsPerMillisecond: 250,
  /** A keyword index with more documents than this, or a group column with more rows, is never held in memory. */
  heldRows: 2 ** 21,
};
