/** Keeps the credentials in files and tables out of an index. */
import { findCredentialField } from '../init/credentials.js';
import { splitPath } from './fields.js';
import { nameKey } from './input.js';
import type { Note } from './notes.js';
import { typeSetting } from './option-names.js';
import type { InputOptions } from './options.js';
import type { Profile } from './profile.js';
import type { Spool } from './spool.js';
import type { StoredColumn } from './store.js';

/** The cells of a CSV file are all strings, so the profile decides which are booleans, times or numbers. */
function findCredentialInProfile(name: string, profile: Profile): string | undefined {
  const type = (['boolean', 'time', 'number'] as const).find((each) => profile.suggests(each, undefined));
  return findCredentialField({ name, type, sample: type === 'number' ? profile.sample.map(Number) : profile.sample });
}

/** Removes from `spool` each field that holds credentials, unless it is declared, named in `options`, or already stored. */
export function omitCredentialFields(
  spool: Spool,
  { text, types = {}, time, group, position }: InputOptions,
  storedColumns: readonly StoredColumn[],
  note: Note,
): void {
  const requestedKeys = new Set(
    [text, Object.keys(types), time, group, position]
      .flatMap((names) => names ?? [])
      .flatMap((name) => [name, splitPath(name)?.field ?? name])
      .concat(storedColumns.flatMap(({ name, type }) => (type === null ? [] : name)))
      .map(nameKey),
  );
  const tabularInputs = spool.inputs.filter(({ input }) => !input.isFromCode && input.form !== 'chunks');
  for (const { input, profiles } of tabularInputs)
    for (const [key, profile] of profiles) {
      if (requestedKeys.has(key) || spool.declared.has(key)) continue;
      const name = spool.names.get(key)!;
      const field = findCredentialInProfile(name, profile);
      if (field === undefined) continue;
      spool.names.delete(key);
      for (const spooled of spool.inputs) spooled.profiles.delete(key);
      note(
        `${input.name}: ${name} was left out, because ${field === name ? 'it' : field} may hold credentials. To include it, pass ${typeSetting(name, profile.nestedType ?? 'text')}.`,
      );
    }
}
