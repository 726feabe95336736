/** The codes of a matrix in a form that can be stored, so that another process need not read and encode every vector. */

import type { Id } from '../values/rows.js';
import type { Quantiser } from './quantiser.js';
import { type Codes, Segment } from './segment.js';
import type { MatrixReader } from './vector-index.js';

/** Raise this with any change to layout.ts or to `Segment.takeCodes`. A change to the kernels is noticed without it. */
export const CODES_LAYOUT = 2;

/** Every batch but the last has this many rows. */
const BATCH_ROWS = 2048;

export interface CodedBatch extends Codes {
  readonly ids: readonly Id[];
}

export interface SavedCodes {
  readonly quantiser: Quantiser;
  /** An upper bound on the number of saved rows. */
  readonly capacity: number;
  /** The ids that have been written since the codes were saved. */
  readonly changed: readonly Id[];
  /** Yields the batches, and returns false if it finds them damaged. It does not read the database. */
  batches(): Generator<CodedBatch, boolean>;
}

/** Encodes a matrix, and passes on one batch at a time. False if a row is malformed, or if the kernels cannot run. */
export function encodeMatrix(reader: MatrixReader, quantiser: Quantiser, save: (batch: CodedBatch) => void): boolean {
  const dimensions = quantiser.axis.length;
  const spawnWorker = (): never => {
    throw new Error('Internal error: encoding needs no worker.');
  };
  const segment = Segment.create(BATCH_ROWS, quantiser, { threads: 1, spawnWorker });
  if (!segment) return false;
  const pending: Id[] = [];
  const flush = (): void => save({ ids: pending.splice(0), ...segment.takeCodes() });
  for (const { ids, values, problems } of reader.batches()) {
    if (problems?.size) return false;
    for (const [i, id] of ids.entries()) {
      const isSafe = typeof id === 'string' || Number.isSafeInteger(id);
      if (!isSafe || !segment.append(values.subarray(i * dimensions, (i + 1) * dimensions))) return false;
      if (pending.push(id) === BATCH_ROWS) flush();
    }
  }
  if (pending.length > 0) flush();
  return true;
}
