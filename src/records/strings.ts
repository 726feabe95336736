/** The strings in an array's records. Unlike a cell of a file, a string is parsed only if an option asks for that. */

import { tryParseJson } from '../../compiler/values/json.js';
import type { Cell } from '../engines/memory/cells.js';
import { splitPath } from '../indexing/fields.js';
import { badInput, nameKey, shown } from '../indexing/input.js';
import type { Note } from '../indexing/notes.js';
import { typeSetting } from '../indexing/option-names.js';
import type { FieldType } from '../indexing/options.js';
import type { Profile } from '../indexing/profile.js';
import { readDate } from '../indexing/spellings.js';
import type { StoredColumn } from '../indexing/store.js';
import type { RecordsOptions } from './options.js';

interface Example {
  readonly place: string;
  readonly value: string;
}

const ISO_TIME = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?)?$/;

const isIsoTime = (value: string): boolean => ISO_TIME.test(value) && readDate(value, 'dmy') !== undefined;

export class Strings {
  /** The keys of the columns whose strings the options ask to have parsed. */
  private readonly parsed: ReadonlySet<string>;
  /** For each other column, its first string, and the first that is not an ISO 8601 time. */
  private readonly seen = new Map<string, { first: Example; notTime?: Example }>();
  /** The keys of the columns in which some string is a JSON array. */
  readonly arrayTextKeys = new Set<string>();

  constructor({ types = {}, time }: Pick<RecordsOptions, 'types' | 'time'>) {
    const asked = [...Object.keys(types).filter((name) => types[name] !== 'text'), time ?? []].flat();
    const keys = asked.flatMap((name) => [name, splitPath(name)?.field ?? name]).map(nameKey);
    this.parsed = new Set(
      keys.flatMap((key) => [key, key.replace(/^(?=(?:id|text|score|rank|breakdown)$)/, 'source_')]),
    );
  }

  /** Records a string, and returns true, unless the options ask to have it parsed. */
  keep(key: string, value: string, place: string): boolean {
    if (this.parsed.has(key)) return false;
    const seen = this.seen.get(key) ?? { first: { place, value } };
    if (!seen.notTime && !isIsoTime(value)) seen.notTime = { place, value };
    if (value.startsWith('[') && tryParseJson(value)) this.arrayTextKeys.add(key);
    this.seen.set(key, seen);
    return true;
  }

  /**
   * The type of a new column if its strings decide it, or else null.
   * @param others The profile of its values that are not strings.
   */
  typeOf(key: string, name: string, others: Profile, note: Note): FieldType | null {
    const { first, notTime } = this.seen.get(key) ?? {};
    if (!first || others.nestedType) return null;
    if (others.count > 0 && !notTime && others.suggests('time', undefined)) return null;
    const start = `${first.place}: ${name} holds the string ${shown(first.value)}`;
    if (others.count > 0)
      note(`${start}, so its other values are stored as text too. The option types can give it another type.`);
    else if (!notTime) note(`${start}, and is stored as text. ${typeSetting(name, 'time')} reads its values as dates.`);
    return 'text';
  }

  /** The function that gives the cell for a string. It throws if the column cannot hold one of them. */
  converter({ name, type }: StoredColumn, note: Note): (value: string) => Cell {
    const { first, notTime } = this.seen.get(nameKey(name)) ?? {};
    if (!first || type === 'text') return String;
    if (type === 'json') return (value) => JSON.stringify(value);
    const start = `${first.place}: ${name} is a ${type}, so the string ${shown(first.value)} was read as`;
    if (type === 'list') {
      note(`${start} a list of one.`);
      return (value) => JSON.stringify([value]);
    }
    if (type === 'time' && !notTime) {
      note(`${start} a date.`);
      return (value) => readDate(value, 'dmy')!;
    }
    const { place, value } = type === 'time' ? notTime! : first;
    throw badInput(
      place,
      `${name} is the string ${shown(value)}, and the column has the type ${type}`,
      `Correct it, or make the corpus with ${typeSetting(name, 'text')} to keep strings, or ${typeSetting(name, type!)} to parse them.`,
    );
  }
}
