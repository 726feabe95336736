// What the kernels and the TypeScript code must agree on. scripts/assemble-kernels.js writes these values into the .wat
// files, and gives them to TypeScript in wasm.generated.ts.

/** One code of the high plane is this many codes of the low plane. At 15, a rounding could overflow a 4-bit code. */
export const REFINEMENT = 15 - 1 / 32;

/** The most rows in a chunk, which is a thread's unit of work. */
export const MAX_CHUNK_ROWS = 4096;

/** What the kernel reads to estimate a similarity. */
export const SOURCES = {
  HIGH: 0, // The high plane alone.
  LOW: 1, // The low plane, for rows whose high plane has just been read.
  BOTH: 2, // Both planes.
  JOINED: 3, // The thread's copy of the chunk, in which the two planes are added up to 16-bit codes.
};

/** The byte offset of each part of a thread's working memory. */
export const SCRATCH = {
  lanes: 0, // Five vectors of the current four rows: estimates, errors, upper bounds, lower bounds and dot products.
  survivors: 128, // A bitmap of the chunk's rows that the high plane could not rule out.
  highDots: 1024, // The dot product of each survivor's high plane, by its place in the chunk.
  list: 1024 + 4 * MAX_CHUNK_ROWS, // The row numbers that are being screened, and room for 4 more.
  heaps: 2048 + 8 * MAX_CHUNK_ROWS, // For each search, a min-heap of the k highest lower bounds that this thread has seen.
};

/**
 * The parameter block of one search, which every thread reads: the WebAssembly type of each field, in memory order.
 * Each takes four bytes, and an address counts bytes.
 */
const TYPES = {
  next: 'i32', // The address of the next search's block, or 0.

  // The segment, as layout.ts arranges it.
  highPlane: 'i32', // The address of the first row's header.
  highStride: 'i32', // The bytes of one row in the high plane, its header included.
  lowPlane: 'i32', // The address of the first row's codes in the low plane.
  codeBytes: 'i32', // The bytes of one row's codes in either plane.
  lengths: 'i32', // The address of a float32 length for each row.
  rowCount: 'i32',
  chunkRows: 'i32', // A multiple of 32.
  joinedOffset: 'i32', // Where the joined codes of a chunk go in a thread's working memory, or 0 if they are not used.

  // The search.
  mask: 'i32', // The address of a bitmap of the rows to screen.
  heapOffset: 'i32', // Where the search's heap lies among each thread's heaps.
  heapSize: 'i32', // The number of lower bounds in that heap: k, or 1 if the kernel may not prune.
  candidates: 'i32', // The address of the output.
  candidateRoom: 'i32', // The number of candidates that fit there.
  candidateCount: 'i32', // The kernel counts the candidates here.
  cutoff: 'f32', // What a row's upper bound must reach. The kernel raises it to the root of any thread's heap.
  rowsPerSurvivor: 'i32', // If more than one in this many rows of a chunk survive its high plane, the kernel sets `bothUntil`.
  bothUntil: 'i32', // The kernel reads both planes at once in the chunks before this one.

  // The query, as quantised-query.ts describes it.
  query: 'i32', // The address of its 16-bit integers.
  along: 'f32',
  step: 'f32',
  residualWeight: 'f32',
  highRadius: 'f32',
  lowRadius: 'f32',
  fixedError: 'f32', // The rest of an estimate's error. Except under l2, it includes the score bound's relative error.

  // The metric, as metric-bound.ts describes it.
  metric: 'i32', // 0 for cosine, which reads nothing else in this group, 1 for dot and 2 for l2.
  queryLength: 'f32', // The length of the query before it was scaled to 1.
  maxSimilarity: 'f32', // The greatest magnitude of any row's similarity.
  minRowLength: 'f32', // The length of the shortest row.
  underflow: 'f32', // The absolute error of a dot product or of a squared distance.
  squaresError: 'f32', // The error of a squared distance, relative to the sum of the two squared lengths.
  distanceError: 'f32', // The relative error of a distance, together with that of the score bound.

  // The score bound, as score-bound.ts describes it.
  slopes: 'i32', // The address of a float32 slope for each row, or 0 if every one is 1.
  intercepts: 'i32', // The address of a float32 intercept for each row, or 0 if every one is 0.
  slope: 'f32', // Multiplies each row's slope.
  tableScale: 'f32', // Multiplies each row's intercept.
  upperIntercept: 'f32', // The shared intercept plus the absolute error.
  lowerIntercept: 'f32', // The shared intercept minus the absolute error, or -Infinity if the kernel may not prune.
  minSimilarity: 'f32', // A row whose similarity, in the units of an estimate, is below this is dropped.
};

export const SCREEN_PARAMETERS = Object.fromEntries(
  Object.entries(TYPES).map(([name, type], index) => [name, { type, offset: 4 * index }]),
);
