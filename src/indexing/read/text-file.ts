/** Decodes a text file in chunks. */

import { createReadStream } from 'node:fs';
import iconv from 'iconv-lite';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { badInput } from '../input.js';
import { MAX_RECORD_CHARACTERS, tooLarge } from '../limits.js';
import type { Note } from '../notes.js';
import { openingOption, option, setting } from '../option-names.js';
import { detectEncoding } from './encoding.js';
import type { LocalFile } from './local-file.js';

const getEncodingHint = (): string =>
  `Name its encoding with ${option('encoding')}, such as windows-1252, windows-1251 or shift_jis, or save it as UTF-8.`;

/** The UTF-8 of Latin letters, punctuation and emoji, which Windows-1252 would decode as mojibake such as Ã©. */
const MOJIBAKE_BYTES = /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}|\xf0\x9f/;

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** The line of the first byte that is invalid in `encoding`. The bytes from `startOffset` on are decoded one by one. */
async function findInvalidLine(path: string, encoding: string, startOffset: number): Promise<number> {
  const decoder = iconv.getDecoder(encoding, { fatal: true });
  let [line, offset, lastCharacter] = [1, 0, ''];
  try {
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      const step = offset < startOffset ? chunk.length : 1;
      for (let i = 0; i < chunk.length; i += step) {
        const text = decoder.write(chunk.subarray(i, i + step));
        line += (text.match(/\r\n?|\n/g)?.length ?? 0) - Number(lastCharacter === '\r' && text.startsWith('\n'));
        lastCharacter = text.at(-1) ?? lastCharacter;
      }
      offset += chunk.length;
    }
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  return line;
}

export type TextFile = () => AsyncGenerator<string>;

/** Returns a function that reads the file from its start, in chunks, with every line break as \n. */
export async function openText(
  { name, path }: LocalFile,
  namedEncoding: string | undefined,
  note: Note,
): Promise<TextFile> {
  const encoding = namedEncoding ?? (await detectEncoding(path)) ?? 'utf-8';
  if (!iconv.encodingExists(encoding))
    throw new AlgebraError('bad_option', `There is no encoding ${namedEncoding}.`, { hint: getEncodingHint() });
  const isAssumed1252 = !namedEncoding && encoding === 'windows-1252';
  if (isAssumed1252)
    note(`${name} is not UTF-8, and was read as Windows-1252. ${openingOption('encoding')} names another.`, {
      kind: 'Windows-1252',
      place: name,
    });

  async function throwDecodingError(
    expected: string,
    offset: number,
    problem = `this is not ${expected.toUpperCase()} text`,
  ): Promise<never> {
    throw badInput(`${name}, line ${await findInvalidLine(path, expected, offset)}`, problem, getEncodingHint());
  }

  async function* decodeChunks(): AsyncGenerator<string> {
    const decoder = iconv.getDecoder(encoding, { fatal: true });
    let offset = 0;
    try {
      for await (const bytes of createReadStream(path) as AsyncIterable<Buffer>) {
        if (isAssumed1252 && MOJIBAKE_BYTES.test(bytes.toString('latin1')))
          await throwDecodingError('utf-8', 0, 'this line is not UTF-8, though other text of the file is');
        yield decoder.write(bytes);
        offset += bytes.length;
      }
      yield decoder.end() ?? '';
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      await throwDecodingError(encoding, offset);
    }
  }

  return async function* () {
    let [line, isAfterReturn] = [1, false];
    for await (const chunk of decodeChunks()) {
      const rest = isAfterReturn ? chunk.replace(/^\n/, '') : chunk;
      const text = rest.includes('\r') ? rest.replace(/\r{1,2}\n|\r/g, '\n') : rest;
      if (chunk !== '') isAfterReturn = chunk.endsWith('\r');
      const nulIndex = namedEncoding ? -1 : text.indexOf('\0');
      line += countLines(nulIndex < 0 ? text : text.slice(0, nulIndex));
      if (nulIndex >= 0)
        throw badInput(
          `${name}, line ${line}`,
          'this line has a NUL byte (0x00), which text does not have',
          `If the file is text, remove the byte, or pass ${setting('encoding', 'utf-16le')} if it is UTF-16. If not, export it as CSV or JSON, and unpack it if it is compressed.`,
        );
      yield text;
    }
  };
}

/** The first characters of a file. */
export async function headText(file: TextFile, length: number): Promise<string> {
  let head = '';
  for await (const piece of file()) {
    head += piece;
    if (head.length >= length) break;
  }
  return head.slice(0, length);
}

export async function* linesOf(name: string, file: TextFile): AsyncGenerator<{ line: number; text: string }> {
  let [line, rest] = [1, ''];
  for await (const piece of file()) {
    const texts = piece.split('\n');
    texts[0] = rest + texts[0];
    if (texts[0].length > MAX_RECORD_CHARACTERS)
      throw tooLarge(`${name}, line ${line}`, 'Split it into several records.');
    rest = texts.pop()!;
    for (const text of texts) yield { line: line++, text };
  }
  yield { line, text: rest };
}
