/** JSON Lines, a JSON array, or one object that holds the records. */

import { isObject } from '../../api/options.js';
import { messageOf } from '../../engines/engine.js';
import { type RawRecord, recordOf } from '../input.js';
import { OverLimit, parseExactly, withoutNonFinite } from '../json-text.js';
import { MAX_FIELDS } from '../limits.js';
import type { Note } from '../notes.js';
import type { InputOptions } from '../options.js';
import { contentFields, recordsIn } from './json-layouts.js';
import { readJsonValues, reportNonFinite } from './json-values.js';
import { headText, linesOf, type TextFile } from './text-file.js';

const finite = (text: string): number | null => (Number.isFinite(Number(text)) ? Number(text) : null);

/** How to read each of the objects with one key in which MongoDB's Extended JSON wraps a value. */
const MONGODB: Readonly<Record<string, (text: string) => unknown>> = {
  $oid: String,
  $uuid: String,
  $date: (text) => (/^-?\d+$/.test(text) ? new Date(Number(text)) : text),
  $numberInt: finite,
  $numberLong: (text) => (/^-?\d+$/.test(text) ? BigInt(text) : text),
  $numberDouble: finite,
  $numberDecimal: finite,
};

function withoutMongoWrappers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutMongoWrappers);
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(([key, inner]) => [key, withoutMongoWrappers(inner)] as const);
  const [key = '', inner] = entries[0] ?? [];
  const isWrapper = entries.length === 1 && Object.hasOwn(MONGODB, key) && typeof inner !== 'object';
  return isWrapper ? MONGODB[key]!(String(inner)) : Object.fromEntries(entries);
}

function parseLine(text: string, place: string, note: Note): unknown {
  try {
    return parseExactly(text);
  } catch (error) {
    if (error instanceof OverLimit || !/NaN|Infinity/.test(text)) throw error;
    const value = parseExactly(withoutNonFinite(text));
    reportNonFinite(place, note);
    return value;
  }
}

interface ParsedRecord {
  readonly record: RawRecord;
  readonly value?: unknown;
  readonly isArrayItem?: boolean;
}

async function* parseLines(path: string, file: TextFile, note: Note): AsyncGenerator<ParsedRecord> {
  for await (const { line, text } of linesOf(path, file)) {
    if (text.trim() === '') continue;
    const place = `${path}, line ${line}`;
    try {
      const parsed = parseLine(text.trim(), place, note);
      const value = /"\$(?:oid|uuid|date|number)/.test(text) ? withoutMongoWrappers(parsed) : parsed;
      yield { record: recordOf(place, value), value };
    } catch (error) {
      const problem = error instanceof OverLimit ? error.message : `this is not JSON (${messageOf(error)})`;
      yield { record: { place, fields: [], problem } };
    }
  }
}

async function* parseValues(
  path: string,
  file: TextFile,
  options: InputOptions,
  note: Note,
): AsyncGenerator<ParsedRecord> {
  for await (const item of readJsonValues(path, file, contentFields(options), note)) {
    const value = item.hasDollarKey ? withoutMongoWrappers(item.value) : item.value;
    yield { record: recordOf(`${path}, line ${item.line}`, value), value, isArrayItem: item.isArrayItem };
  }
}

export async function* readJson(
  path: string,
  file: TextFile,
  isNamedJsonLines: boolean,
  options: InputOptions,
  note: Note,
): AsyncGenerator<RawRecord> {
  // A .jsonl file may hold an array or an object that spans several lines, and a .json file may hold JSON Lines.
  const head = await headText(file, 2 ** 16);
  const hasLines = isNamedJsonLines
    ? !/^\s*(?:\[|\{[ \t]*\n)/.test(head)
    : /^\s*\{[^\n]*\}[ \t]*\n\s*\{[^\n]*\}[ \t]*\n/.test(head);
  // Hold back the first object. If nothing follows it, it may hold the records.
  let [count, held]: [number, ParsedRecord?] = [0];
  for await (const next of hasLines ? parseLines(path, file, note) : parseValues(path, file, options, note)) {
    if (held) yield held.record;
    held = count++ === 0 && !next.isArrayItem ? next : undefined;
    if (!held) yield next.record;
  }
  if (!held) return;
  const { record, value } = held;
  // Only records by id can have more keys than a record has fields. Any other such object is refused without a search.
  const mayHold = record.fields.length <= MAX_FIELDS || record.fields.every(([, inner]) => isObject(inner));
  yield* (mayHold && isObject(value) && recordsIn(path, value, options, note)) || [record];
}
