/**
 * An id as it is stored. An integer is a `bigint` only past 2^53.
 *
 * @example const ids: Id[] = result.rows.map(({ id }) => id);
 */
export type Id = string | number | bigint;

export interface Row {
  readonly id: Id;
  readonly score: number;
}

/** The order of ids: numbers come first, by value, and then text, by its UTF-8 bytes. */
export function compareIds(a: Id, b: Id): number {
  if (typeof a !== 'string') return typeof b === 'string' || a < b ? -1 : a > b ? 1 : 0;
  if (typeof b !== 'string') return 1;
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    // UTF-8 byte order is code point order. UTF-16 order is not: it puts surrogate pairs before U+E000 to U+FFFF.
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}

/** Score descending, then id ascending. */
export function compareRows(a: Row, b: Row): number {
  return b.score - a.score || compareIds(a.id, b.id);
}

export function firstRows(rows: Row[], limit: number): Row[] {
  return rows.length > limit ? rows.slice(0, limit) : rows;
}

/** The rows of a map from id to score, in order. */
export function ranked(scores: ReadonlyMap<Id, number>): Row[] {
  return Array.from(scores, ([id, score]) => ({ id, score: score + 0 })).sort(compareRows);
}

export function idsOf(rows: readonly Row[]): Id[] {
  return rows.map((row) => row.id);
}

export function showId(id: unknown): string {
  return typeof id === 'string' ? JSON.stringify(id) : String(id);
}
