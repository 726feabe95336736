/**
 * Porter's stemmer in the variant that FTS5 has. It differs from other implementations on very short words, and it stems
 * any token, by taking each byte of UTF-8 that is not a vowel for a consonant.
 */

const [SHORTEST, LONGEST] = [3, 64];

/** Each rule is a suffix and its replacement. Only the first suffix that matches is tried. */
type Rules = readonly (readonly string[])[];
const rulesOf = (text: string): Rules => text.split(/\s+/).map((rule) => rule.split(':'));

const STEP_1A = rulesOf('sses:ss ies:i ss:ss s');
const STEP_2 = rulesOf(`ational:ate tional:tion enci:ence anci:ance izer:ize logi:log bli:ble alli:al entli:ent eli:e
  ousli:ous ization:ize ation:ate ator:ate alism:al iveness:ive fulness:ful ousness:ous aliti:al iviti:ive biliti:ble`);
const STEP_3 = rulesOf('ical:ic ness icate:ic iciti:ic ful ative alize:al');
const STEP_4 = rulesOf('al ance ence er ic able ible ant ement ment ent ion ou ism ate iti ous ive ize');

/** A `v` for each vowel and a `c` for each consonant. A y is a vowel after a consonant. */
function shapeOf(word: string): string {
  let shape = '';
  for (const letter of word) shape += 'aeiou'.includes(letter) || (letter === 'y' && shape.endsWith('c')) ? 'v' : 'c';
  return shape;
}

/** Porter's m: how often a consonant follows a vowel. */
const measureOf = (stem: string): number => shapeOf(stem).split('vc').length - 1;
const hasVowel = (stem: string): boolean => /[aeiou]|.y/.test(stem);
const isOneShortSyllable = (stem: string): boolean =>
  measureOf(stem) === 1 && shapeOf(stem).endsWith('cvc') && !/[wxy]$/.test(stem);

function replaceSuffix(word: string, rules: Rules, allows: (stem: string, suffix: string) => boolean): string {
  const [suffix, replacement = ''] = rules.find(([each]) => word.length > each!.length && word.endsWith(each!)) ?? [];
  if (suffix === undefined) return word;
  const stem = word.slice(0, -suffix.length);
  return allows(stem, suffix) ? stem + replacement : word;
}

/** Step 1b, which removes -ed and -ing. */
function withoutVerbEnding(word: string): string {
  if (/.eed$/.test(word)) return measureOf(word.slice(0, -3)) > 0 ? word.slice(0, -1) : word;
  const stem = word.replace(/(?:ed|ing)$/, '');
  if (stem === word || !hasVowel(stem)) return word;
  if (/.(?:at|bl|iz)$/.test(stem)) return `${stem}e`;
  if (/([^aeioulsz])\1$/.test(stem)) return stem.slice(0, -1);
  return isOneShortSyllable(stem) ? `${stem}e` : stem;
}

/** @param token A token in lower case, with one character for each byte of its UTF-8. */
export function porterStem(token: string): string {
  if (token.length < SHORTEST || token.length > LONGEST) return token;
  let word = withoutVerbEnding(replaceSuffix(token, STEP_1A, () => true));
  if (word.endsWith('y') && hasVowel(word.slice(0, -1))) word = `${word.slice(0, -1)}i`;
  for (const rules of [STEP_2, STEP_3]) word = replaceSuffix(word, rules, (stem) => measureOf(stem) > 0);
  word = replaceSuffix(word, STEP_4, (stem, suffix) => measureOf(stem) > 1 && (suffix !== 'ion' || /[st]$/.test(stem)));
  word = replaceSuffix(word, [['e']], (stem) => measureOf(stem) > 0 && !isOneShortSyllable(stem));
  return word.endsWith('ll') && measureOf(word.slice(0, -1)) > 1 ? word.slice(0, -1) : word;
}
