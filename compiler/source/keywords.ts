import type { Keywords } from '../source/scan.js';

const SEPARATOR = /[\s\p{Cc},;!?"“”()[\]{}<>|/\\—–…，。、；！？]/gu;

/**
 * Splits the text of `kw` into words, and removes duplicates unless the mode is `phrase`. Punctuation inside a word is
 * kept, as in `it's`, `AB-12` or `1.2`, so that the engine tokenizes the word just as it did the stored text.
 *
 * @param tokenCharacters Punctuation that does not end a word in this index, such as the / of `tcp/ip`.
 */
export function wordsOf({ text, mode }: Pick<Keywords, 'text' | 'mode'>, tokenCharacters = ''): string[] {
  const words = text
    .replace(SEPARATOR, (mark) => (tokenCharacters.includes(mark) ? mark : '\0'))
    .split('\0')
    .filter((word) => /[\p{L}\p{N}\p{Co}]/u.test(word));
  return mode === 'phrase' ? words : [...new Set(words)];
}

/** Estimates the number of tokens that an engine will make of the text, for the `words` limit. */
export function countTokens(keywords: Pick<Keywords, 'text' | 'mode'>): number {
  // Only `any` and `all` drop repeated words.
  const mode = keywords.mode === 'web' || keywords.mode === 'prefix' ? 'phrase' : keywords.mode;
  const words = wordsOf({ text: keywords.text, mode }).join(' ');
  return words.match(/[\p{L}\p{M}\p{N}\p{Co}]+/gu)?.length ?? 0;
}
