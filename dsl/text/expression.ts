import { chain, constant, make, not, product, quotient, rrf } from '../ast/constructors.js';
import { enforceLimits, type Limits, overLimit } from '../ast/limits.js';
import type { Node } from '../ast/node.js';
import { inPlaceOf, isPlaceholder } from '../ast/placeholders.js';
import { excerpt, locate } from '../errors/errors.js';
import { CallArguments, type ExpressionReader, MISSING, type Term } from './arguments.js';
import { type Arguments, CALLS } from './calls.js';
import { ComparisonReader, type OperandReader } from './comparisons.js';
import { readPath } from './fields.js';
import { LABELS } from './labels.js';
import { interpret, type Meaning, readValues } from './literals.js';
import { METHODS, METHODS_HINT } from './methods.js';
import { NumericNames, type Vocabulary } from './numeric.js';
import type { Scanner, Token } from './scanner.js';
import {
  COUNT_IN_FORMULA,
  COUNT_OF_NAME,
  isSummaryName,
  misplacedSummary,
  readSummary,
  SUMMARY_USAGE,
  type Summary,
} from './summary.js';

type Infix = '+' | '-' | '⊕' | '▷' | '|' | '*' | '/' | '⊙' | '&' | '@';

/** Higher binds tighter. A comparison is read as one atom, which is why `!year > 2020` negates all of it. */
const BINDING: Partial<Record<Token['type'], number>> = {
  '+': 1,
  '-': 1,
  '⊕': 1,
  '▷': 2,
  '|': 3,
  '*': 4,
  '/': 4,
  '⊙': 4,
  '&': 4,
  '@': 5,
} satisfies Record<Infix, number>;
const PRODUCT = 4;
const UNARY = 6;

const CHAINS: Partial<Record<Token['type'], 'add' | 'rrf' | 'and' | 'or'>> = {
  '+': 'add',
  '-': 'add',
  '⊕': 'rrf',
  '&': 'and',
  '|': 'or',
};

const termOf = (node: Node): Term => (node.kind === 'number' ? node.value : node);

/** Reads expressions by precedence climbing. */
export class ExpressionParser implements ExpressionReader, OperandReader {
  /** What earlier lines have named. */
  readonly bound = new Map<string, Term>();
  /** The first use of each name that was not bound at the time. */
  readonly free = new Map<string, Token>();
  readonly names: NumericNames;
  private readonly comparisons: ComparisonReader;
  /** The operands that have been read, by their offsets, so that looking ahead for a comparison reads none twice. */
  private readonly atoms = new Map<number, { readonly term: Term; readonly end: number }>();
  private depth = 0;
  private brackets = 0;

  constructor(
    readonly scanner: Scanner,
    private readonly limits: Limits,
    vocabulary: Vocabulary,
  ) {
    this.names = new NumericNames(vocabulary, this.bound);
    this.comparisons = new ComparisonReader(this);
  }

  readonly meaning: Meaning = (word) =>
    interpret(word, (name) => {
      const term = this.bound.get(name);
      return typeof term !== 'object' ? term : term.kind === 'param' ? inPlaceOf(term) : undefined;
    });

  /** Gives a name to a term. What was read before may have meant something else by that name, so it is forgotten. */
  bind(name: string, term: Term): void {
    this.bound.set(name, term);
    this.atoms.clear();
  }

  standsForNumber(node: Node): boolean {
    enforceLimits(node, this.limits);
    return isPlaceholder(node);
  }

  isExpression(name: string): boolean {
    return typeof this.bound.get(name) === 'object';
  }

  /** @param isFactor True for the operand of `*`, `/`, `⊙`, `@` or a sign. */
  expression(weakest = 1, isFactor = false): Term {
    const { scanner } = this;
    scanner.skipNewlines();
    const { start } = scanner.peek();
    // A level of the tree can cost two here: one for an operator's side, one for its parentheses.
    if (++this.depth > 2 * this.limits.nesting + 1)
      throw overLimit('nesting', this.limits, scanner.span(start, start + 1));
    let left = this.located(this.unary(isFactor), start);
    while (scanner.peek().type === '.') left = this.located(this.method(left, start), start);
    for (let op = this.operator(); (BINDING[op] ?? 0) >= weakest; op = this.operator()) {
      left = this.located(this.infix(left, op as Infix, start), start);
    }
    this.depth--;
    return left;
  }

  /** Reads `count(…)` or `facets(…)`, if one comes next. */
  summary(): Summary | undefined {
    const { scanner } = this;
    const { start } = scanner.peek();
    const [whole, kind = ''] = scanner.match(/(\w+)\s*\(/y, start) ?? [];
    if (!whole || !isSummaryName(kind)) return undefined;
    if (kind === 'count' && scanner.match(COUNT_IN_FORMULA, start + whole.length)) return undefined;
    scanner.moveTo(start + whole.length);
    return this.call({ usage: SUMMARY_USAGE[kind], read: (args) => readSummary(kind, args) });
  }

  /** Refuses a bare number or string where rows, a query, a mask or a weight must stand. */
  node(term: Term, start: number): Node {
    if (typeof term === 'object') return term;
    const [found, hint] =
      typeof term === 'number'
        ? [`the number ${term}`, 'A number can be part of a formula, as in 0.5 * S, or an argument, as in top(10, S).']
        : ['a string', `To search for it, write similar(${JSON.stringify(excerpt(term))}) or kw(…).`];
    throw this.scanner.fault(
      `Expected an expression, but found ${found}.`,
      hint,
      this.scanner.scan(start).start,
      undefined,
      'wrong_kind',
    );
  }

  formula(term: Term, start: number): Node {
    return typeof term === 'number' ? constant(term) : this.node(term, start);
  }

  private located(term: Term, start: number): Term {
    return typeof term === 'object' ? locate(term, this.scanner.span(start)) : term;
  }

  operator(): Token['type'] {
    const { scanner } = this;
    let token = scanner.peek();
    if (token.type !== 'newline') return token.type;
    let lineStart = token.end;
    for (; token.type === 'newline'; token = scanner.scan(lineStart)) lineStart = token.end;
    if (this.brackets === 0 && !(token.start > lineStart && BINDING[token.type])) return 'newline';
    if (BINDING[token.type]) scanner.moveTo(lineStart);
    return token.type;
  }

  private infix(left: Term, op: Infix, start: number): Term {
    const kind = CHAINS[op];
    if (kind) return this.chain(kind, left, start);
    const { end } = this.scanner.take();
    const right = this.expression((BINDING[op] ?? 0) + (op === '▷' ? 0 : 1), op !== '▷');
    for (const [side, other] of [
      [right, left],
      [left, right],
    ] as const) {
      if (typeof side === 'object' && 'input' in side && side.input === MISSING)
        return make({ ...side, input: this.node(other, start) });
    }
    if (op === '▷') return make({ kind: 'restrict', mask: this.node(left, start), input: this.node(right, end) });
    if (op === '@') return make({ kind: 'mm', matrix: this.node(left, start), query: this.node(right, end) });
    return termOf((op === '/' ? quotient : product)(this.formula(left, start), this.formula(right, start)));
  }

  private product(by: number, term: Term, start: number): Term {
    return termOf(product(constant(by), this.formula(term, start)));
  }

  private chain(kind: 'add' | 'rrf' | 'and' | 'or', first: Term, start: number): Term {
    const terms = [first];
    for (let op = this.operator(); CHAINS[op] === kind; op = this.operator()) {
      const sign = this.scanner.take();
      const term = this.expression((BINDING[op] ?? 0) + 1);
      terms.push(op === '-' ? this.located(this.product(-1, term, sign.start), sign.start) : term);
      if (terms.length > this.limits.nodes) throw overLimit('nodes', this.limits);
    }
    const convert = kind === 'add' ? this.formula : this.node;
    const [head, ...rest] = terms.map((term) => convert.call(this, term, start)) as [Node, ...Node[]];
    if (kind === 'rrf') return rrf([head, ...rest]);
    // A named chain is copied when it is extended, so its length is checked before it can add up.
    if (head.kind === kind && head.inputs.length > this.limits.nodes) throw overLimit('nodes', this.limits);
    return termOf(chain(kind, head, ...rest));
  }

  private unary(isFactor: boolean): Term {
    const { scanner } = this;
    const { end } = scanner.peek();
    if (scanner.accept('!')) return not(this.node(this.expression(UNARY), end));
    const comparison = this.comparisons.read(isFactor);
    if (comparison) return comparison;
    if (scanner.accept('+')) return this.expression(UNARY, true);
    return scanner.accept('-') ? this.product(-1, this.expression(UNARY, true), end) : this.atom();
  }

  atom(): Term {
    const { scanner } = this;
    const { start } = scanner.peek();
    let known = this.atoms.get(start);
    if (!known) {
      known = { term: this.located(this.newAtom(), start), end: scanner.position };
      this.atoms.set(start, known);
    }
    scanner.moveTo(known.end);
    return known.term;
  }

  private newAtom(): Term {
    const { scanner } = this;
    const token = scanner.peek();
    if (token.type === 'number') return this.afterNumber(scanner.take().text);
    if (token.type === 'string') return scanner.take().text;
    if (token.type === 'param') return make({ kind: 'param', name: scanner.take().text });
    if (token.type === 'name' || token.type === 'quoted name') return this.afterName(scanner.take());
    if (token.type === 'τ') return this.selection(scanner.take());
    if (scanner.accept('[')) return this.bracketed(() => this.vector());
    if (!scanner.accept('(')) {
      const isPower = token.type === '*' && scanner.text[token.start - 1] === '*';
      throw scanner.unexpected(
        'an expression',
        isPower ? 'For a power, write pow(x, y).' : 'A small program is top(10, E @ q).',
      );
    }
    return this.bracketed(() => {
      const inner = this.expression();
      scanner.skipNewlines();
      scanner.close('Close the parenthesis, or put an operator between the two expressions.');
      return inner;
    });
  }

  private method(self: Term, start: number): Term {
    const { scanner } = this;
    const [dot, name] = [scanner.take(), scanner.take()];
    scanner.deferred ??= scanner.fault(
      'Expected an operator, but found a method or property.',
      METHODS_HINT,
      dot.start,
      name.end,
    );
    const method = scanner.peek().type === '(' && METHODS.get(scanner.text.slice(name.start, name.end));
    if (!method) throw scanner.deferred;
    scanner.take();
    return this.call({ usage: '', read: (args) => method(this.node(self, start), args) });
  }

  private bracketed<T>(read: () => T): T {
    if (++this.brackets > this.limits.nesting) {
      throw overLimit('nesting', this.limits, this.scanner.span(this.scanner.position - 1));
    }
    const result = read();
    this.brackets--;
    return result;
  }

  private afterNumber(written: string): Term {
    const { scanner } = this;
    const value = Number(written);
    const next = scanner.peek();
    // The paper sets a coefficient straight before a parenthesis: 0.5 (E @ q2).
    return next.type === '(' ? this.product(value, this.expression(PRODUCT + 1, true), next.start) : value;
  }

  private afterName(token: Token): Term {
    const { scanner } = this;
    if (scanner.accept('(')) return this.readCall(token);
    const name = readPath(scanner, token.text);
    const term = this.bound.get(name);
    if (term !== undefined) return term;
    if (!this.free.has(name)) this.free.set(name, token);
    return make({ kind: 'operand', name });
  }

  /** The scanner is after the parenthesis. `count` of one name is left to the checker, since that may be a list or a link. */
  private refuseSummary(name: string, start: number): void {
    if (!isSummaryName(name) || (name === 'count' && this.scanner.match(COUNT_OF_NAME))) return;
    const { message, hint } = misplacedSummary(name);
    throw this.scanner.fault(message, hint, start, undefined, 'wrong_kind');
  }

  /** Function names are reserved. Any other name is a column, and `column(a, b)` is short for `column in [a, b]`. */
  private readCall(token: Token): Node {
    if (token.type !== 'name') return this.readColumnValues(token);
    this.refuseSummary(token.text, token.start);
    const call = CALLS.get(token.text);
    return call ? this.call(call) : this.readColumnValues(token);
  }

  private readColumnValues({ text: column, start }: Token): Node {
    const values = readValues(this.scanner, this.meaning, ')');
    if (values.length === 0)
      throw this.scanner.fault(`${excerpt(column)}() needs a value.`, 'Write column(value).', start);
    return make(
      values.length === 1
        ? { kind: 'compare', column, op: '==', value: values[0] ?? null }
        : { kind: 'in', column, values },
    );
  }

  private selection({ text: k }: Token): Node {
    const usage = 'τ₁₀(S) or top(10, S)';
    this.scanner.expect('(', `Write ${usage}.`);
    return this.call({
      usage,
      read: (args) => make({ kind: 'top', k: k ? Number(k) : args.number(LABELS.top), input: args.node() }),
    });
  }

  private call<Result>({ usage, read }: { usage: string; read: (args: Arguments) => Result }): Result {
    return this.bracketed(() => {
      const args = new CallArguments(this, usage);
      const node = read(args);
      args.close();
      return node;
    });
  }

  private vector(): Node {
    const args = new CallArguments(this, 'a list of numbers, such as [0.1, -0.2]');
    const values: number[] = [];
    while (args.more() && this.scanner.peek().type !== ']') values.push(args.number());
    this.scanner.expect(']', 'Put a comma between the numbers, and close the list.');
    return make({ kind: 'vector', values });
  }
}
