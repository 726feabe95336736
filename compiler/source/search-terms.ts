/** The text of `kw` in the modes `prefix` and `web`, as terms from which each engine writes its own query. */

import { wordsOf } from './keywords.js';
import type { Keywords } from './scan.js';

/** One word, or several that must stand together in this order. */
export interface Term {
  readonly words: readonly string[];
  /** True if the last word may be the start of a longer one. */
  readonly isPrefix: boolean;
}

/** A row matches if it has a term from each list in `required`, and none of `excluded`. With no lists, no row does. */
export interface Search {
  readonly required: readonly (readonly Term[])[];
  readonly excluded: readonly Term[];
}

/** An optional minus sign, and then a phrase in quotes or a run of other characters. A closing quote may be missing. */
const ITEM = /(?<minus>(?<!\S)-)?(?:["“”](?<phrase>[^"“”]*)["“”]?\*?|[^\s"“”]+)/gu;

function distinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

/** @param tokenCharacters Punctuation that does not end a word in this index. */
export function searchOf({ text, mode }: Pick<Keywords, 'text' | 'mode'>, tokenCharacters = ''): Search {
  const split = (some: string): string[] => wordsOf({ text: some, mode: 'phrase' }, tokenCharacters);
  if (mode !== 'web') {
    const words = split(text.replace(/(?<!\*)\*+$/, ''));
    const terms = words.map((word, i) => ({ words: [word], isPrefix: i === words.length - 1 }));
    return { required: terms.length > 0 ? [distinct(terms)] : [], excluded: [] };
  }

  const required: Term[][] = [];
  const excluded: Term[] = [];
  let operator = '';
  for (const { 0: item, groups } of text.matchAll(ITEM)) {
    if (item === 'AND' || item === 'OR' || item === 'NOT') {
      operator = item;
      continue;
    }
    const { minus, phrase } = groups!;
    const words = split(phrase ?? item.slice(minus ? 1 : 0).replace(/(?<!\*)\*+$/, ''));
    const isPrefix = item.endsWith('*');
    const terms = phrase === undefined ? words.map((word) => [word]) : words.length > 0 ? [words] : [];
    for (const [i, each] of terms.entries()) {
      const term = { words: each, isPrefix: isPrefix && i === terms.length - 1 };
      if (minus || operator === 'NOT') excluded.push(term);
      else if (operator === 'OR' && i === 0 && required.length > 0) required.at(-1)!.push(term);
      else required.push([term]);
    }
    if (terms.length > 0) operator = '';
  }
  return { required: distinct(required.map(distinct)), excluded: distinct(excluded) };
}
