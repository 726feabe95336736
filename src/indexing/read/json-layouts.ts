/** The records of a JSON file that is a single object: a wrapper around a list, or a table as pandas and others write it. */

import { isObject } from '../../api/options.js';
import { splitPath } from '../fields.js';
import { ID_FIELDS, nameKey, type RawRecord, recordOf, VECTOR_FIELDS } from '../input.js';
import type { Note } from '../notes.js';
import type { InputOptions } from '../options.js';

type Whole = Record<string, unknown>;

/** Returns a test of whether a key is one of these fields, or the start of one of these paths. */
function oneOf(names: readonly string[]): (key: string) => boolean {
  const keys = names.flatMap((name) => [name, splitPath(name)?.field ?? name]).map(nameKey);
  return (key) => keys.includes(nameKey(key));
}

export const contentFields = ({ text, vector }: InputOptions): ((key: string) => boolean) =>
  oneOf([text ?? 'text', vector || VECTOR_FIELDS].flat());

const idFields = ({ id }: InputOptions): ((key: string) => boolean) => oneOf(id ? [id] : ID_FIELDS);

/** `{ columns: [...], data: [[...], ...] }`, which is pandas' `split`. */
function fromRows(path: string, { columns, data, index }: Whole): RawRecord[] | undefined {
  if (!Array.isArray(columns) || !Array.isArray(data) || !data.every(Array.isArray) || columns.some(isObject))
    return undefined;
  return data.map((row, i) => ({
    place: `${path}, item ${i + 1} of data`,
    fields: columns.map((name, j) => [String(name), row[j]]),
    ...(Array.isArray(index) && { key: index[i] }),
    ...(row.length !== columns.length && {
      problem: `the row has ${row.length} cells, and there are ${columns.length} columns`,
    }),
  }));
}

/** `{ id: [1, 2], text: ['a', 'b'] }`. A record's id is never a list, so this cannot be one record. */
function fromLists(path: string, whole: Whole, options: InputOptions, note: Note): RawRecord[] | undefined {
  const entries = Object.entries(whole);
  const [isId, isContent] = [idFields(options), contentFields(options)];
  const ids = entries.find(([name]) => isId(name))?.[1];
  if (!Array.isArray(ids) || ids.some(isObject)) return undefined;
  const isColumn = (entry: [string, unknown]): entry is [string, unknown[]] =>
    Array.isArray(entry[1]) && entry[1].length === ids.length;
  const columns = entries.filter(isColumn);
  if (!columns.some(([name]) => isContent(name)) && entries.length > columns.length && !options.id) return undefined;
  const others = entries.filter((entry) => !isColumn(entry) && entry[1] !== null).map(([name]) => name);
  if (others.length > 0) note(`${path}: ${others.join(', ')} did not have a value for each id, and was left out.`);
  return ids.map((_, i) => ({
    place: `${path}, item ${i + 1}`,
    fields: columns.map(([name, values]) => [name, values[i]]),
  }));
}

/** An object of objects. It is either pandas' default, `{ text: { 0: 'a' } }`, or records by id, `{ 0: { text: 'a' } }`. */
function fromObjects(path: string, whole: Whole, options: InputOptions, note: Note): RawRecord[] | undefined {
  const entries = Object.entries(whole);
  if (!entries[0] || !entries.every((entry): entry is [string, Whole] => isObject(entry[1]))) return undefined;
  const [isId, isContent] = [idFields(options), contentFields(options)];
  const isField = (name: string): boolean => isId(name) || isContent(name);
  const inner = [...new Set(entries.flatMap(([, values]) => Object.keys(values)))];
  // Columns share their keys, though a writer may leave out those of empty cells.
  const first = entries[0][1];
  const areAlike = entries.every(
    ([, values]) => Object.keys(values).length === 0 || Object.keys(values).some((key) => Object.hasOwn(first, key)),
  );
  const isByColumn =
    areAlike &&
    !inner.some(isContent) &&
    (entries.some(([name]) => isField(name)) || inner.every((key) => /^\d+$/.test(key)));
  if (isByColumn) {
    note(`${path}: each of its objects was read as a column, as pandas writes them.`);
    return inner.map((key) => ({
      place: `${path}, row ${key}`,
      key,
      fields: entries.map(([name, values]) => [name, values[key]]),
    }));
  }
  if (entries.some(([name]) => isField(name))) return undefined;
  note(`${path}: each of its objects was read as a record.`);
  return entries.map(([key, value]) => ({ ...recordOf(`${path}, item ${key}`, value), key }));
}

/** An object with no text of its own, and one list of objects. */
function fromWrapper(path: string, whole: Whole, options: InputOptions, note: Note): RawRecord[] | undefined {
  const entries = Object.entries(whole);
  const [list, ...others] = entries.filter(([, value]) => Array.isArray(value) && typeof value[0] === 'object');
  const isContent = contentFields(options);
  if (!list || others.length > 0 || entries.some(([name]) => name !== list[0] && isContent(name))) return undefined;
  // A text may itself be a list of objects, such as the messages of a chat.
  if (entries.some(([name]) => idFields(options)(name)) && oneOf([options.text ?? 'text'].flat())(list[0]))
    return undefined;
  if (entries.length > 1)
    note(`${path}: the records are those in ${list[0]}, and what stands beside that was left out.`);
  return (list[1] as unknown[]).map((item, i) => recordOf(`${path}, item ${i + 1} of ${list[0]}`, item));
}

/** The records that the object holds, or undefined if it is itself a record. */
export function recordsIn(path: string, whole: Whole, options: InputOptions, note: Note): RawRecord[] | undefined {
  return (
    fromRows(path, whole) ??
    fromLists(path, whole, options, note) ??
    fromWrapper(path, whole, options, note) ??
    fromObjects(path, whole, options, note)
  );
}
