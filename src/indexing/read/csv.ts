/** CSV and TSV as spreadsheets export them. */

import { pipeline } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { badInput, type RawRecord } from '../input.js';
import { MAX_RECORD_CHARACTERS, tooLarge } from '../limits.js';
import type { Note } from '../notes.js';
import { openingOption, option, setting } from '../option-names.js';
import type { InputOptions } from '../options.js';
import { dialect, findHeader, tidy } from './csv-header.js';
import { countLines, type TextFile } from './text-file.js';

const quotesHint = (): string =>
  `Close it, and write a quote inside a quoted cell twice. If quotes are plain text in this file, pass ${setting('quotes', false)}.`;

const hasOnEachLine = (raw: string, cells: number | undefined): boolean =>
  raw
    .trimEnd()
    .split('\n')
    .every((line) => line.split('\t').length === cells);

/** The parser's own limit on size does not count the blanks that it trims, so the length of a line is checked here. */
async function* fromLine(path: string, file: TextFile, line: number): AsyncGenerator<string> {
  let [skip, current, length] = [line - 1, 1, 0];
  for await (let piece of file()) {
    current += countLines(piece);
    length = piece.includes('\n') ? piece.length - piece.lastIndexOf('\n') : length + piece.length;
    if (length > MAX_RECORD_CHARACTERS) throw tooLarge(`${path}, line ${current}`, 'Split it into several records.');
    for (; skip > 0 && piece.includes('\n'); skip--) piece = piece.slice(piece.indexOf('\n') + 1);
    if (skip === 0) yield piece;
  }
}

export async function readCsv(
  path: string,
  file: TextFile,
  options: InputOptions,
  note: Note,
): Promise<{ delimiter: string; readRecords: (note: Note) => AsyncGenerator<RawRecord> }> {
  const { delimiter, line: first, isPresent, names, hasPreamble, resemblesHeader } = await findHeader(file, options);
  const headerHint = `If it is the header, add ${setting('header', first)}, and ${option('columns')} then renames it. If it is a record, add ${setting('header', false)}.`;
  if (resemblesHeader)
    throw badInput(
      `${path}, line ${first}`,
      `this line looks like a header, but ${option('columns')} reads it as a record`,
      headerHint,
    );
  if (hasPreamble) note(`${path}: the header is on line ${first}, and the text above it was left out.`);
  if (!isPresent && !options.columns && names?.length)
    note(
      `${path} has no header, so its columns are called ${names.join(', ')}. ${openingOption('columns')} gives other names.`,
    );

  function isStrict(raw: string): boolean {
    try {
      return parseAll(raw, { ...dialect(delimiter, options), relax_quotes: false }).length > 0;
    } catch {
      return false;
    }
  }

  async function* readRecords(note: Note): AsyncGenerator<RawRecord> {
    const parser = pipeline(
      fromLine(path, file, first),
      parse({ ...dialect(delimiter, options), raw: true }),
      () => undefined,
    );
    let header = isPresent ? undefined : names;
    let [next, short] = [first, false];
    try {
      for await (const { record, raw } of parser as AsyncIterable<{ record: string[]; raw: string }>) {
        const place = `${path}, line ${next}`;
        const lines = countLines(record.join('')) + 1;
        next += lines;
        const cells = record.map(tidy);
        // The lenient parser lets a stray quote swallow every row up to the next quote, so a record that spans several
        // lines must be quoted strictly.
        if (lines > 1 && !isStrict(raw))
          throw badInput(place, 'a quote opens here and is not closed properly', quotesHint());
        const mayHideRows = delimiter === '\t' && options.quotes === undefined && lines > 1 && cells.length > 1;
        if (mayHideRows && hasOnEachLine(raw, header?.length))
          throw badInput(
            place,
            `a quote makes one cell of ${lines} lines that look like rows`,
            `If they are rows, pass ${setting('quotes', false)}. If they are one cell, pass ${setting('quotes', true)}.`,
          );
        if (cells.every((cell) => cell === '')) continue;
        if (!header) header = names ?? cells;
        else if (cells.every((cell, i) => cell.replace('\ufeff', '') === header?.[i]))
          note(`${place} repeats the header, and was left out.`, { kind: 'repeated header', place });
        else if (cells.slice(header.length).some(Boolean)) {
          yield {
            place,
            fields: [],
            problem: `the row has ${cells.length} cells, and the header has ${header.length}`,
          };
        } else {
          if (cells.length < header.findLastIndex(Boolean) + 1 && !short)
            note(`${place} has fewer cells than the header. Missing cells were read as empty.`);
          short ||= cells.length < header.findLastIndex(Boolean) + 1;
          yield {
            place,
            fields: header.flatMap((name, i) =>
              name || cells[i] ? [[name || `column_${i + 1}`, cells[i] || null] as const] : [],
            ),
          };
        }
      }
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      if (error.code === 'CSV_MAX_RECORD_SIZE')
        throw tooLarge(`${path}, line ${next}`, 'Split it, or look for a quote that is not closed.');
      throw badInput(`${path}, line ${next}`, 'a quote opens here or below, and is not closed properly', quotesHint());
    }
  }
  return { delimiter, readRecords };
}
