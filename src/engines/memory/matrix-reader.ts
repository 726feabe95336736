/** Feeds the vectors of a table in memory to the kernel backend. */

import type { MatrixOperand } from '../../../compiler/catalog/schema.js';
import { THRESHOLDS } from '../../../compiler/thresholds.js';
import type { Id } from '../../../compiler/values/rows.js';
import { readVector } from '../../../compiler/values/stored-vector.js';
import type { Batch, MatrixReader } from '../../../compiler/vector/vector-index.js';
import type { Cell } from './cells.js';
import type { StoredRow } from './table.js';
import type { View } from './view.js';

const SAMPLE_ROWS = 512;

export class MemoryMatrixReader implements MatrixReader {
  readonly batchRows: number;
  readonly capacity: number;
  readonly canSeek: boolean;
  private readonly vectorOf: (row: StoredRow) => Cell;

  constructor(
    private readonly view: View,
    matrix: MatrixOperand,
    private readonly dimensions: number,
  ) {
    this.batchRows = Math.ceil(THRESHOLDS.readBatchBytes / (4 * dimensions));
    this.capacity = view.size;
    this.canSeek = view.isWhole;
    this.vectorOf = view.cell(matrix.column);
  }

  /** The sample is spread evenly, since records are often sorted by topic or time. */
  sample(): Float32Array[] {
    const rows = this.withVectors([...this.view.rows]);
    const step = Math.ceil(rows.length / SAMPLE_ROWS);
    return rows
      .filter((_, i) => i % step === 0)
      .map((row) => readVector(this.vectorOf(row), this.dimensions))
      .filter((vector) => typeof vector !== 'string');
  }

  /** No batch has a `next`, so a load is never interrupted. */
  *batches(): Generator<Batch> {
    const rows = this.withVectors([...this.view.rows]);
    for (let start = 0; start < rows.length; start += this.batchRows)
      yield this.batchOf(rows.slice(start, start + this.batchRows));
  }

  seek(ids: readonly Id[]): Batch {
    const rows: StoredRow[] = [];
    for (const id of ids) for (const row of this.view.withId(id)) rows.push(row);
    return this.batchOf(this.withVectors(rows));
  }

  private withVectors(rows: readonly StoredRow[]): StoredRow[] {
    return rows.filter((row) => this.vectorOf(row) !== null);
  }

  private batchOf(rows: readonly StoredRow[]): Batch {
    const { dimensions } = this;
    const values = new Float32Array(rows.length * dimensions);
    const problems = new Map<number, string>();
    const bytes = new Uint8Array(values.buffer);
    for (let i = 0; i < rows.length; i++) {
      const stored = this.vectorOf(rows[i]!);
      // The index itself checks that the values are finite, so bytes of the right length need only be copied.
      if (stored instanceof Uint8Array && stored.length === 4 * dimensions) {
        bytes.set(stored, 4 * i * dimensions);
        continue;
      }
      const vector = readVector(stored, dimensions);
      if (typeof vector === 'string') problems.set(i, vector);
      else values.set(vector, i * dimensions);
    }
    return { ids: rows.map((row) => row.id), values, problems };
  }
}
