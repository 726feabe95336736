/** Converts a text to the weighted terms of the `words` embedder. A change to its output needs a new version. */
import { LRUCache } from 'lru-cache';
import { stemmer } from 'stemmer';
import { COMMON_WORDS, STOP_WORDS } from './english.js';

export interface Term {
  readonly text: string;
  /** An estimate of the term's rarity. It replaces the inverse document frequency, which would depend on other rows. */
  readonly weight: number;
  /** The first letters of a long word, which its inflections and derivatives share. */
  readonly prefix?: string;
}

const STOP_WORD_WEIGHT = 0.1;
const COMMON_WORD_FACTOR = 0.5;
const CHARACTER_WEIGHT = 1;
const BIGRAM_WEIGHT = 2;
/** A word's weight is the square root of its length, up to this length. */
const MAX_WEIGHTED_LENGTH = 6;
const PREFIX_LENGTH = 5;

/** Scripts that have no spaces between words, or that attach particles to them. */
const UNSPACED =
  '\\p{scx=Han}\\p{scx=Hiragana}\\p{scx=Katakana}\\p{sc=Hangul}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}\\p{sc=Tibetan}';
/** A word, an identifier such as `max_rows`, a number such as `3.14`, or a name such as `C++`. */
const TOKEN = /[\p{L}\p{N}][\p{L}\p{M}\p{N}_]*(?:(?<=\d)(?:\.\d+)+|(?<=[A-Za-z])(?:\+\+|#)(?![A-Za-z]))?/gu;
const SEGMENT = new RegExp(`([${UNSPACED}]\\p{M}*)|(?:[^${UNSPACED}]\\p{M}*)+`, 'gu');
/** The boundaries in `snake_case`, `1.2.3`, `camelCase` and `HTTPServer`, but not in `URLs`. */
const PART_BOUNDARY = /[_.]+|(?<=\p{Ll})(?=\p{Lu})|(?<=[\p{Lu}\p{N}])(?=\p{Lu}\p{Ll}{2})/u;
/** Soft hyphens, joiners and variation selectors. A zero-width space is excluded, since it separates words. */
const IGNORABLE = /(?!\u200b)\p{Default_Ignorable_Code_Point}/gu;
/** In other scripts, a combining mark makes a different word. */
const OPTIONAL_MARKS = /(?<=[\p{sc=Latin}\p{sc=Greek}\p{sc=Arabic}\p{sc=Hebrew}])\p{M}+/gu;
/** Variants of letters that Unicode does not decompose. */
const LETTER_VARIANTS: Readonly<Record<string, string>> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ı: 'i',
  ς: 'σ',
};

const stopWords = new Set(STOP_WORDS.split(/\s+/));
const commonStems = new Set(COMMON_WORDS.split(/\s+/).map(stemmer));

function foldWord(word: string): string {
  return word
    .toLowerCase()
    .normalize('NFD')
    .replace(OPTIONAL_MARKS, '')
    .normalize('NFC')
    .replace(/[^ -~]/g, (letter) => LETTER_VARIANTS[letter] ?? letter);
}

function createTerm(word: string): Term {
  const folded = foldWord(word);
  // The space keeps a stop word distinct from an equal stem, as "on" is from the stem of "one".
  if (stopWords.has(folded)) return { text: ` ${folded}`, weight: STOP_WORD_WEIGHT };
  const text = /^[a-z]{1,64}$/.test(folded) ? stemmer(folded) : folded;
  const characters = [...text];
  const weight = Math.sqrt(Math.min(characters.length, MAX_WEIGHTED_LENGTH));
  const hasPrefix = characters.length > PREFIX_LENGTH && !/\p{N}/u.test(text);
  return {
    text,
    weight: commonStems.has(text) ? COMMON_WORD_FACTOR * weight : weight,
    prefix: hasPrefix ? characters.slice(0, PREFIX_LENGTH).join('') : undefined,
  };
}

/** An identifier gives its parts and itself. An unspaced script gives each character, and each pair of adjacent ones. */
function analyzeToken(token: string): Term[] {
  const terms: Term[] = [];
  let previousCharacter: string | undefined;
  for (const [segment, character] of token.matchAll(SEGMENT)) {
    if (character) {
      terms.push({ text: character, weight: CHARACTER_WEIGHT });
      if (previousCharacter) terms.push({ text: previousCharacter + character, weight: BIGRAM_WEIGHT });
    } else {
      const parts = segment.split(PART_BOUNDARY).filter(Boolean);
      for (const part of parts) terms.push(createTerm(part));
      if (parts.length > 1) terms.push(createTerm(segment.replaceAll('_', '')));
    }
    previousCharacter = character;
  }
  return terms;
}

const termCache = new LRUCache<string, Term[]>({ maxSize: 2 ** 16, sizeCalculation: (_, token) => token.length });

/** Returns a term for each occurrence, in the order of `text`. */
export function analyzeText(text: string): Term[] {
  const terms: Term[] = [];
  for (const token of text.replace(IGNORABLE, '').normalize('NFKC').match(TOKEN) ?? []) {
    let tokenTerms = termCache.get(token);
    if (!tokenTerms) {
      tokenTerms = analyzeToken(token);
      termCache.set(token, tokenTerms);
    }
    for (const term of tokenTerms) terms.push(term);
  }
  return terms;
}
