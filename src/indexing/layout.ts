/** Decides the type of each column, and which columns play the roles. */

import { AlgebraError, excerpt, suggest } from '../../dsl/errors/errors.js';
import { inferType, mayBecome } from './column-type.js';
import { declaredConverter } from './declared-values.js';
import type { Plain } from './fields.js';
import { ID_FIELDS, nameKey } from './input.js';
import type { Note } from './notes.js';
import { openingOption, setting, typeSetting } from './option-names.js';
import type { FieldType, InputOptions } from './options.js';
import { pathIn, typePaths } from './paths.js';
import type { Cell, Profile } from './profile.js';
import type { Observations } from './spool.js';
import type { Settings, StoredColumn } from './store.js';

export interface Layout extends Pick<Settings, 'columns' | 'roles'> {
  readonly paths: readonly StoredColumn[];
  /** For each input and field, the function that converts a value to the type of its column. */
  readonly converters: readonly ReadonlyMap<string, (value: Plain) => Cell>[];
}

function columnFor(columns: readonly StoredColumn[], name: string, namedBy: string): StoredColumn {
  const column = [nameKey(name), `source_${nameKey(name)}`]
    .map((key) => columns.find((each) => nameKey(each.name) === key))
    .find(Boolean);
  if (column) return column;
  throw new AlgebraError('bad_option', `${namedBy} names ${name}, and there is no such field.`, {
    hint: suggest(
      name,
      columns.map((each) => each.name),
      'fields',
    ),
  });
}

/** The decimal mark that an input's unambiguous fields agree on. */
function decimalOf(profiles: ReadonlyMap<string, Profile>): InputOptions['decimal'] {
  const marks = new Set([...profiles.values()].flatMap((profile) => profile.decimal ?? []));
  return marks.size === 1 ? [...marks][0] : undefined;
}

export function layOut(spool: Observations, stored: Settings, options: InputOptions, note: Note): Layout {
  const isNew = (key: string): boolean => !stored.columns.some(({ name }) => nameKey(name) === key);
  const { declared } = spool;
  const names = new Map([...spool.names, ...Array.from(declared, ([key, { name }]) => [key, name] as const)]);
  const before = [
    ...stored.columns,
    ...[...names].flatMap(([key, name]) => (isNew(key) ? [{ name, type: null }] : [])),
  ];
  // The type text on the id keeps `1.0` as it is written. The id has no column among these.
  const idKeys = options.id ? [nameKey(options.id)] : ID_FIELDS;
  const isIdType = (key: string, type: FieldType): boolean =>
    type === 'text' &&
    idKeys.includes(key) &&
    !before.some(({ name }) => [key, `source_${key}`].includes(nameKey(name)));
  const forced = new Map(
    Object.entries(options.types ?? {}).flatMap(([name, type]) =>
      pathIn(before, name) || isIdType(nameKey(name), type)
        ? []
        : [[columnFor(before, name, openingOption('types')), type]],
    ),
  );
  for (const column of before) {
    const [field, asked] = [declared.get(nameKey(column.name)), forced.get(column)];
    if (field && asked && asked !== field.type)
      throw new AlgebraError('bad_option', `${column.name} is declared as ${field.type}, and cannot become ${asked}.`, {
        hint: 'Leave it out of the option types, or out of the option fields.',
      });
    if (field) forced.set(column, field.type);
    else if (declared.size > 0 && isNew(nameKey(column.name)))
      note(`The option fields does not declare ${column.name}, so it is a new column whose type is inferred.`);
  }
  const decimals = spool.inputs.map(({ profiles }) => decimalOf(profiles));

  function typeOf(column: StoredColumn): FieldType | null {
    const seen = spool.inputs.flatMap(({ profiles, input }, i) => {
      const profile = profiles.get(nameKey(column.name));
      return profile && profile.count > 0 ? [{ profile, input, decimal: decimals[i] }] : [];
    });
    const wanted = forced.get(column);
    if (wanted && column.type && !mayBecome(column.type, wanted)) {
      throw new AlgebraError('bad_option', `${column.name} is stored as ${column.type}, and cannot become ${wanted}.`, {
        hint: 'Index into a new database.',
      });
    }
    return wanted ?? inferType(column, seen, note);
  }

  const columns = before.map((column) => ({ name: column.name, type: typeOf(column) }));
  const paths = typePaths(spool, columns, stored.paths ?? [], options, note);
  const converters = spool.inputs.map(({ input, profiles }, i) => {
    const convert = (key: string, profile: Profile): ((value: Plain) => Cell) => {
      const { name, type } = columnFor(columns, key, '');
      const field = input.isFromCode ? declared.get(key) : undefined;
      const toCell = field
        ? declaredConverter(field)
        : profile.converter(type ?? 'text', decimals[i], forced.has(columnFor(before, key, '')), note);
      return (value) => paths.convert(i, name, toCell(value));
    };
    return new Map(Array.from(profiles, ([key, profile]) => [key, convert(key, profile)]));
  });
  const awkward = columns.filter(({ name }) => isNew(nameKey(name)) && !/^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name));
  if (awkward.length > 0)
    note(
      `In a program, write ${awkward.length > 1 ? 'these columns' : 'this column'} in backquotes: ${excerpt(awkward.map(({ name }) => `\`${name}\``).join(', '), 400)}.`,
    );
  const roles = rolesOf(columns, paths.typed, stored.roles, options, note);
  const timeColumn = columns.find(({ name }) => name === roles.time);
  if (timeColumn && timeColumn.type !== 'time')
    for (const { profiles } of spool.inputs) profiles.get(nameKey(timeColumn.name))?.assertReadableAsEpoch();
  for (const role of CHOSEN_ROLES) {
    const field = declared.get(role);
    if (field?.name !== role || roles[role] === role || options[role] !== undefined || !spool.names.has(role)) continue;
    if (!(role === 'time' ? field.type === 'time' : canPlay(role, field))) continue;
    const message = `${roles[role]} keeps the role ${role}, although a field is named ${role}.`;
    const hint = `To move the role, call upsert([], { ${setting(role, role)} }).`;
    const roleKey = nameKey(pathIn(columns, roles[role] ?? '')?.column ?? roles[role] ?? '');
    // A patch may be copying the old field's values to the new one.
    if (declared.has(roleKey) || spool.names.has(roleKey) || spool.inputs[0]?.input.patch) note(`${message} ${hint}`);
    else
      throw new AlgebraError('bad_option', `${message} These records have no ${roles[role]}.`, {
        hint: `${hint} To keep it, declare ${roles[role]} in the option fields.`,
      });
  }
  for (const { input, profiles } of spool.inputs) {
    const times = columns.filter(
      ({ name, type }) => (type === 'time' || name === roles.time) && profiles.get(nameKey(name))?.count,
    );
    if (times[0] && !pathIn(columns, roles.time ?? '') && !times.some(({ name }) => name === roles.time))
      note(
        `recent and decay count from ${roles.time}, which ${input.name} lacks. To use its ${times[0].name}, pass ${setting('time', times[0].name)}.`,
      );
  }
  return { columns, paths: paths.typed, converters, roles };
}

export const CHOSEN_ROLES = ['time', 'group', 'position'] as const;

const ROLE_TYPES = {
  time: ['time', 'integer', 'number'],
  group: ['text', 'integer', 'number', 'time', 'boolean'],
  position: ['integer', 'number'],
} as const;

export function canPlay(role: keyof typeof ROLE_TYPES, { type }: StoredColumn): boolean {
  return ROLE_TYPES[role].some((each) => each === type);
}

export function rolesOf(
  columns: readonly StoredColumn[],
  paths: readonly StoredColumn[],
  stored: Settings['roles'],
  options: InputOptions,
  note: Note,
): Settings['roles'] {
  const roles: Record<string, string | undefined> = {};
  for (const role of CHOSEN_ROLES) {
    const fits = (column: StoredColumn): boolean => canPlay(role, column);
    const pathCalled = (name: string | undefined): StoredColumn | undefined => {
      const path = pathIn(columns, name ?? '');
      return path && (paths.find((each) => each.name === path.name) ?? { name: path.name, type: null });
    };
    const named =
      options[role] === undefined
        ? undefined
        : (pathCalled(options[role]) ?? columnFor(columns, options[role], openingOption(role)));
    if (named?.type && !fits(named)) {
      throw new AlgebraError('bad_option', `${openingOption(role)} names ${named.name}, which holds ${named.type}.`, {
        hint: `Pass ${typeSetting(named.name, ROLE_TYPES[role][0])} to see the first value that does not fit.`,
      });
    }
    // A numeric column named time may hold durations, so it gets the role only if --time names it.
    const usable = columns.filter((column) => (role === 'time' ? column.type === 'time' : fits(column)));
    const kept = pathCalled(stored[role]) ?? columns.find((column) => column.name === stored[role] && fits(column));
    const chosen =
      named ?? kept ?? usable.find(({ name }) => name === role) ?? (role === 'time' ? usable[0] : undefined);
    if (role === 'time' && !named && !kept && usable.length > 1)
      note(
        `recent and decay count from ${chosen?.name}. ${openingOption('time')} picks another of ${usable.map(({ name }) => name).join(', ')}.`,
      );
    if (role === 'time' && named && named.type !== 'time')
      note(
        `${named.name} holds numbers, which recent and decay read as epoch times, or as dates if they look like 20260109.`,
      );
    if (chosen) roles[role] = chosen.name;
  }
  return roles;
}
