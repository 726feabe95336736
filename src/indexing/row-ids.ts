/**
 * Makes the ids of rows that have none. An id is `a.csv#1`, or `2026/a.csv#1` if another file of that name has the
 * short ids. A row that is already stored keeps the id that it has.
 */
import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import type { Input } from './input.js';
import { hasIndex, readMeta, writeMeta } from './meta.js';

export type RowId = (row: number, text: string | null) => string;

/** Reserves ids for records of `upsert` that have none. No number is used twice. Call it in the transaction that inserts them. */
export function allocateRecordIds(database: SqliteDriver, count: number): string[] {
  // Ids of this form can predate the counter.
  const maxStoredNumber = (): unknown =>
    firstValue(
      database.prepare("select max(cast(substr(id, 8) as integer)) from algebra_records where id glob 'record#*'"),
    );
  let lastNumber = BigInt(String(readMeta(database, 'last_id') ?? maxStoredNumber() ?? 0));
  const selectRecord = database.prepare('select 1 from algebra_records where id = ?');
  const ids: string[] = [];
  while (ids.length < count) {
    const id = `record#${++lastNumber}`;
    if (!selectRecord.get([id])) ids.push(id);
  }
  writeMeta(database, 'last_id', String(lastNumber));
  return ids;
}

export class RowIds {
  /** The origin of the input of this run that uses each short name. */
  private readonly claimed = new Map<string, string>();

  constructor(
    private readonly database: SqliteDriver,
    private readonly home: string,
  ) {}

  of({ name, origin, label = basename(name) }: Input): RowId {
    if (origin === '') return (row) => `${label}#${row}`;
    const path = origin.replace(/^\w+:/, '');
    const long = path === label ? `./${path}` : path;
    const select = (sql: string): ((...values: string[]) => unknown) => {
      const statement = hasIndex(this.database) ? this.database.prepare(sql) : undefined;
      return (...values) => statement && firstValue(statement, values);
    };
    const originOf = select('select algebra_origin from algebra_records where id = ?');
    const textOf = select('select text from algebra_records where id = ?');
    // The character after # is $, so the range holds every id that starts with a name and #.
    const originIn = (test: string, prefix: string): unknown =>
      select(`select algebra_origin from algebra_records where id > ? and id < ? and algebra_origin ${test} ? limit 1`)(
        `${prefix}#`,
        `${prefix}$`,
        origin,
      );

    const isTaken = (row: number, text: string | null): boolean => {
      if ((this.claimed.get(label) ?? origin) !== origin || originIn('=', long)) return true;
      const other = originIn('<>', label);
      if (typeof other !== 'string') return false;
      // A file that is gone, and that began with the same text, was moved here. Its records are replaced.
      const isGone = other.startsWith('file:') && !existsSync(resolve(this.home, other.slice('file:'.length)));
      return !isGone || textOf(`${label}#${row}`) !== text;
    };
    let needsPath: boolean | undefined;
    return (row, text) => {
      needsPath ??= isTaken(row, text);
      if (!needsPath) this.claimed.set(label, origin);
      return needsPath && originOf(`${label}#${row}`) !== origin ? `${long}#${row}` : `${label}#${row}`;
    };
  }
}
