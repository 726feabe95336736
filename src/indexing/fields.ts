/** Finds the fields of a record by name or by path, and converts their values to those that can be stored. */

import { isObject } from '../api/options.js';
import { nameKey, shown } from './input.js';
import { parseExactly, printExactly } from './json-text.js';
import { nestedJson } from './nested.js';
import { option, setting } from './option-names.js';

export type Plain = string | number | boolean;
export type Field = readonly [name: string, value: unknown];

/** A fault of one row, which `skipBadRows` can pass over. */
export class BadRow extends Error {
  /** @param hint A remedy besides correcting or skipping the row. */
  constructor(
    problem: string,
    readonly hint = '',
  ) {
    super(problem);
  }
}

const STEP = /\.([^.[]+)|\["([^"]*)"\]/gy;

/** Splits `meta.loc["a b"]` into the field `meta` and the keys `loc` and `a b`. A plain name gives undefined. */
export function splitPath(name: string): { field: string; keys: string[] } | undefined {
  const start = name.search(/[.[]/);
  const steps = start > 0 ? [...name.slice(start).matchAll(STEP)] : [];
  if (steps.length === 0 || start + steps.map(([step]) => step).join('').length < name.length) return undefined;
  return { field: name.slice(0, start), keys: steps.map(([, bare, quoted]) => bare ?? quoted!) };
}

export function joinPath(field: string, keys: readonly string[]): string {
  return field + keys.map((key) => (/^[\p{L}_][\p{L}\p{N}_]*$/u.test(key) ? `.${key}` : `["${key}"]`)).join('');
}

/** A cell may hold an object as text. */
function opened(value: unknown): unknown {
  const json = nestedJson(value);
  return json === undefined ? value : parseExactly(json);
}

export function valueAt(value: unknown, keys: readonly string[]): unknown {
  return keys.reduce((inner, key) => (isObject(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined), value);
}

/** A copy of an object, with another value at a path that it has. */
export function withValueAt(object: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  return isObject(object) && Object.hasOwn(object, key)
    ? { ...object, [key]: withValueAt(object[key], rest, value) }
    : object;
}

/** The paths to the values inside a field, as far as three keys down. */
export function* leavesOf([name, value]: Field, depth = 0): Generator<Field> {
  const inner = depth === 0 ? opened(value) : value;
  if (!isObject(inner) || depth === 3 || ArrayBuffer.isView(inner) || inner instanceof Date) return yield [name, value];
  for (const key of Object.keys(inner).slice(0, 100)) yield* leavesOf([joinPath(name, [key]), inner[key]], depth + 1);
}

/** The fields of one record, by `nameKey`. A field whose own name has a dot comes before a path. */
export class Fields extends Map<string, Field> {
  holds(name: string): boolean {
    return this.has(nameKey(name)) || this.read(name) !== undefined;
  }

  read(name: string): unknown {
    const [field, path] = [this.get(nameKey(name)), splitPath(name)];
    return field || !path ? field?.[1] : valueAt(opened(this.get(nameKey(path.field))?.[1]), path.keys);
  }

  /** Reads a field and removes it, so that it does not become a column. A value at a path stays in its object. */
  take(name: string): unknown {
    const value = this.read(name);
    this.delete(nameKey(name));
    return value;
  }

  /** Like `take`, but also removes a value at a path. */
  extract(name: string): unknown {
    const path = this.has(nameKey(name)) ? undefined : splitPath(name);
    const value = this.take(name);
    const outer = path && value !== undefined && this.get(nameKey(path.field));
    if (outer) this.set(nameKey(path.field), [outer[0], withValueAt(opened(outer[1]), path.keys, undefined)]);
    return value;
  }
}

export function idOf(given: unknown): string {
  const isWhole = typeof given === 'bigint' || Number.isSafeInteger(given);
  const id = typeof given === 'string' || isWhole ? String(given) : undefined;
  if (id?.trim() && Buffer.from(id).toString() === id) return id;
  throw new BadRow(
    given == null || given === '' ? 'the row has no id' : `the id ${shown(given)} is neither text nor a whole number`,
    `To name another field, pass ${option('id')}, and to number the rows, ${setting('id', false)}.`,
  );
}

/** Converts a value to a string, number or boolean. An object or array becomes its JSON text. */
export function plain(name: string, value: unknown): Plain | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  if (typeof value === 'object' && !(value instanceof Date)) return printExactly(value);
  throw new BadRow(`${name} is ${shown(value)}, which cannot be stored`);
}

/** The strings in a value. Of an object with a `text` or `content`, such as a chat message, only that is taken. */
function stringsIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(stringsIn);
  if (isObject(value)) return stringsIn(value.text ?? value.content ?? Object.values(value));
  return value === null ? [] : [String(value)];
}

/** Joins the values of the text fields with blank lines. A list or an object gives its strings, and not its JSON. */
export function textOf(fields: readonly Field[]): string | null {
  const parts = fields.flatMap(([name, value]) => {
    const text = plain(name, value);
    if (text === undefined) return [];
    return typeof value === 'object' && !(value instanceof Date) ? stringsIn(parseExactly(String(text))) : String(text);
  });
  return parts.filter((part) => part.trim() !== '').join('\n\n') || null;
}
