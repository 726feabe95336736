/** Writes a tree as builder code. */

import { match, P } from 'ts-pattern';
import { getRangeBounds, RRF_K, SWAPPED } from '../ast/constructors.js';
import {
  argumentsOf,
  children,
  descendants,
  type FunctionNode,
  isFunctionNode,
  type Node,
  type NodeOf,
  type SortKey,
  type Value,
} from '../ast/node.js';
import { isPlaceholder, placeholderIn } from '../ast/placeholders.js';
import type { Kind } from '../builder/type-errors.js';
import type { OperandDeclaration } from '../contract/declarations.js';
import { AlgebraError } from '../errors/errors.js';
import { writtenParameters } from '../functions/table.js';
import { CALLS } from '../text/calls.js';

import { print } from '../text/print.js';
import { typedField } from './fields.js';
import { Kinds } from './kinds.js';
import { isBindable, key, member, quote } from './source-text.js';

const operandNode = (name: string): Node => ({ kind: 'operand', name });
const COMPARISONS = { '==': 'eq', '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' } as const;
const TEXT_TESTS = {
  startswith: 'startsWith',
  endswith: 'endsWith',
  contains: 'contains',
  like: 'like',
  ilike: 'ilike',
} as const;
const VALUE_TYPES = {
  text: 'string',
  integer: 'number',
  number: 'number',
  boolean: 'boolean',
  time: 'string',
  json: undefined,
  list: undefined,
} as const;

/**
 * Writes a tree as builder code. The builder is stricter than program text, so this infers what text may leave out: the
 * matrix that scores a bare query, and which side of ⊙ is the weight.
 */
export class Writer {
  readonly functions = new Set<string>();
  readonly operands = new Set<string>();

  private readonly inferred: Kinds;
  /** The link whose mask is being written. */
  private link: string | undefined;
  /** Above 0 while a formula is being written in which `score` is a row's score. */
  private scoreDepth = 0;

  /** @param kinds The kinds of node in the program. */
  constructor(
    private readonly declared: ReadonlyMap<string, OperandDeclaration>,
    private readonly kinds: ReadonlySet<string>,
  ) {
    this.inferred = new Kinds(declared);
  }

  as(wanted: Kind, node: Node): string {
    const kind = this.kindOf(node) ?? (this.mixesKinds(node) ? 'scores' : 'query');
    if (wanted !== 'scores' || kind !== 'query') return this.write(node, wanted);
    return `${this.operand(this.matrixFor(node))}.mm(${this.write(node, 'query')})`;
  }

  private kindOf(node: Node): string | undefined {
    return this.inferred.of(node);
  }

  /** True for arithmetic that, where scores are wanted, cannot be a query. */
  private mixesKinds(node: Node): boolean {
    if (node.kind === 'scale') return this.mixesKinds(node.input);
    if (node.kind === 'add')
      return node.inputs.some((input) => this.kindOf(input) === 'weight' || this.mixesKinds(input));
    return (
      node.kind === 'max' || ((node.kind === 'times' || node.kind === 'divide') && !children(node).some(isPlaceholder))
    );
  }

  /** A literal, or the parameter in its place. */
  private literal(value: Value, type = 'number'): string {
    const placeholder = placeholderIn(value);
    if (!placeholder) return typeof value === 'string' ? quote(value) : String(value);
    if (placeholder.kind === 'param') return this.parameter(placeholder.name, type);
    throw new AlgebraError('bad_argument', `The builder has no form for ${print(placeholder)} in place of a number.`, {
      hint: 'Compute it in your code, and pass the result as one parameter.',
    });
  }

  private list(values: readonly Value[], type?: string): string {
    return `[${values.map((value) => this.literal(value, type)).join(', ')}]`;
  }

  private parameter(name: string, type: string): string {
    this.functions.add('param');
    return `param<${type}>(${quote(name)})`;
  }

  /**
   * Picks the matrix for a bare query: the first that shares a space or a column with an operand in the query. The
   * fallback is the contract's first matrix, and then `E`.
   */
  private matrixFor(query: Node): string {
    const matrices = [...this.declared].filter(([, { kind }]) => kind === 'matrix');
    const names = [...descendants(query)].flatMap((node) => (node.kind === 'operand' ? node.name : []));
    const placeOf = (name: string, { relation, columns, ...rest }: OperandDeclaration): string[] => [
      'space' in rest && rest.space ? rest.space : name,
      `${relation}.${columns}`,
    ];
    const owners = names.flatMap((name) => {
      const declaration = this.declared.get(name);
      if (declaration?.kind !== 'matrix' && declaration?.kind !== 'query') return [];
      return matrices.filter((matrix) =>
        placeOf(...matrix).some((place) => placeOf(name, declaration).includes(place)),
      );
    });
    return (owners[0] ?? matrices[0])?.[0] ?? 'E';
  }

  private operand(name: string): string {
    // An operand may be called `order`, but a module cannot import both it and that function.
    const isImported =
      isBindable(name) &&
      !(CALLS.has(name) && this.kinds.has(name)) &&
      !(name === 'score' && (this.kinds.has('formula') || this.kinds.has('order'))) &&
      !(name === 'constant' && this.kinds.has('number'));
    this.operands.add(isImported ? name : 'operands');
    return isImported ? name : member('operands', name);
  }

  private call(name: string, ...args: (string | number)[]): string {
    this.functions.add(name);
    return `${name}(${args.join(', ')})`;
  }

  /**
   * Writes a typed column such as `R.year`, or else the untyped `column('year')`. The untyped form is also needed if a
   * value does not have the column's type, since program text may compare a text column with 2020 and tsc would not.
   */
  private column(name: string, values: readonly Value[] = []): string {
    const field = typedField(this.declared, name, this.link);
    const type = field && this.valueType(name);
    const fits = (value: Value): boolean => placeholderIn(value) !== undefined || typeof value === type;
    if (!field || (type && !values.every(fits))) return this.call('column', quote(name));
    const path = field.path.length > 0 ? `.at(${field.path.map((step) => this.literal(step)).join(', ')})` : '';
    return member(this.operand(field.operand), field.column) + path;
  }

  /** The TypeScript type of the values that a field is compared with, if the contract declares one. */
  private valueType(name: string): string | undefined {
    const field = typedField(this.declared, name, this.link);
    const type = field?.type === 'list' ? field.element : field?.type;
    return type && VALUE_TYPES[type];
  }

  private compare(column: string, method: string, value: Value): string {
    return `${this.column(column, [value])}.${method}(${this.literal(value, this.valueType(column) ?? 'string | number')})`;
  }

  private writeRange({ inputs }: NodeOf<'range'>): string {
    const bounds = getRangeBounds(inputs)!;
    const [{ column, op: lowerOp }, { op: upperOp }] = bounds;
    if (!this.link && this.isNumberName(column))
      return inputs.map((input) => this.as('mask', input)).reduce((lower, upper) => `${lower}.and(${upper})`);
    const type = this.valueType(column) ?? 'string | number';
    const values = bounds.flatMap((end) => ('value' in end ? [end.value] : []));
    const ends = bounds.map((end) => ('value' in end ? this.literal(end.value, type) : this.amount(end.other)));
    const exclude = lowerOp === '>' ? (upperOp === '<' ? 'both' : 'low') : upperOp === '<' && 'high';
    return `${this.column(column, values)}.between(${ends.join(', ')}${exclude ? `, { exclude: '${exclude}' }` : ''})`;
  }

  /** Writes a call of `exists`, `count` or `follow`. */
  private onLink(name: string, link: string, args: string[], where: Node | undefined): string {
    const isLink = this.declared.get(link)?.kind === 'link';
    const subject = isLink ? this.operand(link) : name === 'count' ? this.column(link) : quote(link);
    this.link = link;
    const mask = where ? [this.as('mask', where)] : [];
    this.link = undefined;
    return this.call(name, subject, ...args, ...mask);
  }

  private aggregate({ column, isAge, aggregate, where }: NodeOf<'aggregate'>): string {
    const values = isAge ? this.call('age', this.column(column)) : this.column(column);
    [this.link] = column.split('.');
    const mask = where ? [this.as('mask', where)] : [];
    this.link = undefined;
    return this.call('aggregate', values, quote(aggregate), ...mask);
  }

  /** An argument of a formula, which may be a bare number, parameter or column. */
  private amount(node: Node | number): string {
    if (typeof node === 'number' || node.kind === 'number') return String(typeof node === 'number' ? node : node.value);
    if (node.kind === 'param') return this.parameter(node.name, 'number');
    if (node.kind === 'field') return this.call('column', quote(node.column));
    if (node.kind !== 'operand' || this.declared.get(node.name)?.kind === 'weight') return this.write(node, 'weight');
    if (node.name === 'score' && this.scoreDepth > 0) {
      this.functions.add('score');
      return 'score';
    }
    // Without a contract, a bare name in a formula is taken for a column.
    return this.column(node.name);
  }

  /** The same for the object of a method, which cannot be a bare number or parameter. */
  private receiver(node: Node): string {
    return node.kind === 'number' || node.kind === 'param'
      ? this.call('constant', this.amount(node))
      : this.amount(node);
  }

  private withScore(write: () => string): string {
    this.scoreDepth++;
    const code = write();
    this.scoreDepth--;
    return code;
  }

  private sum({ inputs }: NodeOf<'add'>, kind: Kind): string {
    const isFormula = (input: Node): boolean =>
      kind === 'weight' || (kind === 'scores' && this.kindOf(input) === 'weight');
    const argument = (input: Node): string => (isFormula(input) ? this.amount(input) : this.as(kind, input));
    const term = (input: Node): string => {
      if (input.kind === 'number' && input.value < 0) return `.minus(${-input.value})`;
      return input.kind === 'scale' && input.by === -1
        ? `.minus(${argument(input.input)})`
        : `.plus(${argument(input)})`;
    };
    const terms = (start: string, rest: readonly Node[]): string => start + rest.map(term).join('');
    const first = inputs.findIndex((input) => !isFormula(input));
    if (first < 0) return terms(this.receiver(inputs[0]!), inputs.slice(1));
    // Formulas before the first scores are added up first, and then added to those scores.
    const leading =
      first > 0
        ? `.plus(${first > 1 ? terms(this.receiver(inputs[0]!), inputs.slice(1, first)) : this.amount(inputs[0]!)})`
        : '';
    return terms(this.as(kind, inputs[first]!) + leading, inputs.slice(first + 1));
  }

  private product({ weight, input }: NodeOf<'times'>, kind: Kind): string {
    if (kind === 'weight') return `${this.receiver(weight)}.times(${this.amount(input)})`;
    const [left, right] = [this.kindOf(weight), this.kindOf(input)];
    const swapped = left !== 'weight' && (left !== undefined || right === 'weight');
    const [factor, rows] = swapped ? [input, weight] : [weight, input];
    if (factor.kind === 'param') return `${this.as(kind, rows)}.scale(${this.amount(factor)})`;
    const isUndeclared = factor.kind === 'operand' && this.kindOf(factor) === undefined;
    return `${isUndeclared ? this.operand(factor.name) : this.receiver(factor)}.times(${this.as(kind, rows)})`;
  }

  private quotient({ dividend, divisor }: NodeOf<'divide'>, kind: Kind): string {
    if (kind === 'query' && divisor.kind === 'number') return `${this.as(kind, dividend)}.scale(${1 / divisor.value})`;
    return `${kind === 'weight' ? this.receiver(dividend) : this.as(kind, dividend)}.dividedBy(${this.amount(divisor)})`;
  }

  private sortKey(key: SortKey): string {
    const isScore =
      'column' in key && !this.inferred.isField(key.column) && this.kindOf(operandNode(key.column)) === 'weight';
    const by = 'formula' in key ? key.formula : isScore ? operandNode(key.column) : undefined;
    const code = by ? this.withScore(() => this.receiver(by)) : this.column((key as { column: string }).column);
    return key.descending ? `${code}.desc()` : code;
  }

  private scalarFunction(node: FunctionNode): string {
    const args = argumentsOf(node);
    const written = writtenParameters(node.kind).map(({ type }, i) =>
      type === 'number'
        ? this.literal(args[i] as number)
        : type === 'mask'
          ? this.as(type, args[i] as Node)
          : this.amount(args[i]!),
    );
    return this.call(node.kind, ...written);
  }

  /** True if a name that is compared with a number is the score or a declared weight, and not a column. */
  private isNumberName(name: string): boolean {
    if (name === 'score' && this.scoreDepth > 0) return true;
    return this.declared.get(name)?.kind === 'weight' && !typedField(this.declared, name);
  }

  /** True if `contains` on this name looks for one of a link's values, and not for a part of a text. */
  private testsElement(name: string): boolean {
    return this.declared.get(name)?.kind === 'link';
  }

  private write(node: Node, kind: Kind): string {
    const scores = (input: Node): string => this.as('scores', input);
    const mask = (input: Node): string => this.as('mask', input);
    const number = (value: number): string => this.literal(value);
    const ID = 'string | number';
    if (isFunctionNode(node)) return this.scalarFunction(node);
    return match(node)
      .with({ kind: 'operand' }, (n) => this.operand(n.name))
      .with({ kind: 'vector' }, (n) => this.call('vector', this.list(n.values)))
      .with({ kind: P.union('param', 'mask') }, (n) => this.call(n.kind, quote(n.name)))
      .with({ kind: 'similar' }, (n) => this.call('similar', this.literal(n.text, 'string')))
      .with({ kind: 'unit' }, (n) => `${this.as('query', n.input)}.unit()`)
      .with({ kind: 'centroid' }, ({ input }) =>
        input.kind === 'ids' && input.ids.length > 0 && input.ids.length < 100 && !input.ids.some(placeholderIn)
          ? this.call('centroid', ...input.ids.map((id) => this.literal(id)))
          : this.call('centroid', (this.kindOf(input) ?? 'mask') === 'mask' ? mask(input) : scores(input)),
      )
      .with({ kind: 'add' }, (n) => this.sum(n, kind))
      .with(
        { kind: 'scale' },
        (n) => `${kind === 'weight' ? this.receiver(n.input) : this.as(kind, n.input)}.scale(${n.by})`,
      )
      .with({ kind: 'mm' }, ({ matrix, query }) =>
        matrix.kind === 'scale'
          ? `${scores({ kind: 'mm', matrix: matrix.input, query })}.scale(${matrix.by})`
          : `${this.as('matrix', matrix)}.mm(${this.as('query', query)})`,
      )
      .with({ kind: 'kw' }, ({ text, mode, fields }) => {
        const weights = fields?.map(({ name, weight }) => `${key(name)}: ${number(weight)}`).join(', ');
        const options = [mode === 'any' ? [] : `mode: ${quote(mode)}`, fields ? `fields: { ${weights} }` : []].flat();
        return this.call(
          'kw',
          this.literal(text, 'string'),
          ...(options.length > 0 ? [`{ ${options.join(', ')} }`] : []),
        );
      })
      .with({ kind: 'rows' }, () => this.call('rows'))
      .with({ kind: 'restrict', input: { kind: 'rows' } }, (n) => this.call('rows', mask(n.mask)))
      .with({ kind: 'restrict' }, (n) => `${mask(n.mask)}.restrict(${scores(n.input)})`)
      .with({ kind: 'times' }, (n) => this.product(n, kind))
      .with({ kind: 'boost' }, (n) =>
        ['field', 'number', 'param'].includes(n.weight.kind) ||
        (n.weight.kind === 'operand' && this.inferred.isField(n.weight.name))
          ? `${scores(n.input)}.plus(${this.amount(n.weight)})`
          : `${this.as('weight', n.weight)}.boost(${scores(n.input)})`,
      )
      .with({ kind: 'divide' }, (n) => this.quotient(n, kind))
      .with({ kind: P.union('number', 'field') }, (n) => this.receiver(n))
      .with({ kind: 'formula' }, (n) =>
        this.call(
          'formula',
          this.withScore(() => this.amount(n.weight)),
          scores(n.input),
        ),
      )
      .with({ kind: P.union('min', 'coalesce') }, (n) =>
        this.call(n.kind, ...n.inputs.map((input) => this.amount(input))),
      )
      .with(
        { kind: 'max' },
        (n) => kind === 'weight' && n.inputs.length > 0,
        (n) => this.call('max', ...n.inputs.map((input) => this.amount(input))),
      )
      .with({ kind: 'of' }, (n) => {
        const { link } = this;
        this.link = undefined;
        const column = this.column(n.column);
        this.link = link;
        return this.call('of', this.literal(n.id, ID), column);
      })
      .with({ kind: 'age' }, (n) => this.call('age', ...(n.column === null ? [] : [this.column(n.column)])))
      .with({ kind: 'count' }, (n) => this.onLink('count', n.column, [], n.where))
      .with({ kind: 'aggregate' }, (n) => this.aggregate(n))
      .with({ kind: 'exists' }, (n) => this.onLink('exists', n.link, [], n.where))
      .with({ kind: 'follow' }, (n) => this.onLink('follow', n.link, [scores(n.input)], n.where))
      .with({ kind: 'comparison' }, ({ left, op, right }) =>
        left.kind === 'of' && (right.kind === 'operand' || right.kind === 'field')
          ? `${this.receiver(right)}.${COMPARISONS[SWAPPED[op]]}(${this.amount(left)})`
          : `${this.receiver(left)}.${COMPARISONS[op]}(${this.amount(right)})`,
      )
      .with(
        { kind: 'compare', value: P.number },
        (n) => !this.link && this.isNumberName(n.column),
        (n) => `${this.receiver(operandNode(n.column))}.${COMPARISONS[n.op]}(${n.value})`,
      )
      .with(
        { kind: 'match', test: 'contains' },
        (n) => this.testsElement(n.column),
        (n) => this.compare(n.column, 'eq', n.text),
      )
      .with({ kind: 'threshold' }, (n) => this.call('threshold', number(n.min), scores(n.input)))
      .with({ kind: 'top' }, (n) => this.call('top', number(n.k), scores(n.input)))
      .with({ kind: 'rrf' }, ({ inputs, k, weights }) => {
        const options = [k === RRF_K ? [] : `k: ${number(k)}`, weights ? `weights: ${this.list(weights)}` : []].flat();
        return this.call('rrf', ...inputs.map(scores), ...(options.length > 0 ? [`{ ${options.join(', ')} }`] : []));
      })
      .with({ kind: P.union('sum', 'max') }, (n) => this.call(n.kind, ...n.inputs.map(scores)))
      .with({ kind: P.union('minmax', 'support') }, (n) => this.call(n.kind, scores(n.input)))
      .with({ kind: 'rescore' }, (n) => this.call('rescore', scores(n.query), scores(n.input)))
      .with({ kind: 'rerank' }, (n) => this.call('rerank', quote(n.name), scores(n.input)))
      .with({ kind: P.union('diverse', 'mmr') }, (n) => this.call(n.kind, number(n.lambda), scores(n.input)))
      .with({ kind: 'order' }, (n) => {
        const keys = n.keys.map((each) => this.sortKey(each));
        return this.call('order', keys.length === 1 ? keys[0]! : `[${keys.join(', ')}]`, scores(n.input));
      })
      .with({ kind: 'grouped' }, (n) =>
        this.call('grouped', this.column(n.column), quote(n.aggregate), scores(n.input)),
      )
      .with({ kind: 'dedup' }, (n) => this.call('dedup', number(n.max), scores(n.input)))
      .with({ kind: 'per' }, (n) => this.call('per', this.column(n.column), number(n.n), scores(n.input)))
      .with({ kind: P.union('earliest', 'latest', 'window') }, (n) => this.call(n.kind, number(n.n), scores(n.input)))
      .with({ kind: 'expand' }, (n) =>
        this.call(
          'expand',
          ...(n.column === null
            ? []
            : [this.declared.get(n.column)?.kind === 'link' ? this.operand(n.column) : this.column(n.column)]),
          scores(n.input),
        ),
      )
      .with({ kind: 'compare', op: '==', value: null }, (n) => `${this.column(n.column)}.isNull()`)
      .with(
        { kind: 'not', input: { kind: 'compare', op: '==', value: null } },
        ({ input }) => `${this.column(input.column)}.isNotNull()`,
      )
      .with(
        { kind: 'match' },
        (n) => `${this.column(n.column, [n.text])}.${TEXT_TESTS[n.test]}(${this.literal(n.text, 'string')})`,
      )
      .with({ kind: 'compare' }, ({ column, op, value }) => this.compare(column, COMPARISONS[op], value))
      .with({ kind: 'range' }, (n) => this.writeRange(n))
      .with({ kind: 'in' }, (n) => {
        const values = n.values.filter((value) => value !== null);
        const field = this.column(n.column, values);
        const test = `${field}.in(${this.list(values, this.valueType(n.column) ?? ID)})`;
        return values.length < n.values.length ? `${test}.or(${field}.isNull())` : test;
      })
      .with({ kind: 'ids' }, (n) => this.call('ids', this.list(n.ids, ID)))
      .with({ kind: P.union('and', 'or') }, (n) =>
        n.inputs.map(mask).reduce((left, right) => `${left}.${n.kind}(${right})`),
      )
      .with({ kind: 'not' }, ({ input }) =>
        input.kind === 'compare' && input.op === '==' && input.value !== null && !this.isNumberName(input.column)
          ? this.compare(input.column, 'ne', input.value)
          : `${mask(input)}.not()`,
      )
      .with({ kind: 'weight' }, (n) =>
        this.call('weight', n.isColumn ? this.call('column', quote(n.name)) : quote(n.name)),
      )
      .with({ kind: 'subquery' }, () => {
        throw new AlgebraError('bad_argument', 'A Kysely subquery cannot be printed as code.', {
          hint: 'Declare its table as a mask or a weight in the contract.',
        });
      })
      .exhaustive();
  }
}
