/** The columns of a corpus in memory, with their types and roles. */

import { toInteger } from '../../compiler/values/numerals.js';
import { AlgebraError, nearest } from '../../dsl/errors/errors.js';
import type { Cell } from '../engines/memory/cells.js';
import { type Plain, splitPath } from '../indexing/fields.js';
import { nameKey, shown } from '../indexing/input.js';
import { CHOSEN_ROLES, type Layout, layOut } from '../indexing/layout.js';
import { typeSetting } from '../indexing/option-names.js';
import { pathIn } from '../indexing/paths.js';
import type { StoredColumn } from '../indexing/store.js';
import type { Batch } from './batch.js';
import type { RecordsOptions } from './options.js';

export type Columns = Pick<Layout, 'columns' | 'paths' | 'roles'> & {
  /** The columns that were inferred to be text and hold JSON arrays. They get no type, so that masks test the elements. */
  readonly untyped?: ReadonlySet<string>;
};

/**
 * The columns before any record is stored. A field that `types` or a role names is a column even if the first records
 * lack it, unless they have one whose name is nearly the same.
 */
export function declaredColumns(options: RecordsOptions, first: Batch): Columns {
  const { types = {} } = options;
  const roles = CHOSEN_ROLES.flatMap((role) => (options[role] === undefined ? [] : [[role, options[role]] as const]));
  const columns = new Map<string, StoredColumn>();
  for (const name of [...Object.keys(types), ...roles.map(([, field]) => field)]) {
    const field = first.names.has(nameKey(name)) ? name : (splitPath(name)?.field ?? name);
    if (first.names.has(nameKey(field)) || first.names.has(`source_${field}`)) continue;
    if (field === 'id' || field === 'text' || field.endsWith('[]'))
      throw new AlgebraError('bad_option', `The options cannot give ${field} a type or a role.`, {
        hint: 'Name another field.',
      });
    const meant = nearest(field, [...first.names.values()]);
    if (meant)
      throw new AlgebraError('bad_option', `The options name ${field}, and no record has that field.`, {
        hint: `Did you mean ${meant}? If not, give one record ${field}: null.`,
      });
    columns.set(nameKey(field), { name: field, type: types[field] ?? (field === name ? null : 'json') });
  }
  const listed = [...columns.values()];
  const all = [...listed, ...Array.from(first.names.values(), (name) => ({ name }))];
  const paths = Object.entries(types).flatMap(([name, type]) => {
    const path = pathIn(all, name);
    return path ? [{ name: path.name, type }] : [];
  });
  return { columns: listed, paths, roles: first.size === 0 ? Object.fromEntries(roles) : {} };
}

/** The columns once a batch is stored, and for each of its fields the function that gives the stored value. */
export function extendColumns(
  before: Columns,
  batch: Batch,
  options: RecordsOptions,
): Columns & { readonly converters: ReadonlyMap<string, (value: Plain, isLiteral: boolean) => Cell> } {
  const note = batch.notes.add;
  const known = new Map(before.columns.map((column) => [nameKey(column.name), column]));
  for (const [key, name] of batch.names) {
    const stored = known.get(key) ?? { name, type: null };
    if (stored.name !== name) note(`The field ${shown(name)} is stored in the column ${stored.name}.`);
    const isAsked = Object.keys(options.types ?? {}).some((each) => nameKey(each) === key);
    const others = batch.inputs[0].profiles.get(key)!;
    if (stored.type === 'text' && !isAsked && others.count > 0)
      note(`${stored.name} is a text column, so its values that are not strings are stored as text too.`);
    const type = stored.type ?? (isAsked ? null : batch.strings.typeOf(key, name, others, note));
    known.set(key, { name: stored.name, type });
  }
  const { types, time, group, position, dateOrder, decimal } = options;
  const stored = { ...before, columns: [...known.values()], embedder: null, dimensions: null, published: [] };
  const { columns, paths, roles, converters } = layOut(
    batch,
    { ...stored, tokenizer: 'porter' },
    { types, time, group, position, dateOrder, decimal },
    note,
  );
  const groupPath = paths.find(({ name }) => name === roles.group);
  if (groupPath?.type === 'time' && !types?.[groupPath.name])
    note(
      `The values of ${groupPath.name} were read as dates. ${typeSetting(groupPath.name, 'text')} keeps them as given.`,
    );
  const narrowed = columns.flatMap(({ name, type }) => {
    const convert = converters[0]!.get(nameKey(name));
    const narrow = type === 'number' ? Number : toInteger;
    const fromString = batch.strings.converter({ name, type }, note);
    const toCell = (value: Plain, isLiteral: boolean): Cell => {
      if (isLiteral) return fromString(value as string);
      const cell = convert!(value);
      return typeof cell === 'bigint' ? (narrow(cell) as Cell) : cell;
    };
    return convert ? [[nameKey(name), toCell] as const] : [];
  });
  const declaredKeys = new Set(Object.keys(types ?? {}).map(nameKey));
  const arrayTextKeys = batch.strings.arrayTextKeys.difference(declaredKeys);
  const withArrays = columns.filter(({ name, type }) => type === 'text' && arrayTextKeys.has(nameKey(name)));
  const untyped = new Set([...(before.untyped ?? []), ...withArrays.map(({ name }) => name)]);
  return { columns, paths, untyped, roles, converters: new Map(narrowed) };
}
