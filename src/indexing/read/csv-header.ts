/** Finds the delimiter and the header of a CSV or TSV file. */
import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { splitPath } from '../fields.js';
import { ID_FIELDS, nameKey, VECTOR_FIELDS } from '../input.js';
import { MAX_RECORD_CHARACTERS } from '../limits.js';
import type { InputOptions } from '../options.js';
import { readDate, readNumber } from '../spellings.js';
import { headText, type TextFile } from './text-file.js';

export interface Header {
  readonly delimiter: string;
  /** The line of the header, or of the first row if there is no header. */
  readonly line: number;
  /** Whether that line is a header. */
  readonly isPresent: boolean;
  /** The names of the columns, if they do not come from the file. */
  readonly names?: readonly string[] | undefined;
  /** True if a title or other text stands above that line. */
  readonly hasPreamble: boolean;
  /** True if `columns` alone makes the first row a record, though it looks like a header. */
  readonly resemblesHeader: boolean;
}

/** A row that starts on a line of the file's head. */
interface Candidate {
  readonly delimiter: string;
  readonly line: number;
  readonly cells: readonly string[];
}

const DELIMITERS = [',', ';', '\t', '|'];
/** A header is looked for among this many lines. */
const HEAD_LINES = 50;
/** A spreadsheet may pad its rows to 16,384 cells. Delimiters past this many are not split on, which bounds memory. */
const MAX_CELLS = 20_000;

export const dialect = (delimiter: string, { quotes = true }: InputOptions): Options => ({
  delimiter,
  quote: quotes,
  record_delimiter: '\n',
  relax_column_count: true,
  relax_quotes: true,
  ltrim: delimiter !== '\t' && delimiter !== ' ',
  max_record_size: MAX_RECORD_CHARACTERS,
  ignore_last_delimiters: MAX_CELLS,
});

/** Spreadsheets keep leading zeros by writing ="007". */
export const tidy = (cell: string): string => cell.trim().replace(/^="([^"]*)"$/, '$1');

const filled = ({ cells }: Candidate): number => cells.filter(Boolean).length;
/** The number of cells, without the empty ones after a trailing delimiter. */
const widthOf = (cells: readonly string[]): number => cells.findLastIndex(Boolean) + 1;
const isValue = (cell: string): boolean =>
  (readNumber(cell, 'point') ?? readDate(cell, 'dmy') ?? readDate(cell, 'mdy')) !== undefined;

/** The rows of the head under one delimiter. A quote that does not close within a few lines spoils only its own line. */
function rowsOf(lines: readonly string[], delimiter: string, options: InputOptions): Candidate[] {
  const rows: Candidate[] = [];
  for (let start = 0; start < lines.length; start++) {
    for (let end = start + 1; end <= Math.min(start + 20, lines.length); end++) {
      const text = lines.slice(start, end).join('\n');
      if (end > start + 1 && !lines[end - 1]!.includes('"')) continue;
      // Only strict quoting may join lines, so that a stray quote in a title does not swallow the header.
      const strictness = { relax_quotes: end === start + 1, skip_records_with_error: true };
      const [cells, extra] = parse(text, { ...dialect(delimiter, options), ...strictness });
      if (text.trim() === '' || extra) break;
      if (!cells) continue;
      rows.push({ delimiter, line: start + 1, cells: cells.map(tidy) });
      start = end - 1;
      break;
    }
  }
  return rows;
}

/** The first row that names the most of the id and text fields. */
function namingRow(tables: readonly Candidate[][], options: InputOptions): Candidate | undefined {
  const ids = options.id === false ? [] : [options.id ? [options.id] : ID_FIELDS];
  const wanted = [...ids, ...[options.text ?? 'text'].flat().map((name) => [name])];
  const count = ({ cells }: Candidate): number => {
    const names = cells.map(nameKey);
    const has = (name: string): boolean =>
      [name, splitPath(name)?.field ?? name].some((each) => names.includes(nameKey(each)));
    return wanted.filter((choices) => choices.some(has)).length;
  };
  const best = tables
    .flat()
    .map((row) => ({ row, count: count(row) }))
    .sort((a, b) => b.count - a.count || a.row.line - b.row.line)[0];
  if (!best?.count) return undefined;
  if (best.count > 1) return best.row;
  // One name may be a mere value, as "text" is in a column of types. It is one if the table starts above its row.
  const rows = tables.find((table) => table.includes(best.row))!;
  const [width, at] = [best.row.cells.length, rows.indexOf(best.row)];
  const above = rows.slice(0, at);
  const top = above[above.findLastIndex((row) => row.cells.length !== width || filled(row) < 2) + 1];
  const startsTable = top && filled(top) >= Math.max(filled(best.row), width - 1) && !top.cells.some(isValue);
  const isApart = at > 0 && top === rows[at - 1] && top!.line + 1 < best.row.line;
  return startsTable && !isApart ? top : best.row;
}

/** The rows under the delimiter that splits the most lines alike. A tab wins a tie, since it is rare inside a text. */
function mostRegular(tables: readonly Candidate[][], width: number | undefined): Candidate[] {
  const regularity = (rows: readonly Candidate[]): number => {
    const widths = rows.map(({ cells }) => cells.length).filter((each) => (width ? each === width : each > 1));
    const most = Math.max(0, ...widths.map((each) => widths.filter((other) => other === each).length));
    return most + (most > 0 && rows[0]?.delimiter === '\t' ? 0.5 : 0);
  };
  return tables.reduce((best, rows) => (regularity(rows) > regularity(best) ? rows : best));
}

/** True for the common file of an id and a text on each line, in which the first line is like all the others. */
function isIdAndText(rows: readonly Candidate[]): boolean {
  const isRecord = ({ cells }: Candidate): boolean => widthOf(cells) <= 2 && /^\S*\d\S*$/.test(cells[0]!);
  return (
    widthOf(rows[0]?.cells ?? []) === 2 && rows.every(isRecord) && !VECTOR_FIELDS.includes(nameKey(rows[0]!.cells[1]!))
  );
}

/**
 * Whether the first row looks like a header other than `columns`: a cell is a usual name of a field, or one word above a
 * column of numbers, dates, codes or longer texts.
 */
function startsWithHeader(rows: readonly Candidate[], columns: readonly string[]): boolean {
  const [top, ...rest] = rows.filter((row) => filled(row) > 0).map(({ cells }) => cells);
  if (!top || top.every((cell, i) => cell === (columns[i] ?? ''))) return false;
  const names = top.filter(Boolean);
  if (new Set(names).size < names.length || names.some((cell) => isValue(cell) || cell.split(' ').length > 3))
    return false;
  const fieldKeys = [...ID_FIELDS, 'text', ...columns].map(nameKey);
  return top.some((cell, i) => {
    const below = rest.map((cells) => cells[i] ?? '').filter(Boolean);
    if (cell === '' || below.includes(cell)) return false;
    if (fieldKeys.includes(nameKey(cell))) return true;
    const differsFromColumn = (pattern: RegExp): boolean =>
      !pattern.test(cell) && below.every((each) => pattern.test(each));
    return below.length > 0 && (below.every(isValue) || [/\s/, /\d/].some(differsFromColumn));
  });
}

function defaultNames(width: number, { id, text }: InputOptions): string[] {
  const usesNumbered = [id, text].flat().some((name) => /^column_\d+$/.test(name || ''));
  if (width === 1 && !usesNumbered) return ['text'];
  return width === 2 && !usesNumbered ? ['id', 'text'] : Array.from({ length: width }, (_, i) => `column_${i + 1}`);
}

export async function findHeader(file: TextFile, options: InputOptions): Promise<Header> {
  const { header, columns } = options;
  const all = (await headText(file, 2 ** 18)).split('\n');
  const separator = /^"?sep=(.)"?\s*$/i.exec(all[0]!)?.[1];
  const first = typeof header === 'number' ? header - 1 : separator ? 1 : 0;
  const lines = all.slice(first, first + HEAD_LINES);
  const declared = options.delimiter ?? separator;
  const tables = (declared ? [declared] : DELIMITERS).map((delimiter) => rowsOf(lines, delimiter, options));
  const isHeaderless = header === false || (header === undefined && columns !== undefined);
  const named =
    isHeaderless || columns ? undefined : namingRow(header ? tables.map((rows) => rows.slice(0, 1)) : tables, options);
  const rows = mostRegular(tables, columns?.length);
  const row = named ?? (header || isHeaderless ? rows[0] : (rows.find((each) => filled(each) > 1) ?? rows[0]));

  const isPresent = !isHeaderless && (header !== undefined || named !== undefined || !isIdAndText(rows));
  const line = first + (header || isHeaderless ? 1 : (row?.line ?? 1));
  return {
    delimiter: row?.delimiter ?? declared ?? ',',
    line,
    isPresent,
    names:
      columns ??
      (isPresent ? undefined : defaultNames(Math.max(0, ...rows.map(({ cells }) => widthOf(cells))), options)),
    resemblesHeader: columns !== undefined && header === undefined && startsWithHeader(rows, columns),
    hasPreamble: all.slice(separator ? 1 : 0, line - 1).some((text) => /[\p{L}\p{N}]/u.test(text)),
  };
}
