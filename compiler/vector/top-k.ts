import { compareRows, type Id, type Row } from '../values/rows.js';

/**
 * Collects the top `limit` rows, by score descending and then by id. Rows gather in a buffer, which is sorted and cut
 * back to `limit` whenever it has grown to about twice that.
 */
export class TopK {
  private rows: Row[] = [];
  /** The row in place `limit` at the latest cut. No row that sorts after it can be in the result. */
  private last: Row | undefined;

  constructor(private readonly limit: number) {}

  push(id: Id, score: number): void {
    if (this.last && score < this.last.score) return;
    const row = { id, score };
    if (this.last && compareRows(row, this.last) > 0) return;
    if (this.rows.push(row) > 2 * this.limit + 64) this.take();
  }

  /** The top rows so far, in order. */
  take(): Row[] {
    this.rows.sort(compareRows);
    if (this.rows.length >= this.limit) {
      this.rows.length = this.limit;
      this.last = this.rows.at(-1);
    }
    return this.rows;
  }

  /** A row that scores less than this cannot be in the result. */
  cutoff(): number {
    if (this.rows.length >= this.limit) this.take();
    return this.last?.score ?? -Infinity;
  }
}
