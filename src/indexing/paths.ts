/** Gives types to values inside JSON columns, where `--type` or a role names a path such as `metadata.created`. */
import { AlgebraError, suggest } from '../../dsl/errors/errors.js';
import { inferType, type Observed } from './column-type.js';
import { joinPath, type Plain, plain, splitPath, valueAt, withValueAt } from './fields.js';
import { nameKey } from './input.js';
import { parseExactly, printExactly } from './json-text.js';
import { namesIn } from './missing-fields.js';
import { nestedJson } from './nested.js';
import type { Note } from './notes.js';
import type { FieldType, InputOptions } from './options.js';
import { type Cell, Profile } from './profile.js';
import type { Observations } from './spool.js';
import type { StoredColumn } from './store.js';

export interface Path {
  /** The path as the contract writes it. */
  readonly name: string;
  readonly column: string;
  readonly keys: readonly string[];
}

export interface TypedPaths {
  /** Every path that has a type, in this run or from an earlier one. */
  readonly typed: readonly StoredColumn[];
  /** Converts the values at those paths, in one cell of one input. */
  readonly convert: (inputIndex: number, column: string, cell: Cell) => Cell;
}

/** The path that a name stands for, unless it is the name of a column or starts with none. */
export function pathIn(columns: readonly Pick<StoredColumn, 'name'>[], name: string): Path | undefined {
  const named = (wanted: string): string | undefined =>
    columns.find((each) => nameKey(each.name) === nameKey(wanted))?.name;
  const path = named(name) ? undefined : splitPath(name);
  const column = path && named(path.field);
  return path && column ? { name: joinPath(column, path.keys), column, keys: path.keys } : undefined;
}

/** For each path, the profile of its values in each input. */
function profilesOf(paths: readonly Path[], spool: Observations, options: InputOptions): Profile[][] {
  const profiles = paths.map(({ name }) => spool.inputs.map(({ input }) => new Profile(name, input, options)));
  for (const batch of paths.length > 0 ? spool.batches(1024) : []) {
    for (const { fields, inputIndex, place } of batch) {
      const values = new Map<string, Plain>(JSON.parse(fields));
      for (const [i, { name, column, keys }] of paths.entries()) {
        const given = valueAt(parseExactly(nestedJson(values.get(nameKey(column))) ?? 'null'), keys);
        const value = plain(name, given);
        if (value !== undefined) profiles[i]![inputIndex]!.observe(value, place, given);
      }
    }
  }
  return profiles;
}

function jsonValueOf(cell: Cell, type: FieldType): unknown {
  if (cell === null) return null;
  return type === 'boolean' ? cell === 1n : type === 'list' || type === 'json' ? parseExactly(String(cell)) : cell;
}

export function typePaths(
  spool: Observations,
  columns: readonly StoredColumn[],
  stored: readonly StoredColumn[],
  options: InputOptions,
  note: Note,
): TypedPaths {
  const asked = new Map(Object.entries(options.types ?? {}).map(([name, type]) => [pathIn(columns, name)?.name, type]));
  const named = [...Object.keys(options.types ?? {}), options.time, options.group, options.position];
  const found = [...stored.map(({ name }) => name), ...named].flatMap((name) => (name && pathIn(columns, name)) || []);
  const paths = [...new Map(found.map((path) => [path.name, path])).values()];
  const profiles = profilesOf(paths, spool, options);

  const typed = paths.map(({ name }, i) => {
    const seen: Observed[] = spool.inputs
      .map(({ input }, j) => ({ input, profile: profiles[i]![j]!, decimal: undefined }))
      .filter(({ profile }) => profile.count > 0);
    const before = stored.find((each) => each.name === name);
    if (!before && seen.length === 0) {
      const names = spool.inputs.flatMap(({ first }) => (first ? namesIn(first) : []));
      throw new AlgebraError('bad_option', `No record has a value at ${name}.`, {
        hint: suggest(name, names, 'fields'),
      });
    }
    const type = asked.get(name) ?? inferType(before ?? { name, type: null }, seen, note)!;
    if (type !== 'time' && name === pathIn(columns, options.time ?? '')?.name)
      for (const { profile } of seen) profile.assertReadableAsEpoch();
    return { name, type };
  });
  const converters = typed.map(({ name, type }, i) =>
    profiles[i]!.map((profile) => profile.converter(type, undefined, asked.has(name), note)),
  );

  function convert(inputIndex: number, column: string, cell: Cell): Cell {
    const json = paths.some((path) => path.column === column) ? nestedJson(cell) : undefined;
    if (json === undefined) return cell;
    const converted = paths.reduce((object, path, i) => {
      const value = path.column === column ? plain(path.name, valueAt(object, path.keys)) : undefined;
      if (value === undefined) return object;
      return withValueAt(object, path.keys, jsonValueOf(converters[i]![inputIndex]!(value), typed[i]!.type));
    }, parseExactly(json));
    return printExactly(converted);
  }
  return { typed, convert };
}
