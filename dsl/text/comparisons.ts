/**
 * Reads comparisons. One binds tighter than every other operator, and yet each side may be arithmetic, as in
 * `m & votes + views > 10 ▷ S`. So at each operand the parser looks ahead: if arithmetic on numbers and fields leads up to
 * a comparison sign, all of it is the left side. Otherwise it goes back, and reads the operators by their precedence.
 */

import {
  chain,
  compare,
  compareFormulas,
  constant,
  createRange,
  make,
  matchText,
  not,
  product,
  quotient,
  SWAPPED,
  scale,
} from '../ast/constructors.js';
import type { Comparison, Node, Value } from '../ast/node.js';
import { inPlaceOf } from '../ast/placeholders.js';
import { excerpt, locate } from '../errors/errors.js';
import type { Term } from './arguments.js';
import { COMPARISONS, type RightSide, readColumnTest, readRange, wordOf } from './column-tests.js';
import { readPath } from './fields.js';
import { type Meaning, readValue } from './literals.js';
import type { NumericNames } from './numeric.js';
import type { Scanner, Token } from './scanner.js';

export interface OperandReader {
  readonly scanner: Scanner;
  readonly meaning: Meaning;
  readonly names: NumericNames;
  readonly bound: ReadonlyMap<string, Term>;
  /** Reads one operand, without any operator or test that follows it. Reading it again costs nothing. */
  atom(): Term;
  /** The next token's type, looking past a line break where the statement goes on. */
  operator(): Token['type'];
  /** Refuses a string, and turns a number into a node. */
  formula(term: Term, start: number): Node;
}

/**
 * The first operands of sums such as `a + b > 3` that were read as `a + (b > 3)`, because nothing told whether `a` is a
 * number. The checker refuses the sum if it is.
 */
export const DOUBTFUL_SUMS = new WeakSet<Node>();

const ARITHMETIC: ReadonlySet<Token['type']> = new Set(['+', '-', '*', '/']);
const isName = ({ type }: Token): boolean => type === 'name' || type === 'quoted name';

/** What a formula on the right of a comparison starts with, and a value does not: a parenthesis or a call. */
const FORMULA_START = /\s*[-−+]?(?:\(|[\p{L}_][\p{L}\p{N}_]*\(|(?<=[-−+])\$)/uy;
const WORD = /\s*([\p{L}_][\p{L}\p{M}\p{N}_]*)(?![\p{L}\p{M}\p{N}_.:/-])/uy;

export class ComparisonReader {
  private readonly scanner: Scanner;
  /** The offsets of operands from which the lookahead is known to find no comparison. */
  private readonly hopeless = new Set<number>();

  constructor(private readonly parser: OperandReader) {
    this.scanner = parser.scanner;
  }

  /**
   * Reads a comparison if one starts here, and otherwise nothing.
   *
   * @param isFactor True after `*`, `@` or a sign. Such an operand does not start a sum of its own.
   */
  read(isFactor: boolean): Node | undefined {
    const { scanner } = this;
    const { position } = scanner;
    const found = this.fieldTest() ?? this.from(position, () => this.valueFirst());
    return (
      found ?? this.from(position, () => (isFactor ? undefined : this.formulaTest())) ?? void scanner.moveTo(position)
    );
  }

  private from(position: number, read: () => Node | undefined): Node | undefined {
    if (this.scanner.position !== position) this.scanner.moveTo(position);
    return read();
  }

  /** `year >= 2020`, and every other test that starts with the name of a field. */
  private fieldTest(): Node | undefined {
    const { scanner, parser } = this;
    const token = scanner.peek();
    if (!isName(token) || scanner.text[token.end] === '(') return undefined;
    const written = readPath(scanner, scanner.take().text);
    const term = parser.names.isBoundFormula(written) ? (parser.bound.get(written) as Node) : undefined;
    if (term && term.kind !== 'operand') return undefined;
    const name = term?.name ?? written;
    const test = { text: name, start: token.start };
    return readColumnTest(scanner, parser.meaning, test, (op) => this.againstField(name, op, token.start));
  }

  /** A bare word on the right is text, so a field is a formula there only in parentheses or in arithmetic. */
  private againstField(name: string, op: Comparison | '!=', start: number): Node {
    const { scanner, parser } = this;
    const { position } = scanner;
    const field = locate(make({ kind: 'operand', name }), scanner.span(start));
    const named = parser.bound.get(scanner.match(WORD)?.[1] ?? '');
    const isOrdering = op !== '==' && op !== '!=';
    const isNamedFormula = typeof named === 'object' && named.kind !== 'param' && (isOrdering || named.kind === 'of');
    if (isNamedFormula || scanner.match(FORMULA_START)) return compareFormulas(field, op, this.side());

    const isQuoted = scanner.match(/\s*["'“‘]/y);
    const value = readValue(scanner, parser.meaning);
    const afterValue = scanner.position;
    if (isQuoted) return compare(name, op, value);
    if (!ARITHMETIC.has(parser.operator())) {
      const word = scanner.text.slice(position, afterValue).trim();
      if (value === word && parser.names.readsAsField(word, isOrdering)) {
        const test = `${excerpt(name)} ${op}`;
        const hint = `To compare two fields, write ${test} (${excerpt(word)}). For the text, write ${test} "${excerpt(word)}".`;
        throw scanner.fault(`${excerpt(word)} may be a field or a text.`, hint, afterValue - word.length, afterValue);
      }
      return compare(name, op, value);
    }
    scanner.moveTo(position);
    const [first, ...rest] = this.terms((operand) => parser.names.isNumber(operand) !== false) ?? [];
    if (first) return compareFormulas(field, op, chain('add', first, ...rest));
    // As in `year > 2020 * S`, which the checker can explain.
    scanner.moveTo(afterValue);
    return compare(name, op, value);
  }

  /** `-3 < x`, `1 < x <= 5`, `$since <= time` and `"bug" in tags`, in which a value comes before one field. */
  private valueFirst(): Node | undefined {
    const { scanner, parser } = this;
    const sign = scanner.accept('-') ? '-' : '';
    const token = scanner.peek();
    const isValue = token.type === 'number' || (!sign && (token.type === 'string' || token.type === 'param'));
    if (!isValue) return undefined;
    scanner.take();
    const isNegated = scanner.peek().type === '!' && scanner.scan(scanner.peek().end).type === 'in';
    if (isNegated) scanner.take();
    const { type } = scanner.peek();
    const op = type === 'in' ? '==' : COMPARISONS[type];
    if (!op) return undefined;
    scanner.take();
    if (!isName(scanner.peek())) return undefined;
    const name = readPath(scanner, scanner.take().text);
    const next = parser.operator();
    if (next === '(' || ARITHMETIC.has(next) || parser.names.isBoundFormula(name)) return undefined;

    const value = this.valueOf(token, sign);
    if ((op === '<' || op === '<=') && (next === '<' || next === '<=')) {
      scanner.take();
      return createRange(compare(name, SWAPPED[op], value), this.againstField(name, next, token.start));
    }
    // On a column of text, "vpn" in title means a part of the text, as it does in Python.
    const isContains = type === 'in' && typeof value === 'string' && !name.includes('.');
    const test = isContains ? matchText(name, 'contains', value) : compare(name, SWAPPED[op], value);
    return isNegated ? not(test) : test;
  }

  private valueOf({ type, text, start, end }: Token, sign: string): Value {
    if (type === 'string') return text;
    if (type === 'param') return inPlaceOf(locate(make({ kind: 'param', name: text }), this.scanner.span(start, end)));
    // An integer above 2^53 keeps its digits, as it does on the right of a comparison.
    return /^[1-9]\d*$/.test(text) ? this.parser.meaning(sign + text) : Number(sign + text);
  }

  /** `km(lat, lon, 48.85, 2.35) < 10` and `votes / views between 0.1 and 0.5`. */
  private formulaTest(): Node | undefined {
    const { scanner, parser } = this;
    const { start } = scanner.peek();
    if (this.hopeless.has(start)) return undefined;
    const operands = new Map<number, Term>();
    const terms = this.terms((operand, at) => operands.set(at, operand) && parser.names.isNumber(operand) !== false);
    const test = terms && this.testOf(terms, start, [...operands.values()]);
    if (!test) for (const at of operands.keys()) this.hopeless.add(at);
    return test;
  }

  private testOf(terms: readonly Node[], start: number, operands: readonly Term[]): Node | undefined {
    const { scanner, parser } = this;
    const op = COMPARISONS[parser.operator()];
    if (!op && wordOf(scanner.peek()) !== 'between') return undefined;

    // In `q + year > 2020 ▷ S`, the sum adds a query to scores. It is a formula only if its start is known to be a number.
    const last = terms.at(-1)!;
    const endsInName = last.kind === 'operand' || last.kind === 'number' || (last.kind === 'scale' && last.by === -1);
    if (terms.length > 1 && endsInName && !terms.slice(0, -1).some((term) => parser.names.isNumber(term))) {
      for (const operand of operands.slice(0, -1)) if (typeof operand === 'object') DOUBTFUL_SUMS.add(operand);
      return undefined;
    }

    const left = locate(chain('add', terms[0]!, ...terms.slice(1)), scanner.span(start));
    const rightSide: RightSide = (each) => compareFormulas(left, each, this.side());
    scanner.take();
    return op ? rightSide(op) : readRange(scanner, rightSide);
  }

  /** One side of a comparison. The checker refuses any operand of it that is not a number. */
  private side(): Node {
    this.scanner.skipNewlines();
    const { start } = this.scanner.peek();
    const [first, ...rest] = this.terms()!;
    return locate(chain('add', first!, ...rest), this.scanner.span(start));
  }

  /** Reads a sum of products, and returns its terms. It gives up at the first operand that `accepts` declines. */
  private terms(accepts?: (operand: Term, start: number) => boolean): Node[] | undefined {
    const { scanner, parser } = this;
    const factor = (): Node | undefined => {
      const signs: boolean[] = [];
      for (scanner.skipNewlines(); ['+', '-'].includes(scanner.peek().type);) signs.push(scanner.take().type === '-');
      const { type, start } = scanner.peek();
      if (accepts && type === '!') return undefined;
      const operand = parser.atom();
      if (accepts && !accepts(operand, start)) return undefined;
      const node = typeof operand === 'number' ? constant(operand) : parser.formula(operand, start);
      return signs.reduce((inner, isMinus) => (isMinus ? scale(-1, inner) : inner), node);
    };

    const terms: Node[] = [];
    for (let isMinus = false; ;) {
      let term = factor();
      for (let op = parser.operator(); term && (op === '*' || op === '/'); op = parser.operator()) {
        scanner.take();
        const next = factor();
        term = next && (op === '*' ? product : quotient)(term, next);
      }
      if (!term) return undefined;
      terms.push(isMinus ? scale(-1, term) : term);
      const op = parser.operator();
      if (op !== '+' && op !== '-') return terms;
      isMinus = scanner.take().type === '-';
    }
  }
}
