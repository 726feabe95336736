/** Refuses a run that would overwrite the records of another input, because both use the same ids. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { badInput, shown } from './input.js';
import { hasIndex } from './meta.js';
import { option, setting } from './option-names.js';
import type { Spool, SpooledRecord } from './spool.js';
import type { RecordRow } from './text-fields.js';

/** The stored records of one origin whose ids one input also has. */
interface Overlap {
  readonly origin: string;
  recordCount: number;
  /** The records that have the same text, or if they have none, the same vector. */
  sameContentCount: number;
  /** The records that would lose their text or a field's value. */
  conflictCount: number;
  firstConflict?: Pick<SpooledRecord, 'id' | 'place'>;
}

function parseOrigin(origin: string): { path: string | undefined; description: string } {
  const [, database, table] = /^table:(.*):([^:]*)$/s.exec(origin) ?? [];
  if (table !== undefined) return { path: database, description: `the table ${table}${database && ` of ${database}`}` };
  const path = origin.replace(/^\w+:/, '') || undefined;
  return { path, description: path ?? 'upsert or standard input' };
}

/** An input that has no path, or whose file is gone, is taken to be the new one if at least half of the records match. */
function isSameInput({ origin, recordCount, sameContentCount }: Overlap, home: string): boolean {
  const { path } = parseOrigin(origin);
  return (path === undefined || !existsSync(resolve(home, path))) && 2 * sameContentCount >= recordCount;
}

/** @param keepsFields Whether the new record has every field value of the stored one. */
export function assertNoIdConflicts(
  database: SqliteDriver,
  spool: Spool,
  home: string,
  keepsFields: (stored: RecordRow, record: SpooledRecord) => boolean,
): void {
  // To replace a record is what upsert is for.
  if (!hasIndex(database) || spool.inputs.some(({ input }) => input.isFromCode)) return;
  const runOrigins = new Set(spool.inputs.map(({ input }) => input.origin).filter(Boolean));
  const selectOrigin = database.prepare<[string]>(
    "select coalesce(algebra_origin, '') from algebra_records where id = ?",
    'arrays',
  );
  const selectRecord = database.prepare<RecordRow>('select * from algebra_records where id = ?');
  const selectVector = database.prepare('select 1 from algebra_vectors where id = ? and vector = ?');
  const overlaps = new Map<string, Overlap>();
  for (const id of spool.listIds()) {
    const [origin] = selectOrigin.get([id]) ?? [];
    if (origin === undefined || runOrigins.has(origin)) continue;
    const record = spool.getRecord(id);
    // refuseTakenChunks compares the chunks of two files.
    if (origin.startsWith('text:') && record.origin.startsWith('text:')) continue;
    const stored = selectRecord.get([id])!;
    const hasSameContent =
      stored.text === record.text &&
      (record.text !== null || !record.vector || selectVector.get([id, record.vector]) !== undefined);
    const overlap = overlaps.getOrInsertComputed(`${record.inputIndex} ${origin}`, () => ({
      origin,
      recordCount: 0,
      sameContentCount: 0,
      conflictCount: 0,
    }));
    overlap.recordCount++;
    if (hasSameContent) overlap.sameContentCount++;
    if (hasSameContent && keepsFields(stored, record)) continue;
    overlap.conflictCount++;
    overlap.firstConflict ??= { id, place: record.place };
  }
  for (const overlap of overlaps.values()) {
    const { origin, firstConflict, conflictCount } = overlap;
    if (!firstConflict || isSameInput(overlap, home)) continue;
    const others = conflictCount > 1 ? `, and so do ${conflictCount - 1} more ids` : '';
    throw badInput(
      firstConflict.place,
      `the id ${shown(firstConflict.id)} belongs to a different record, which came from ${parseOrigin(origin).description}${others}`,
      `Nothing has been written. To replace the stored records, pass ${setting('replace', true)}. To keep both, number the new rows with ${setting('id', false)}, or name another field with ${option('id')}.`,
    );
  }
}
