/** The command track. */
import { AlgebraError } from '../../dsl/errors/errors.js';
import { readContractFile } from '../contract/file.js';
import { toSchema } from '../contract/read.js';
import { contractPathOf, targetOf } from '../engines/connection-target.js';
import { removeCodesFiles } from '../engines/sqlite/codes-file.js';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { translate } from '../engines/sqlite/errors.js';
import { openWritable, requireFile } from '../engines/sqlite/files.js';
import { JournalMode } from '../indexing/journal.js';
import { saveCodes } from '../indexing/save-codes.js';
import { track, untrack } from '../indexing/track.js';
import { safe, toJson } from '../terminal/text.js';
import { type CommonFlags, note, say } from './io.js';

export type TrackFlags = CommonFlags & { readonly remove?: boolean };

async function writeTo<T>(path: string, change: (database: SqliteDriver) => T): Promise<T> {
  const database = await openWritable(path);
  try {
    const result = change(database);
    new JournalMode(database).restore();
    return result;
  } catch (error) {
    throw translate(error, database);
  } finally {
    database.close();
  }
}

export async function trackCommand(database: string, flags: TrackFlags): Promise<void> {
  const target = targetOf(database);
  if (target.kind !== 'file')
    throw new AlgebraError('bad_option', 'Only a SQLite database can be tracked.', {
      hint: 'A server scans its own tables, so it needs no change log.',
    });
  const { path } = target;
  requireFile(path);
  if (flags.remove) {
    if (flags.contract !== undefined)
      throw new AlgebraError('bad_option', '--remove takes out the whole change log, whatever the contract.', {
        hint: 'Leave out --contract.',
      });
    const removed = await writeTo(path, untrack);
    removeCodesFiles(path);
    const text = removed ? `Removed the change log from ${path}.` : `${path} has no change log.`;
    return say(flags.json ? toJson({ removed }) : safe(text));
  }

  const contractPath = flags.contract ?? contractPathOf(target);
  const contract = toSchema(readContractFile(contractPath), contractPath);
  const { tracked, untracked } = await writeTo(path, (driver) => track(driver, contract));
  const saved = await saveCodes(path, contract);
  if (flags.json) return say(toJson({ tracked, untracked, saved }));
  say(safe(tracked.length > 0 ? `${path} now logs the writes to ${tracked.join(', ')}.` : `${path} was not changed.`));
  for (const file of saved) say(safe(`Saved the codes in ${file}.`));
  for (const name of untracked)
    note(`note: ${name} is read again after any write. Only an ordinary table with a stored key can be tracked.`);
}
