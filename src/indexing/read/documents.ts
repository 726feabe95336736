/** Markdown, text and source files, as chunks. */
import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { badInput, type RawRecord } from '../input.js';
import { counted, MAX_MARKDOWN_LINES, MAX_RECORD_CHARACTERS } from '../limits.js';
import type { Note } from '../notes.js';
import type { InputOptions } from '../options.js';
import { pathFrom } from '../origins.js';
import { chunksOf } from './chunks.js';
import type { Selection } from './directory.js';
import { MARKDOWN } from './formats.js';
import { dateIn, splitFrontMatter } from './front-matter.js';
import type { LocalFile } from './local-file.js';
import { countLines, openText, type TextFile } from './text-file.js';

export interface Document extends LocalFile {
  readonly isMarkdown: boolean;
  /** What the ids of its chunks start with. */
  readonly group: string;
  readonly origin: string;
  readonly modified: Date;
}

/**
 * The name that a file's chunk ids start with: its path from the database's folder, without any leading ../. The ../ is
 * kept if another file has the shorter path. The name does not depend on how the user wrote the path.
 */
function nameOf(home: string, file: string): string {
  const path = pathFrom(home, file);
  let name = path;
  while (name.startsWith('../')) {
    name = name.slice('../'.length);
    if (existsSync(resolve(home, name))) return path;
  }
  return name;
}

export function documentAt(file: LocalFile, isMarkdown: boolean, home: string): Document {
  const { name } = file;
  return {
    ...file,
    isMarkdown,
    group: nameOf(home, name),
    origin: `text:${pathFrom(home, name)}`,
    modified: statSync(name).mtime,
  };
}

/** The whole text of a file. Plain text that is too long to hold comes in parts, which end at line breaks if they can. */
async function* partsOf({ name, isMarkdown }: Document, file: TextFile): AsyncGenerator<string> {
  let [text, lines] = ['', 0];
  for await (const piece of file()) {
    text += piece;
    lines += countLines(piece);
    if (text.length <= MAX_RECORD_CHARACTERS && lines <= (isMarkdown ? 1 : 4) * MAX_MARKDOWN_LINES) continue;
    if (isMarkdown)
      throw badInput(
        name,
        `this is over the limit for Markdown of ${counted(MAX_RECORD_CHARACTERS)} characters and ${counted(MAX_MARKDOWN_LINES)} lines`,
        'Split it, or name it .txt to read it as plain text.',
      );
    const end =
      text.length - piece.length + (piece.lastIndexOf('\n') + 1 || piece.lastIndexOf(' ') + 1 || piece.length);
    yield text.slice(0, end);
    [text, lines] = [text.slice(end), 0];
  }
  yield text;
}

async function* chunkRecords(
  document: Document,
  file: TextFile,
  options: InputOptions,
  note: Note,
): AsyncGenerator<RawRecord> {
  const { name: place, isMarkdown, group, origin } = document;
  let position = 0;
  for await (const text of partsOf(document, file)) {
    const { fields, body } = isMarkdown ? await splitFrontMatter(text, place, note) : { fields: [], body: text };
    const time = dateIn(fields, place, options, note) ?? document.modified;
    for (const chunk of chunksOf(body, isMarkdown, options.chunkSize ?? 1200)) {
      const own = Object.entries({ id: `${group}#${position}`, ...chunk, group, position, time });
      yield { place, origin, fields: [...own, ...fields] };
      position++;
    }
    if (position === 0 && text.trim() !== '')
      note(`${place} has only front matter or comments, and gives no chunk.`, { kind: 'no body', place });
  }
}

export async function* readDocument(document: Document, options: InputOptions, note: Note): AsyncGenerator<RawRecord> {
  yield* chunkRecords(document, await openText(document, options.encoding, note), options, note);
}

export async function* readFolder(
  { files, isBroad }: Selection,
  home: string,
  options: InputOptions,
  note: Note,
): AsyncGenerator<RawRecord> {
  for (const name of files) {
    const document = documentAt({ name, path: name }, options.format === 'markdown' || MARKDOWN.test(name), home);
    const file = await openText(document, options.encoding, note);
    if (!isBroad || (await isDecodable(name, file, note))) yield* chunkRecords(document, file, options, note);
  }
}

/** A glob may match images and other binary files, which are reported and skipped. */
async function isDecodable(name: string, file: TextFile, note: Note): Promise<boolean> {
  try {
    for await (const _chunk of file());
    return true;
  } catch (error) {
    if (!(error instanceof AlgebraError)) throw error;
    note(`${error.message} The file was left out.`, { kind: 'not text', place: name });
    return false;
  }
}
