/** Readers for the places where text may stand without quotes. */

import { make, plain } from '../ast/constructors.js';
import type { NodeOf, Value } from '../ast/node.js';
import { inPlaceOf } from '../ast/placeholders.js';
import { excerpt, locate } from '../errors/errors.js';
import type { Scanner } from './scanner.js';

/** Numbers, strings and parameters that earlier lines have named. */
export type Constants = (name: string) => string | number | undefined;

const SPACE = /\s*/y;
// A # without a space after it may start a value, as a hashtag does.
const COMMENT = /#(?=\s).*/y;
/** What a model writes when it takes a value for an expression. */
const NO_VALUE = /^[<>=!]|[|\n]|\d\.\.+\d|^(?:top|τ[\p{N}_]*|kw|similar|support|threshold)\(/u;
const WORD = /[-−+]?(?:[\p{L}\p{N}_.](?:[\p{L}\p{M}\p{N}_.:/-]|(?<=\d[eE])\+)*)/uy;
// A leading zero marks an id or a code, such as 007, and that stays text.
const NUMERIC = /^[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$/;
const KEYWORDS = new Map<string, Value>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

function afterSpace(scanner: Scanner, at: number = scanner.position): number {
  return at + (scanner.match(SPACE, at)?.[0].length ?? 0);
}

function afterComments(scanner: Scanner, from: number = scanner.position): number {
  let at = afterSpace(scanner, from);
  for (let comment = scanner.match(COMMENT, at); comment; comment = scanner.match(COMMENT, at))
    at = afterSpace(scanner, at + comment[0].length);
  return at;
}

/** The offset of the first of `stops` that is not inside a pair of parentheses. */
function findOutsideParentheses(scanner: Scanner, start: number, stops: string): number {
  const { text } = scanner;
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text.charAt(at);
    if (depth === 0 && stops.includes(char)) return at;
    if (char === '(') depth++;
    else if (char === ')') depth--;
  }
  const hint = 'Close it, or put text that holds a lone parenthesis in quotes.';
  throw scanner.fault(`Expected "${stops.at(-1)}", but found the end of the program.`, hint, start, text.length);
}

/** Gives a bare word its value. */
export type Meaning = (word: string) => Value;

export function interpret(word: string, constants: Constants): Value {
  const digits = word.replace(/^−/, '-');
  if (/^-?[1-9]\d{0,19}$/.test(digits)) return plain<never>(BigInt(digits));
  if (NUMERIC.test(digits)) return Number(digits);
  const keyword = KEYWORDS.get(word.toLowerCase());
  return keyword === undefined ? (constants(word) ?? word) : keyword;
}

/** A value in a place that takes only text. A bare `1.10` or `true` stays as it is written, and a bound name gives its value. */
export function readTextValue(scanner: Scanner, meaning: Meaning, stops?: string): string {
  const { position } = scanner;
  const asText: Meaning = (word) => {
    if (word.toLowerCase() === 'null')
      throw scanner.fault(
        'Expected text, but found null.',
        'To test for NULL, write x is null. For the word, quote it.',
        position,
      );
    return /^[\p{L}_]/u.test(word) && !KEYWORDS.has(word.toLowerCase()) ? meaning(word) : word;
  };
  const value = readValue(scanner, asText, stops);
  return typeof value === 'object' && value !== null ? value : String(value);
}

/** Reads `$name`, if it stands at this offset. */
export function readParameter(scanner: Scanner, start: number): NodeOf<'param'> | undefined {
  if (!scanner.match(/\$[\p{L}_`]/uy, start)) return undefined;
  const { text, end } = scanner.scan(start);
  scanner.moveTo(end);
  return locate(make({ kind: 'param', name: text }), scanner.span(start));
}

/**
 * One value: a quoted string, a number, `true`, `false`, `null`, a parameter or a bare word. `stops` lets it hold spaces.
 */
export function readValue(scanner: Scanner, meaning: Meaning, stops?: string): Value {
  const start = afterComments(scanner);
  const quoted = scanner.quoted(start);
  if (quoted) {
    scanner.moveTo(quoted.end);
    return quoted.text;
  }
  const parameter = readParameter(scanner, start);
  if (parameter) return inPlaceOf(parameter);
  const opensOther = /["'“‘$[]/.test(scanner.text.charAt(start));
  const word = stops
    ? scanner.text
        .slice(start, findOutsideParentheses(scanner, start, stops))
        .split(/\s#\s/, 1)[0]!
        .trimEnd()
    : scanner.match(WORD, start)?.[0];
  if (opensOther || !word) {
    scanner.moveTo(start);
    throw scanner.unexpected(
      'a value',
      'Write a number, a word or "quoted text". For several, write column in [a, b].',
    );
  }
  if (NO_VALUE.test(word)) {
    const hint =
      'For a range write x >= 1 & x <= 3, for several values x in [a, b], and for the rows of a result support(S). If it is text, quote it.';
    throw scanner.fault(`Expected a value, but found ${excerpt(word)}.`, hint, start, start + word.length);
  }
  scanner.moveTo(start + word.length);
  return meaning(word);
}

/** Values between commas, up to and including `closing`. The whole list may stand in brackets: `ids([1, 2])`. */
export function readValues(scanner: Scanner, meaning: Meaning, closing: ')' | ']'): Value[] {
  const takes = (char: string): boolean => {
    const at = afterComments(scanner);
    if (scanner.text[at] !== char) return false;
    scanner.moveTo(at + 1);
    return true;
  };
  const bracketed = closing === ')' && takes('[');
  const last = bracketed ? ']' : closing;
  const values: Value[] = [];
  while (!takes(last)) {
    values.push(readValue(scanner, meaning, `,${last}`));
    if (!takes(',') && scanner.text[afterComments(scanner)] !== last) throw scanner.unexpected(`"," or "${last}"`);
  }
  if (bracketed && !takes(')')) throw scanner.unexpected('")"');
  return values;
}

const FIELDS = /^,\s*fields\s*=\s*\[/;

/** The text before its last comma up to `position`, if an option starts at that comma. Otherwise the whole text. */
function beforeOption(text: string, option: RegExp, position: number): string {
  const comma = text.lastIndexOf(',', position);
  return comma >= 0 && option.test(text.slice(comma)) ? text.slice(0, comma) : text;
}

/** The text of `similar` or `kw`, quoted or not, up to the closing parenthesis or to what `options` matches. */
export function readText(scanner: Scanner, options?: RegExp): string {
  const start = afterSpace(scanner);
  const label = scanner.match(/(?:query|text|q)\s*[=:]\s*/y, start)?.[0] ?? '';
  const quoted = scanner.quoted(start + label.length);
  // What follows a whole quoted text and a comma is an option, or a try at one. It is never more words.
  const ending = options
    ? /\)|,\s*(?:\)|\{|["']?(?:\w+["']?\s*[=:]|(?:any|all|phrase)["']?\s*\)))/y
    : /\)|,\s*(?:\)|\w+\s*[=:])/y;
  if (quoted && scanner.match(ending, afterComments(scanner, quoted.end))) {
    scanner.moveTo(quoted.end);
    return quoted.text;
  }
  const parameter = scanner.match(/\$(?:[\p{L}\p{M}\p{N}_]+|`(?:[^`\\]|\\.)*`)/uy, start + label.length);
  if (parameter && scanner.match(ending, afterSpace(scanner, parameter.index + parameter[0].length))) {
    const node = readParameter(scanner, parameter.index);
    if (node) return inPlaceOf(node);
  }
  const whole = scanner.text.slice(start, findOutsideParentheses(scanner, start, ')'));
  // The list of the option `fields` has commas of its own, and `mode` may stand on either side of it.
  const beforeFields = options ? beforeOption(whole, FIELDS, whole.lastIndexOf('fields')) : whole;
  const text = options ? beforeOption(beforeFields, options, beforeFields.trimEnd().length - 2) : whole;
  scanner.moveTo(start + text.length);
  return text.trimEnd();
}
