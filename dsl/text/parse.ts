import { DEFAULT_LIMITS, enforceLimits, type Limits, overLimit } from '../ast/limits.js';
import type { Node } from '../ast/node.js';
import { bindParameters, type Params } from '../ast/parameters.js';
import { AlgebraError, excerpt } from '../errors/errors.js';
import { offering } from '../errors/repair.js';
import type { Term } from './arguments.js';
import { ExpressionParser } from './expression.js';
import type { Vocabulary } from './numeric.js';
import { Scanner, type Token } from './scanner.js';
import type { Summary } from './summary.js';

export interface ParseOptions {
  readonly limits?: Partial<Limits>;
  /** The corpus's columns. They matter for a sum that is compared without parentheses, as in `votes + views > 10`. */
  readonly columns?: Iterable<string>;
  /** The values of the `$parameters`, which the tree then holds in their place. `parametersIn` lists those of a tree. */
  readonly params?: Params;
  /** @internal */
  readonly operands?: Vocabulary['operands'];
  /** @internal */
  readonly isNestedField?: Vocabulary['isNestedField'];
}

/**
 * Reads program text into a tree. Names are resolved later, against a contract.
 *
 * @example
 * parse('τ₁₀(m ▷ (E @ q1))'); // { kind: 'top', k: 10, input: { kind: 'restrict', … } }
 */
export function parse(source: string, options: ParseOptions = {}): Node {
  const tree = parseUnbound(source, options);
  return options.params ? bindParameters(tree, options.params) : tree;
}

/** Like `parse`, but the parameters stay in the tree. Their values only tell which of them are numbers. */
export function parseUnbound(source: string, options: ParseOptions): Node {
  return parseWith(source, options, lastExpression);
}

/** Reads a text whose last line may be `count(…)` or `facets(…)`. Without either, `tree` is that of `parseUnbound`. */
export function parseWithSummary(source: string, options: ParseOptions): { tree: Node; summary: Summary | undefined } {
  let summary: Summary | undefined;
  const tree = parseWith(source, options, (parser) => {
    summary = parser.summary();
    return summary?.input ?? lastExpression(parser);
  });
  return { tree, summary };
}

function lastExpression(parser: ExpressionParser): Node {
  const { start } = parser.scanner.peek();
  return parser.node(parser.expression(), start);
}

type LastLine = (parser: ExpressionParser) => Node;

function parseWith(source: string, options: ParseOptions, lastLine: LastLine): Node {
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const mayBeTooLong = source.length * 3 > limits.text;
  if (mayBeTooLong && (source.length > limits.text || new TextEncoder().encode(source).length > limits.text)) {
    throw overLimit('text', limits);
  }
  const scanner = new Scanner(source);
  if (scanner.match(/(?:select|with)\s+[\w*"(]/iy)) {
    const hint = 'Write the search itself, such as top(10, year >= 2020 ▷ similar(your words)).';
    throw scanner.fault('A program is algebra, not SQL.', hint, 0, scanner.text.search(/\s/));
  }
  let program: Node;
  try {
    const { columns, operands, params, isNestedField } = options;
    const vocabulary = { columns: columns && new Set(columns), operands, params, isNestedField };
    program = statements(new ExpressionParser(scanner, limits, vocabulary), lastLine);
    enforceLimits(program, limits);
  } catch (error) {
    throw scanner.deferred ?? error;
  }
  if (scanner.deferred) throw offering(scanner.deferred, program);
  return program;
}

function statements(parser: ExpressionParser, lastLine: LastLine): Node {
  const { scanner } = parser;
  const atEnd = (): boolean => {
    while (scanner.accept('newline') || scanner.accept(';'));
    return scanner.peek().type === 'end';
  };
  if (atEnd()) throw scanner.fault('The program is empty.', 'A small program is top(10, E @ q).', 0);

  for (;;) {
    const name = scanner.peek();
    if (name.type !== 'name' || scanner.scan(name.end).type !== '=') break;
    scanner.take();
    scanner.take();
    let term: Term;
    try {
      term = parser.expression();
      endStatement(scanner);
    } catch (error) {
      // In `year = 2020 ▷ S`, what follows the = is no expression.
      const comparison = error instanceof AlgebraError && asComparison(parser, name);
      if (comparison && atEnd()) return comparison;
      throw error;
    }
    if (atEnd()) {
      const comparison = asComparison(parser, name);
      if (comparison) return comparison;
      const hint = `Add a last line that uses it, such as top(10, ${excerpt(name.text)}).`;
      throw scanner.fault('The program ends with a binding, so it has no result.', hint, name.start, name.end);
    }
    if (parser.bound.has(name.text)) {
      throw scanner.fault(`${excerpt(name.text)} is bound twice.`, 'Give this one a new name.', name.start, name.end);
    }
    const early = parser.free.get(name.text);
    if (early) {
      const hint =
        'Bind each name above its first use, and do not reuse the name of an operand that the program needs.';
      throw scanner.fault(`${excerpt(name.text)} is used before it is bound.`, hint, early.start, early.end);
    }
    parser.bind(name.text, term);
  }

  const program = lastLine(parser);
  endStatement(scanner);
  if (!atEnd()) {
    const hint = 'A program is name = … lines, then one expression. To continue a line, indent the next one.';
    throw scanner.unexpected('the end of the program', hint);
  }
  return program;
}

function endStatement(scanner: Scanner): void {
  const { type } = scanner.peek();
  if (type === 'newline' || type === ';' || type === 'end') return;
  const hints: Partial<Record<Token['type'], string>> = {
    ')': 'This parenthesis closes nothing.',
    '>': 'Comparisons take a column or a formula on the left. To cut by score, write threshold(0.5, S); to chain stages, nest them.',
    '>=': 'Comparisons take a column or a formula on the left. To cut by score, write threshold(0.5, S).',
    '<': 'Comparisons take a column or a formula on the left. For a range, write x between 1 and 5.',
    '<=': 'Comparisons take a column or a formula on the left. For a range, write x between 1 and 5.',
  };
  throw scanner.unexpected('an operator', hints[type] ?? 'To search for words, write similar(words) or kw(words).');
}

/** `year = 2020 ▷ S` begins like a binding. On the last line it can only be a comparison. */
function asComparison(parser: ExpressionParser, name: Token): Node | undefined {
  const { scanner } = parser;
  scanner.moveTo(name.start);
  try {
    const term = parser.expression();
    endStatement(scanner);
    if (typeof term === 'object' && term.kind === 'restrict') return term;
  } catch (error) {
    if (!(error instanceof AlgebraError)) throw error;
  }
  return undefined;
}
