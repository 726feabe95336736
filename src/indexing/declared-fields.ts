/** The option `fields`: its check, and the columns that it adds to the database. */
import { isDeepStrictEqual } from 'node:util';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { mayBecome } from './column-type.js';
import type { DeclaredField, DeclaredFields } from './declared-values.js';
import { columnName, nameKey, RESERVED, shown, VECTOR_FIELDS } from './input.js';
import { rolesOf } from './layout.js';
import { MAX_FIELDS } from './limits.js';
import { hasIndex } from './meta.js';
import type { Fields, FieldType } from './options.js';
import { changeSettings, readSettings, type Settings, type StoredColumn } from './store.js';
import { inWriteTransaction } from './transaction.js';

const ELEMENT_TYPES: readonly FieldType[] = ['text', 'integer', 'number', 'boolean'];

function badField(name: string, problem: string, hint: string): AlgebraError {
  return new AlgebraError('bad_option', `The option fields declares ${shown(name)}, ${problem}.`, { hint });
}

/** Refuses a name that the indexer would change, since rows and operands would then not have the declared one. */
function checkName(name: string): void {
  const key = nameKey(name);
  if (/[.[]/.test(name))
    throw badField(
      name,
      'which is a path',
      'Declare its column as json, and type the path with the option types of upsert.',
    );
  if (VECTOR_FIELDS.includes(key))
    throw badField(name, "which is the name of a record's own vector", 'Leave it out. A record may still have it.');
  if (key === '' || RESERVED.test(key))
    throw badField(name, 'which is a name that the index or its results use', 'Give the field another name.');
  if (columnName(name) !== name)
    throw badField(name, `which would be stored as ${columnName(name)}`, 'Use that name, or one such as userId.');
}

export function readFields(fields: Fields | undefined): DeclaredFields {
  const declared = new Map<string, DeclaredField>();
  for (const [name, type] of Object.entries(fields ?? {})) {
    if (name.endsWith('[]')) {
      const list = name.slice(0, -2);
      if (fields?.[list] !== 'list') throw badField(name, `but ${list} is not a list`, `Add ${list}: 'list'.`);
      if (!ELEMENT_TYPES.includes(type))
        throw badField(name, `as ${type}`, `The elements of a list can be ${ELEMENT_TYPES.join(', ')}.`);
    } else if (name === 'id' || name === 'text') {
      if (type !== 'text') throw badField(name, `as ${type}, but it is always stored as text`, 'Leave it out.');
    } else {
      checkName(name);
      const twin = declared.get(nameKey(name));
      if (twin) throw badField(name, `which differs from ${twin.name} only in case`, 'Rename one of them.');
      declared.set(nameKey(name), { name, type, element: fields?.[`${name}[]`] });
    }
  }
  if (declared.size > MAX_FIELDS)
    throw new AlgebraError('bad_option', `The option fields declares more than ${MAX_FIELDS} fields.`, {
      hint: 'Put the rare ones in one json field.',
    });
  return declared;
}

/** A declaration never converts stored values, since a slip in it would then damage them for good. */
function requireStorable({ name, type }: DeclaredField, stored: StoredColumn): void {
  if (stored.name !== name) throw badField(name, `and the database spells it ${stored.name}`, 'Use that spelling.');
  if (stored.type === null || stored.type === type || (stored.type === 'integer' && type === 'number')) return;
  const conversion = mayBecome(stored.type, type)
    ? `To convert the column, open the index without this field, and call upsert([], { types: { ${name}: '${type}' } }).`
    : 'For another type, use a new name or a new database.';
  throw badField(name, `as ${type}, and it is stored as ${stored.type}`, `Declare it as ${stored.type}. ${conversion}`);
}

function changesFor(stored: Settings, fields: DeclaredFields): Pick<Settings, 'columns' | 'roles'> | undefined {
  const columns = new Map(stored.columns.map((column) => [nameKey(column.name), column]));
  for (const [key, field] of fields) {
    if (columns.has(key)) requireStorable(field, columns.get(key)!);
    columns.set(key, { name: field.name, type: field.type });
  }
  const listed = [...columns.values()];
  if (isDeepStrictEqual(listed, stored.columns)) return undefined;
  return { columns: listed, roles: rolesOf(listed, stored.paths ?? [], stored.roles, {}, () => undefined) };
}

/** Adds the declared columns that the database lacks, and returns whether it wrote anything. No column is removed. */
export function declareFields(database: SqliteDriver, fields: DeclaredFields): boolean {
  // An app declares its fields at every start. It takes the write lock only if they have changed.
  if (hasIndex(database) && !changesFor(readSettings(database), fields)) return false;
  inWriteTransaction(database, () => changeSettings(database, changesFor(readSettings(database), fields) ?? {}));
  return true;
}
