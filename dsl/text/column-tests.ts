/** Reads what follows a column's name in a mask: `== 3`, `in [a, b]`, `is null`, `like "a%"` or `between 1 and 5`. */

import { compare, createRange, make, matchText, not } from '../ast/constructors.js';
import type { Comparison, Node } from '../ast/node.js';
import { inPlaceOf } from '../ast/placeholders.js';
import { excerpt, locate } from '../errors/errors.js';
import { type Meaning, readParameter, readTextValue, readValues } from './literals.js';
import type { Scanner, Token } from './scanner.js';

export const COMPARISONS: Partial<Record<Token['type'], Comparison | '!='>> = {
  '=': '==',
  '==': '==',
  '!=': '!=',
  '<': '<',
  '<=': '<=',
  '>': '>',
  '>=': '>=',
};

/** Reads the right side of a comparison whose left side is known, and returns the comparison. */
export type RightSide = (op: Comparison | '!=') => Node;

/** These words are not reserved. They are operators only after a name, where another name could never stand. */
export const wordOf = ({ type, text }: Token): string =>
  type === 'in' ? type : type === 'name' ? text.toLowerCase() : '';

const NEGATABLE = ['in', 'like', 'ilike', 'between'];

/** Returns undefined, and reads nothing, if no test follows. `name` is the field that was just read. */
export function readColumnTest(
  scanner: Scanner,
  meaning: Meaning,
  name: Pick<Token, 'text' | 'start'>,
  rightSide: RightSide,
): Node | undefined {
  const next = scanner.peek();
  const op = COMPARISONS[next.type];
  if (op) {
    scanner.take();
    return rightSide(op);
  }
  if (wordOf(next) === 'is') return readNullTest(scanner, name.text);

  const isNegated = next.type === '!';
  const operator = isNegated ? scanner.scan(next.end) : next;
  const word = wordOf(operator);
  if (['contains', 'startswith', 'endswith'].includes(word)) {
    const hint = `Write ${isNegated ? '!' : ''}${word}(${excerpt(name.text)}, "text").`;
    throw scanner.fault(`${word} is a function, not an operator.`, hint, operator.start, operator.end);
  }
  if (!NEGATABLE.includes(word)) return undefined;
  scanner.moveTo(operator.end);
  const test =
    word === 'in'
      ? readList(scanner, meaning, name.text, rightSide)
      : word === 'between'
        ? readRange(scanner, rightSide)
        : readPattern(scanner, meaning, name.text, word === 'like' ? word : 'ilike');
  return isNegated ? not(locate(test, scanner.span(name.start))) : test;
}

function readNullTest(scanner: Scanner, column: string): Node {
  scanner.take();
  const isNegated = scanner.accept('!');
  if (wordOf(scanner.peek()) !== 'null')
    throw scanner.unexpected('null', 'Write x is null or x is not null. To compare with a value, write x == value.');
  scanner.take();
  return compare(column, isNegated ? '!=' : '==', null);
}

function readList(scanner: Scanner, meaning: Meaning, column: string, rightSide: RightSide): Node {
  scanner.skipNewlines();
  const { type, text, start, end } = scanner.peek();
  const parameter = readParameter(scanner, start);
  if (parameter) return make({ kind: 'in', column, values: [inPlaceOf(parameter)] });
  // A name here is `of(id, list)`, or stands for that or for a parameter.
  if (type === 'name' && (scanner.text[end] === '(' || meaning(text) !== text)) {
    const test = rightSide('==');
    return test.kind === 'compare' ? make({ kind: 'in', column, values: [test.value] }) : test;
  }
  const isRound = scanner.accept('(');
  if (!isRound) scanner.expect('[', 'Write column in [a, b]. For an element of a list, write "a" in column.');
  return make({ kind: 'in', column, values: readValues(scanner, meaning, isRound ? ')' : ']') });
}

/** Reads `1 and 5`. */
export function readRange(scanner: Scanner, rightSide: RightSide): Node {
  const low = rightSide('>=');
  if (!scanner.accept('&')) throw scanner.unexpected('"and"', 'Write x between 1 and 5.');
  return createRange(low, rightSide('<='));
}

function readPattern(scanner: Scanner, meaning: Meaning, column: string, test: 'like' | 'ilike'): Node {
  const { position } = scanner;
  if (scanner.match(/\s*[^\s"'“‘`()]*%/y))
    throw scanner.fault('A pattern with % needs quotes.', `Write ${test} "docs/%".`, position, position + 1);
  return matchText(column, test, readTextValue(scanner, meaning));
}
