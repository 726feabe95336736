/** Stores the fields from which each input's texts were made, so that `update` of such a field also changes the text. */
import { narrowIntegers, type SqliteDriver } from '../engines/sqlite/driver.js';
import { type Field, Fields, leavesOf, splitPath, textOf } from './fields.js';
import { badInput, type Input, nameKey, RESERVED } from './input.js';
import { parseExactly } from './json-text.js';
import { readMeta, writeMeta } from './meta.js';
import type { InputOptions } from './options.js';
import { readSettings, type StoredColumn } from './store.js';

const SEPARATOR = '\n\n';
const DEFAULT_FIELDS = JSON.stringify(['text']);

/** The part of a text that one field gave. It is null if the field had no value. */
type Part = readonly [name: string, text: string | null];

/** A row of `algebra_records`. */
export type RecordRow = Readonly<Record<string, unknown>> & {
  readonly id: string;
  readonly text: string | null;
  readonly algebra_origin: string | null;
};

/** Each value of the option `text` with which records of this origin were written. */
function readTextFields(database: SqliteDriver, origin: string): string[][] {
  return JSON.parse(String(readMeta(database, `text:${origin}`) ?? '[]'));
}

/** Call it in the transaction that writes records of these inputs. */
export function saveTextFields(database: SqliteDriver, inputs: Iterable<Input>, { text = 'text' }: InputOptions): void {
  const names = [text].flat();
  const json = JSON.stringify(names);
  for (const { origin, form } of inputs) {
    const stored = readTextFields(database, origin);
    if (form === 'chunks' || JSON.stringify(stored[0]) === json) continue;
    // Every call of upsert has the empty origin, so there the default must be told apart from a later option.
    if (json === DEFAULT_FIELDS && stored.length === 0 && origin !== '') continue;
    const others = stored.filter((fields) => JSON.stringify(fields) !== json);
    writeMeta(database, `text:${origin}`, JSON.stringify([names, ...others]));
  }
}

function toFields(entries: Iterable<Field>): Fields {
  return new Fields(Array.from(entries, (field) => [nameKey(field[0]), field]));
}

function decodeFields(row: RecordRow, columns: readonly StoredColumn[]): Fields {
  const cells = narrowIntegers({ ...row });
  return toFields(
    columns.map(({ name, type }) => {
      const isJson = (type === 'json' || type === 'list') && typeof cells[name] === 'string';
      return [name, isJson ? parseExactly(String(cells[name])) : cells[name]];
    }),
  );
}

/** A field with a reserved name is stored with a prefix. */
const toColumnName = (name: string): string => (RESERVED.test(nameKey(name)) ? `source_${nameKey(name)}` : name);

const hasPartAt = (text: string, offset: number, part: string): boolean =>
  text.startsWith(part, offset) &&
  (offset + part.length === text.length || text.startsWith(SEPARATOR, offset + part.length));

/** Splits the text into the parts that these fields gave. Undefined if it was not made from them. */
function splitText(
  row: RecordRow,
  names: readonly string[],
  stored: Fields,
  types: Map<string, unknown>,
): Part[] | undefined {
  const text = row.text ?? '';
  let offset = 0;
  const parts: Part[] = [];
  for (const name of names) {
    const column = toColumnName(name);
    let part = textOf([[name, stored.read(column)]]);
    // The field that gave the id has no column.
    if (!stored.holds(column) && !splitPath(name) && hasPartAt(text, offset, row.id)) part = row.id;
    else if (part !== null && !hasPartAt(text, offset, part)) {
      // A converted value, such as 2.50 or a date, keeps its input's spelling in the text.
      if ((types.get(nameKey(column)) ?? 'text') === 'text' || names.length === 1) return undefined;
      part = text.slice(offset).split(SEPARATOR, 1)[0]!;
    }
    parts.push([name, part]);
    if (part !== null) offset += part.length + SEPARATOR.length;
  }
  return offset === (row.text === null ? 0 : text.length + SEPARATOR.length) ? parts : undefined;
}

/** For a record whose fields were not stored: the fields, two or more, whose values make up exactly its text. */
function inferParts(text: string, stored: Fields): Part[] | undefined {
  const candidates = [...stored.values()]
    .flatMap((field) => [...leavesOf(field)])
    .flatMap((field) => {
      const part = textOf([field]);
      return part === null ? [] : [[field[0], part] as const];
    })
    .sort((a, b) => b[1].length - a[1].length);
  const parts: Part[] = [];
  for (let offset = 0; offset < text.length;) {
    const part = candidates.find((each) => !parts.includes(each) && hasPartAt(text, offset, each[1]));
    if (!part) return undefined;
    parts.push(part);
    offset += part[1].length + SEPARATOR.length;
  }
  return parts.length > 1 ? parts : undefined;
}

/** Adds the new text to a patch that changes a field from which the record's text was made. */
export function addDerivedText(
  database: SqliteDriver,
  row: RecordRow,
  patch: readonly Field[],
  place: string,
): readonly Field[] {
  const { columns, paths = [] } = readSettings(database);
  const types = new Map([...columns, ...paths].map(({ name, type }) => [nameKey(name), type]));
  const [stored, changes] = [decodeFields(row, columns), toFields(patch)];
  const fieldLists = readTextFields(database, row.algebra_origin ?? '');
  const toPatchName = (name: string): string => (changes.has(nameKey(name)) ? name : toColumnName(name));
  const isChanged = (name: string): boolean =>
    changes.has(nameKey(toPatchName(name))) || changes.has(nameKey(splitPath(name)?.field ?? name));

  const deriveText = (parts: readonly Part[]): string | null =>
    parts.some(([name]) => isChanged(name))
      ? textOf(parts.map(([name, part]) => [name, isChanged(name) ? changes.read(toPatchName(name)) : part]))
      : row.text;

  const splits = fieldLists.map((names) => splitText(row, names, stored, types)).filter((split) => split !== undefined);
  const candidates =
    splits.length > 0 ? splits : [inferParts(row.text ?? '', stored)].filter((split) => split !== undefined);
  const [derivedText, otherText] = new Set(candidates.map(deriveText));
  if (otherText !== undefined)
    throw badInput(
      place,
      `the text may have been made from ${splits.map((parts) => `[${parts.map(([name]) => name).join(', ')}]`).join(' or ')}, which give different new texts`,
      'Put the new text in the field text, or upsert the whole record.',
    );
  if (derivedText !== undefined) return derivedText === row.text ? patch : [...patch, ['text', derivedText]];

  // A field that gave the whole text has no column, so it is another name for the text.
  const aliases = fieldLists.flatMap((names) => (names.length === 1 && !splitPath(names[0]!) ? names : []));
  const alias = aliases.find((name) => changes.has(nameKey(name)) && stored.read(toColumnName(name)) == null);
  if (alias === undefined) return patch;
  if (new Set(aliases.map(nameKey)).size > 1)
    throw badInput(
      place,
      `${alias} gave the text of only some records, and it is unknown whether this is one of them`,
      'Put the new text in the field text, or upsert the whole record.',
    );
  const text = textOf([[alias, changes.read(alias)]]);
  const remainingFields = patch.filter(([name]) => nameKey(name) !== nameKey(alias) || stored.has(nameKey(alias)));
  return text === row.text ? remainingFields : [...remainingFields, ['text', text]];
}
