/** Picks the reader for each input. A reader that needs a parser is loaded on first use. */

import { createReadStream, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { SqliteDriver } from '../../engines/sqlite/driver.js';
import { badInput, type Input, type RawRecord } from '../input.js';
import type { Note } from '../notes.js';
import { option, setting } from '../option-names.js';
import type { InputOptions } from '../options.js';
import { coverageOf, createIdMatcher, hasGiven, pathFrom } from '../origins.js';
import { readSettings } from '../store.js';
import { withoutFence } from './fence.js';
import { detectFormat, type Format, rowFormatOf } from './formats.js';
import { type LocalFile, TemporaryFiles } from './local-file.js';
import { normalizeIds } from './record-ids.js';
import { assertRequiredFields, type FieldSearch } from './required-fields.js';
import { readTable } from './table.js';
import { openText } from './text-file.js';

interface Reading {
  readonly database: SqliteDriver;
  /** The folder of the database. */
  readonly home: string;
  readonly options: InputOptions;
  readonly note: Note;
  readonly temporary: TemporaryFiles;
  readonly storedColumns: FieldSearch['storedColumns'];
}

export function pathOf(input: unknown): string {
  if (typeof input === 'string') return input;
  if (input instanceof URL && input.protocol === 'file:') return fileURLToPath(input);
  throw badInput('add', 'this is not the path of a file or folder', 'For records, use upsert([{ id, text }]).');
}

const isDocument = (format: Format | undefined): boolean => format === 'text' || format === 'markdown';

/** Checks the required fields when the first record is read. */
function addFieldCheck(input: Input, search: FieldSearch, options: InputOptions): Input {
  async function* readRecords(): AsyncGenerator<RawRecord> {
    let isChecked = false;
    for await (const record of input.records) {
      if (!isChecked && !record.problem) await assertRequiredFields(input, record, search, options);
      isChecked ||= !record.problem;
      yield record;
    }
  }
  return { ...input, records: readRecords() };
}

async function openTable(path: string, table: string, reading: Omit<Reading, 'temporary'>): Promise<Input> {
  const { database, home, options, note, storedColumns } = reading;
  const isOwn = resolve(path) === resolve(database.name);
  const origin = `table:${isOwn ? '' : pathFrom(home, path)}:${table.toLowerCase()}`;
  const noteGone = options.prune && hasGiven(database, origin) ? note : undefined;
  const rows = await readTable(isOwn ? database : path, table, noteGone);
  return addFieldCheck({ name: table, origin, form: 'values', mirrored: true, ...rows }, { storedColumns }, options);
}

interface RowReader extends Pick<Input, 'form' | 'delimiter'>, Pick<FieldSearch, 'jsonFile'> {
  readonly readRecords: (note: Note) => AsyncIterable<RawRecord>;
}

async function createRowReader(file: LocalFile, format: Format, { options, note }: Reading): Promise<RowReader> {
  if (format === 'parquet') {
    const { readParquet } = await import('./parquet.js');
    return { form: 'values', readRecords: (note) => readParquet(file, note) };
  }
  const { name } = file;
  const isCsv = format === 'csv' || format === 'tsv';
  const text = await withoutFence(
    name,
    await openText(file, options.encoding, note),
    isCsv && options.quotes !== false,
    note,
  );
  if (isCsv) return { form: 'cells', ...(await (await import('./csv.js')).readCsv(name, text, options, note)) };
  const { readJson } = await import('./json.js');
  return {
    form: 'values',
    jsonFile: text,
    readRecords: (note) => readJson(name, text, format === 'jsonl', options, note),
  };
}

async function openRows(file: LocalFile, format: Format, origin: string, reading: Reading): Promise<Input> {
  const { database, options, note, storedColumns } = reading;
  const { readRecords, jsonFile, ...layout } = await createRowReader(file, format, reading);
  const rereadRecords = (): AsyncIterable<RawRecord> => readRecords(() => undefined);
  const input = addFieldCheck(
    { name: file.name, origin, mirrored: options.prune ?? false, ...layout, records: readRecords(note) },
    { storedColumns, jsonFile, rereadRecords },
    options,
  );
  return { ...input, records: normalizeIds(input, rereadRecords, createIdMatcher(database, origin), options) };
}

function chunksAt(name: string, home: string, matches?: (inside: string) => boolean): Omit<Input, 'records'> {
  return {
    name,
    origin: `text:${pathFrom(home, name)}`,
    covers: coverageOf(name, home, matches),
    form: 'chunks',
    mirrored: true,
  };
}

async function openFile(name: string, reading: Reading): Promise<Input> {
  const { home, options, note, temporary } = reading;
  const file = await temporary.unpacked({ name, path: name });
  const format = await detectFormat(file, options, false);
  if (!isDocument(format)) return openRows(file, format, `file:${pathFrom(home, name)}`, reading);
  const { documentAt, readDocument } = await import('./documents.js');
  return {
    ...chunksAt(name, home),
    records: readDocument(documentAt(file, format === 'markdown', home), options, note),
  };
}

/** A stream has no path by which a later run could know it, so its records have no origin. */
async function openStream(name: string, stream: AsyncIterable<Buffer>, reading: Reading): Promise<Input> {
  const { options, note, temporary } = reading;
  const saved = await temporary.saved(name, stream);
  const file = await temporary.unpacked(saved);
  const format = await detectFormat(file, options, true);
  if (!isDocument(format)) return { ...(await openRows(file, format, '', reading)), label: saved.label };
  const { readDocument } = await import('./documents.js');
  const document = { ...file, isMarkdown: format === 'markdown', group: saved.label, origin: '', modified: new Date() };
  return { name, origin: '', form: 'chunks', mirrored: false, records: readDocument(document, options, note) };
}

/** A folder gives chunks, unless a glob has chosen only files of records. Each of those is then an input of its own. */
async function* openFolder(name: string, reading: Reading): AsyncGenerator<Input> {
  const { home, options, note } = reading;
  const selection = (await import('./directory.js')).selectFiles(name, options, note);
  const { files } = selection;
  const areRows = options.format ? !isDocument(options.format) : files.every(rowFormatOf);
  if (options.glob !== undefined && files.length > 0 && areRows) {
    for (const file of files)
      yield { ...(await openFile(file, { ...reading, storedColumns: undefined })), isInFolder: true };
    return;
  }
  const rows = options.format ? undefined : files.find(rowFormatOf);
  if (rows)
    note(`${rows} was cut into chunks as text. A glob gives records only if it matches nothing but files of records.`);
  const { readFolder } = await import('./documents.js');
  yield {
    ...chunksAt(name, home, selection.matches),
    isInFolder: true,
    records: readFolder(selection, home, options, note),
  };
}

async function* openPath(name: string, reading: Reading): AsyncGenerator<Input> {
  const { database, home, options } = reading;
  const isStandardInput = name === '-' || name === '/dev/stdin';
  const found = isStandardInput ? undefined : statSync(name, { throwIfNoEntry: false });
  if (isStandardInput || found?.isFIFO()) {
    if (options.prune)
      throw new AlgebraError('bad_option', `${setting('prune', true)} cannot tell which records came from a stream.`, {
        hint: 'Save the input to a file, and index that.',
      });
    yield await (found
      ? openStream(name, createReadStream(name), reading)
      : openStream('standard input', process.stdin, reading));
  } else if (found?.isDirectory()) yield* openFolder(name, reading);
  else if (found?.isFile()) yield await openFile(name, reading);
  else {
    const [chunks, origin] = [chunksAt(name, home), `file:${pathFrom(home, name)}`];
    if (found || !options.prune || !(hasGiven(database, chunks.origin) || hasGiven(database, origin)))
      throw badInput(
        name,
        'there is no such file or folder',
        name.includes('*')
          ? `Name the folder, and give the pattern with ${option('glob')}.`
          : `Check the path. If it is gone, ${setting('prune', true)} deletes the records that it gave.`,
      );
    yield { ...chunks, records: [] };
    yield { name, origin, form: 'values', mirrored: true, records: [] };
  }
}

/** Each input must be read to its end before the next is asked for, since its temporary files are then deleted. */
export async function* openInputs(
  paths: readonly string[],
  database: SqliteDriver,
  home: string,
  options: InputOptions,
  note: Note,
): AsyncGenerator<Input> {
  const storedColumns = paths.length > 1 ? undefined : readSettings(database).columns.map(({ name }) => name);
  const reading = { database, home, options, note, storedColumns };
  if (options.table !== undefined) {
    for (const path of paths.length > 0 ? paths : [database.name]) yield await openTable(path, options.table, reading);
    return;
  }
  if (paths.length === 0)
    throw badInput(
      'index',
      'there is nothing to read',
      `Name files or folders, - for standard input, or a table with ${option('table')}.`,
    );
  for (const path of paths) {
    using temporary = new TemporaryFiles(options.signal);
    yield* openPath(path, { ...reading, temporary });
  }
}
