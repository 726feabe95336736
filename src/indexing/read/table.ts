/** The rows of a SQLite table or view. */

import { existsSync } from 'node:fs';
import { suggest } from '../../../dsl/errors/errors.js';
import { narrowIntegers, type SqliteDriver } from '../../engines/sqlite/driver.js';
import { translate } from '../../engines/sqlite/errors.js';
import { openReadOnly } from '../../engines/sqlite/files.js';
import { quoted } from '../../engines/sqlite/names.js';
import { prepareConnection } from '../../engines/sqlite/setup.js';
import { badInput, type Input, type RawRecord } from '../input.js';
import type { Note } from '../notes.js';
import { setting } from '../option-names.js';

/**
 * @param from The database that is being indexed, or the path of another.
 * @param noteGone If given, a missing table is reported through it and read as empty. Otherwise it is an error.
 */
export async function readTable(
  from: SqliteDriver | string,
  table: string,
  noteGone?: Note,
): Promise<Pick<Input, 'records' | 'key'>> {
  const gone = (): Pick<Input, 'records'> => {
    noteGone?.(`There is no table ${table}, so the records that it gave are deleted.`);
    return { records: [] };
  };
  if (noteGone && typeof from === 'string' && !existsSync(from)) return gone();
  const database = typeof from === 'string' ? await openReadOnly(from) : from;
  const release = (): void => void (database !== from && database.close());
  try {
    await prepareConnection(database, undefined);
    const columns = database
      .prepare<{ name: string; pk: bigint }>('select name, pk from pragma_table_info(?)')
      .all([table]);
    if (columns.length === 0 && noteGone) {
      release();
      return gone();
    }
    if (columns.length === 0) {
      const names = database
        .prepare<{ name: string }>(
          "select name from pragma_table_list where type <> 'shadow' and name not like 'sqlite_%'",
        )
        .all()
        .map(({ name }) => name);
      throw badInput(
        database.name,
        `there is no table ${table}`,
        `${suggest(table, names, 'tables')} If it is gone, ${setting('prune', true)} deletes the records that it gave.`,
      );
    }
    const keys = columns.filter(({ pk }) => pk > 0);
    function* records(): Generator<RawRecord> {
      let row = 0;
      try {
        for (const values of database.prepare<object>(`select * from ${quoted(table)}`).iterate())
          yield { place: `${table}, row ${++row}`, fields: Object.entries(narrowIntegers(values)) };
      } finally {
        release();
      }
    }
    return { key: keys.length === 1 ? keys[0]!.name : undefined, records: records() };
  } catch (error) {
    release();
    throw translate(error, database);
  }
}
