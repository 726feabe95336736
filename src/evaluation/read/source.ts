/** Queries and judgements come from a file or from values in memory. This turns either into text or records. */
import { createReadStream, statSync } from 'node:fs';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { messageOf } from '../../engines/engine.js';
import { badInput, shown } from '../../indexing/input.js';
import { parseExactly } from '../../indexing/json-text.js';
import type { Note } from '../../indexing/notes.js';
import { TemporaryFiles } from '../../indexing/read/local-file.js';
import { isIntegerId, isRoundedId, parseFloatId, ROUNDED_ID_HINT } from '../../indexing/read/numeric-ids.js';
import { openText } from '../../indexing/read/text-file.js';
import { type ColumnNames, positionsOf } from './table.js';

/** A JSON object, or an object in memory, and where to say that it is. */
export interface Entries {
  readonly place: string;
  readonly fields: readonly (readonly [name: string, value: unknown])[];
}

export interface ReadOptions {
  readonly encoding: string | undefined;
  readonly note: Note;
}

/** Comments, which trec_eval allows, and the fence around a block that was copied from Markdown. */
const NOT_DATA = /^(?:(?:#|\/\/)(?: .*)?|```\w* *)$/gm;

async function readText(path: string, { encoding, note }: ReadOptions): Promise<string> {
  using temporary = new TemporaryFiles(undefined);
  try {
    // The encoding is detected in a pass of its own, and a pipe can be read only once.
    const file = statSync(path).isFile() ? { name: path, path } : await temporary.saved(path, createReadStream(path));
    let text = '';
    for await (const piece of (await openText(await temporary.unpacked(file), encoding, note))()) text += piece;
    // A file that was joined from several has several byte-order marks, and one from DOS ends with Ctrl-Z.
    return text
      .replaceAll('\ufeff', '')
      .replace(/\cZ\s*$/, '')
      .replace(NOT_DATA, '');
  } catch (cause) {
    if (cause instanceof AlgebraError) throw cause;
    const hint = 'Check the path and the permissions.';
    throw new AlgebraError('cannot_open', `${path} could not be read: ${messageOf(cause)}`, { hint, cause });
  }
}

/** The entries of an object or a Map, or undefined for any other value. */
export function entriesOf(value: unknown): [string, unknown][] | undefined {
  if (value instanceof Map) return Array.from(value, ([key, each]) => [String(key), each]);
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.entries(value) : undefined;
}

function recordOf(place: string, value: unknown): Entries {
  const fields = entriesOf(value);
  if (fields) return { place, fields };
  throw badInput(place, 'this is not an object', 'Give an object keyed by query id, or a list of objects.');
}

function recordsIn(name: string, value: unknown): Entries[] {
  return Array.isArray(value)
    ? value.map((item, i) => recordOf(`${name}, item ${i + 1}`, item))
    : [recordOf(name, value)];
}

function parseJson(place: string, text: string): unknown {
  try {
    return parseExactly(text);
  } catch (error) {
    throw badInput(place, `this cannot be read as JSON (${messageOf(error)})`, 'Correct it.');
  }
}

/** The records of a value or of a JSON or JSON Lines file, or the text of any other file. */
export async function readSource(option: string, given: unknown, options: ReadOptions): Promise<Entries[] | string> {
  if (typeof given !== 'string') return recordsIn(`The option ${option}`, given);
  const text = await readText(given, options);
  if (!/^\s*(?:\{|\[\s*[{\]])/.test(text)) return text;
  const hasLines = /^\s*\{.*\}\s*\n\s*\{/.test(text);
  if (!hasLines) return recordsIn(given, parseJson(given, text));
  return text.split('\n').flatMap((line, i) => {
    const place = `${given}, line ${i + 1}`;
    return line.trim() === '' ? [] : recordOf(place, parseJson(place, line));
  });
}

/** The value of each role that a record has a field for. */
export function valuesOf<Role extends string>(
  { fields }: Entries,
  names: ColumnNames<Role>,
): Partial<Record<Role, unknown>> {
  const positions: [string, number][] = Object.entries(
    positionsOf(
      fields.map(([name]) => name),
      names,
    ) as Record<string, number>,
  );
  return Object.fromEntries(positions.map(([role, at]) => [role, fields[at]![1]])) as Partial<Record<Role, unknown>>;
}

/** An id as text, since `12` in one file must match `"12"` in another. */
export function idFrom(place: string, what: string, value: unknown): string {
  if (isRoundedId(value))
    throw badInput(place, `the ${what} ${shown(value)} has lost digits as a floating-point number`, ROUNDED_ID_HINT);
  const id = ['string', 'number', 'bigint'].includes(typeof value) ? String(value).trim() : undefined;
  if (id) return id;
  const problem = value == null || id === '' ? `there is no ${what}` : `${shown(value)} cannot be a ${what}`;
  throw badInput(place, problem, 'An id is a text or a number.');
}

/** Returns a function that turns the id `1.0` into `1` if every id of `column` is an integer, and otherwise keeps it. */
export function createIdNormalizer(column: readonly unknown[]): (id: string) => string {
  const hasIntegerIds = column.every((id) => isIntegerId(String(id).trim()));
  return (id) => (hasIntegerIds ? (parseFloatId(id) ?? id) : id);
}
