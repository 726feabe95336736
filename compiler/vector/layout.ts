/** Where a segment keeps each thing in its WebAssembly memory. */

import { THRESHOLDS } from '../thresholds.js';
import { HEAPS_OFFSET, MAX_CHUNK_ROWS } from './wasm.generated.js';
import { PARAMETER_BYTES } from './wasm.js';

/** The most searches that share one pass over the codes. */
export const PASS_SEARCHES = 64;
/** A candidate is four 32-bit values: its row number, its estimate, the estimate's error and its score's upper bound. */
export const CANDIDATE_WORDS = 4;
/** The most pages that a 32-bit WebAssembly memory can have. */
export const MAX_PAGES = 65_536;

const PAGE_BYTES = 65_536;
/** Regions start at multiples of this, so that no two threads' scratch shares a cache line. */
const ALIGNMENT = 256;
const HEADER_BYTES = 8;

const aligned = (bytes: number): number => Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;

/**
 * The byte address of each region, for up to `capacity` rows of `width` dimensions, a multiple of 32.
 *
 * Each plane holds a 4-bit code for each dimension, row after row. In the high plane a header precedes each row's
 * codes: its component along the axis as a float32, and then its residual and its scale, each as a bfloat16.
 */
export function layOut(capacity: number, width: number, threads: number) {
  const codeBytes = width / 2;
  const highStride = HEADER_BYTES + codeBytes;
  const candidateRoom = Math.max(capacity, Math.min(THRESHOLDS.sharedCandidates, PASS_SEARCHES * capacity));
  const rowsPerChunk = (rowBytes: number): number =>
    Math.min(MAX_CHUNK_ROWS, 32 * Math.ceil(THRESHOLDS.chunkBytes / rowBytes / 32));
  // A joined row takes two bytes for each dimension, and shares the cache with its planes and with many queries.
  const joinedRows = rowsPerChunk(4 * width);
  const joinedOffset = aligned(HEAPS_OFFSET + 4 * (candidateRoom + 2 * PASS_SEARCHES));
  // The first addresses stay unused, since 0 stands for an absent array.
  let end = ALIGNMENT;
  const take = (bytes: number): number => {
    const start = end;
    end += aligned(bytes);
    return start;
  };
  return {
    width,
    codeBytes,
    highStride,
    candidateRoom,
    /** The rows of a chunk, as a rule and in a pass that joins the planes. */
    chunkRows: rowsPerChunk(highStride),
    joinedRows,
    /** The joined codes follow the heaps in each thread's working memory. */
    joinedOffset,
    /** The squares of the two `RowMaxima`, as float32. */
    maxima: take(8),
    /** The row that is being encoded. */
    row: take(4 * width),
    /** The quantiser, with its axis in both float64 and float32. */
    axis64: take(8 * width),
    axis32: take(4 * width),
    stretch: take(4 * width),
    // The next five are sized for the worst case. The operating system commits only the pages that a pass touches.
    /** The inputs of each search in a pass, which screen-parameters.js describes. */
    searches: Array.from({ length: PASS_SEARCHES }, () => ({
      parameters: take(PARAMETER_BYTES),
      query: take(2 * width),
      mask: take(4 * Math.ceil(capacity / 32)),
    })),
    /** Each thread's working memory, starting with that of the calling thread. */
    scratch: Array.from({ length: threads }, () => take(joinedOffset + 2 * width * joinedRows + ALIGNMENT)),
    slopes: take(4 * capacity),
    intercepts: take(4 * capacity),
    candidates: take(4 * CANDIDATE_WORDS * candidateRoom),
    /** Each row's length, as float32. Only the metrics `dot` and `l2` read it. */
    lengths: take(4 * capacity),
    highPlane: take(capacity * highStride),
    /** The screen's prefetch may read a little past the last row. */
    lowPlane: take(capacity * codeBytes + ALIGNMENT),
    pages: Math.ceil(end / PAGE_BYTES),
  };
}

export type Layout = ReturnType<typeof layOut>;
