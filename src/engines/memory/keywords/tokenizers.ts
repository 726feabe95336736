/** The tokenizers of FTS5, as `algebra index` configures them. */

import { porterStem } from './porter.js';
import { ACCENTED, CASE_FOLDS, DIACRITICS, SEPARATORS } from './unicode-tables.js';

export interface Tokenizer {
  /** Splits a text into pieces. */
  split(text: string): readonly string[];
  /** The term of a piece, or an empty string if it has none. An index calls this once for each distinct piece. */
  termOf(piece: string): string;
}

const TOKEN = new RegExp(`[^${SEPARATORS}]+`, 'gu');
const DIACRITIC = new RegExp(`[${DIACRITICS}]`, 'g');
/** FTS5 cuts a token at this many bytes. */
const LONGEST_TOKEN = 32_768;

const LOWER_CASE = new Map(
  CASE_FOLDS.flatMap(([first, count, step, offset]) =>
    Array.from({ length: count }, (_, i): [string, string] => [
      String.fromCodePoint(first + i * step),
      String.fromCodePoint(first + i * step + offset),
    ]),
  ),
);
const UNACCENTED = new Map(
  Object.entries(ACCENTED).flatMap(([plain, letters]) => Array.from(letters, (letter) => [letter, plain] as const)),
);

const foldCase = (character: string): string => LOWER_CASE.get(character) ?? character;

/** The token in lower case and without accents, with one character for each byte of its UTF-8. */
function fold(token: string): string {
  if (/^\w*$/.test(token)) return token.toLowerCase().slice(0, LONGEST_TOKEN);
  const letters = Array.from(token.replace(DIACRITIC, ''), foldCase).map((each) => UNACCENTED.get(each) ?? each);
  const bytes = new TextEncoder().encode(letters.join('')).subarray(0, LONGEST_TOKEN);
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
}

const splitWords = (text: string): readonly string[] => text.match(TOKEN) ?? [];

function trigramsOf(text: string): string[] {
  const characters = Array.from(text.replaceAll('\0', '').replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd'), foldCase);
  return characters.slice(2).map((last, i) => characters[i]! + characters[i + 1]! + last);
}

export const TOKENIZERS = {
  porter: { split: splitWords, termOf: (piece) => porterStem(fold(piece)) },
  unicode61: { split: splitWords, termOf: fold },
  trigram: { split: trigramsOf, termOf: (piece) => piece },
} satisfies Record<string, Tokenizer>;

export type TokenizerName = keyof typeof TOKENIZERS;
