/** Compares this run's inputs with the records that earlier runs stored from the same files or tables. */
import { existsSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { badInput, type Input } from './input.js';
import { hasIndex } from './meta.js';
import type { Spool } from './spool.js';

/** A path relative to the database's folder. It does not depend on the working directory or the operating system. */
export function pathFrom(home: string, path: string): string {
  return relative(home, resolve(path)).replaceAll(sep, '/').normalize('NFC');
}

/**
 * Returns a test of whether an origin belongs to this input. A file inside the folder that `matches` passes over, such
 * as a hidden one, does not belong to it: that file was indexed by its own path or another glob, and its chunks stay.
 */
export function coverageOf(
  input: string,
  home: string,
  matches?: (inside: string) => boolean,
): (origin: string) => boolean {
  return (origin) => {
    const file = resolve(home, origin.slice('text:'.length));
    const inside = pathFrom(resolve(input).normalize('NFC'), file.normalize('NFC'));
    if (!origin.startsWith('text:') || /^\.\.(?:\/|$)/.test(inside) || isAbsolute(inside)) return false;
    return inside === '' || !existsSync(file) || (matches?.(inside) ?? false);
  };
}

/** The ids that an earlier run stored from this input, and that the input no longer has. */
export function staleIds(database: SqliteDriver, { origin, covers }: Input, spool: Spool): string[] {
  if (origin === '' || !hasIndex(database)) return [];
  const idsOf = database.prepare<{ id: string }>('select id from algebra_records where algebra_origin = ?');
  // The origin of a folder is a prefix of its chunks' origins. Origins are relative to the database's folder, so this
  // fails for that folder and its ancestors. For those, every chunk's origin is a candidate.
  const start = /^text:(?:\.\.(?:\/|$))*$/.test(origin) ? 'text:' : origin;
  const inRange = database.prepare<{ algebra_origin: string }>(
    'select distinct algebra_origin from algebra_records where algebra_origin between ? and ?',
  );
  const origins = covers
    ? inRange
        .all([start, `${start}\u{10ffff}`])
        .map((row) => row.algebra_origin)
        .filter(covers)
    : [origin];
  const stale: string[] = [];
  for (const each of origins) for (const { id } of idsOf.iterate([each])) if (!spool.has(id)) stale.push(id);
  return stale;
}

/**
 * Refuses to overwrite the chunks of another file. Chunk ids leave out a leading ../, so a new a.md gets the ids that
 * ../a.md already has. That is allowed only if this run also reads ../a.md, whose chunks then get new ids.
 */
export function refuseTakenChunks(database: SqliteDriver, spool: Spool, home: string): void {
  if (!hasIndex(database) || !spool.inputs.some(({ input }) => input.form === 'chunks')) return;
  const originOf = database.prepare<{ algebra_origin: string | null }>(
    'select algebra_origin from algebra_records where id = ?',
  );
  for (const batch of spool.batches(1024)) {
    for (const { id, origin, place } of batch) {
      const other = originOf.get([id])?.algebra_origin;
      if (other === origin || !other?.startsWith('text:') || !existsSync(resolve(home, other.slice('text:'.length))))
        continue;
      if (spool.inputs.some(({ input }) => input.covers?.(other))) continue;
      throw badInput(
        place,
        `the id ${id} belongs to a chunk of ${other.slice('text:'.length)}`,
        'Index that file with this one, which gives it another name.',
      );
    }
  }
}

/** Returns a test of whether the record with an id came from this origin. */
export function createIdMatcher(database: SqliteDriver, origin: string): (id: string) => boolean {
  if (!hasIndex(database)) return () => false;
  const select = database.prepare('select 1 from algebra_records where id = ? and algebra_origin = ?');
  return (id) => select.get([id, origin]) !== undefined;
}

/** Whether any record came from this input, or from a file inside it. */
export function hasGiven(database: SqliteDriver, origin: string): boolean {
  const query = 'select 1 from algebra_records where algebra_origin = ? or algebra_origin between ? and ?';
  // The character after / is 0, so the range holds every path inside a folder.
  return hasIndex(database) && database.prepare(query).get([origin, `${origin}/`, `${origin}0`]) !== undefined;
}
