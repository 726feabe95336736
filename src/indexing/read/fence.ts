/** CSV or JSON that was saved from a chat or a web page, inside a Markdown code fence. */
import { badInput } from '../input.js';
import type { Note } from '../notes.js';
import { countLines, headText, linesOf, type TextFile } from './text-file.js';

/** A fence is the first line, or it names a format and follows a few lines of prose. */
const OPENING = /^(?:\s*(?:```+|~~~+)\w*|(?:[^"{[\t\n]*\n){1,5}(?:```+|~~~+)(?:csv|tsv|jsonl?|ndjson))[ \t]*\n/i;
const CLOSING = /^\s*(?:```+|~~~+)\s*$/;

/**
 * Returns the text inside the fence, if there is one, with its line numbers unchanged.
 *
 * @param hasQuotedLines True if a line may be inside a quoted cell, where a fence is ordinary text.
 */
export async function withoutFence(
  name: string,
  file: TextFile,
  hasQuotedLines: boolean,
  note: Note,
): Promise<TextFile> {
  const opening = OPENING.exec(await headText(file, 2000))?.[0];
  if (opening === undefined) return file;
  const skipped = countLines(opening);
  note(`${name}: the records are those in the code fence on line ${skipped}.`);
  return async function* () {
    let [inQuotes, isClosed, hasTrailingText] = [false, false, false];
    for await (const { line, text } of linesOf(name, file)) {
      if (line <= skipped) yield '\n';
      else if (isClosed) {
        if (text.trim() === opening.trimEnd().split('\n').at(-1))
          throw badInput(
            `${name}, line ${line}`,
            'a second code fence starts here',
            'Save each block as a file of its own.',
          );
        if (text.trim() && !hasTrailingText) note(`${name}, line ${line}: the text after the code fence was left out.`);
        hasTrailingText ||= text.trim() !== '';
      } else if (!inQuotes && CLOSING.test(text)) isClosed = true;
      else {
        if (hasQuotedLines && text.split('"').length % 2 === 0) inQuotes = !inQuotes;
        yield `${text}\n`;
      }
    }
  };
}
