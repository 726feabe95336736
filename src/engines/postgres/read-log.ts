/**
 * Optimistic validation of a run whose statements may each see different data. A statement that gives the same rows
 * before and after a point in time is taken to give them at that point too. So the statements of a run describe one
 * state if all but one of them, the pivot, have the same result on both sides of the pivot.
 */
import { hash } from 'node:crypto';
import type { CompiledQuery } from 'kysely';

interface Read {
  readonly query: CompiledQuery;
  readonly key: string;
  readonly digest: string;
}

const serializeValue = (value: unknown): string =>
  JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item));

/** The order of the rows is ignored, because it can vary between two executions of a statement with no ORDER BY. */
const hashRows = (rows: readonly unknown[]): string => hash('sha256', rows.map(serializeValue).sort().join());

/** The statements of all attempts of one run. */
export class ReadLog {
  private reads: Read[] = [];
  /** The latest digest of each statement from before the current attempt. */
  private readonly previousDigests = new Map<string, string>();

  get size(): number {
    return this.reads.length;
  }

  startAttempt(): void {
    for (const { key, digest } of this.reads) this.previousDigests.set(key, digest);
    this.reads = [];
  }

  record(query: CompiledQuery, rows: readonly unknown[]): void {
    this.reads.push({ query, key: serializeValue([query.sql, query.parameters]), digest: hashRows(rows) });
  }

  /**
   * True if the current attempt saw one state. The pivot is the last statement that an earlier attempt does not confirm,
   * and the statements before it are executed again.
   */
  async isConsistent(executeQuery: (query: CompiledQuery) => Promise<unknown[]>): Promise<boolean> {
    const pivot = this.reads.findLastIndex(({ key, digest }) => this.previousDigests.get(key) !== digest);
    for (const { query, digest } of this.reads.slice(0, Math.max(pivot, 0)))
      if (hashRows(await executeQuery(query)) !== digest) return false;
    return true;
  }
}
