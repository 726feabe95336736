// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.
/** The five kinds of expression. Each is an immutable wrapper of a tree; the types are what it adds. */

import { chain, compareFormulas, constant, make, not, product, quotient, scale, sortKey } from '../ast/constructors.js';
import type { Comparison, Node, SortKey } from '../ast/node.js';
import { AlgebraError } from '../errors/errors.js';
import { print } from '../text/print.js';
import { refuseExtra } from './arity.js';
import type {
  Amount,
  AsAddend,
  AsFactor,
  AsFormula,
  AsMask,
  AsQuery,
  AsQueryOrFix,
  AsScores,
  Fix,
  Kind,
  Known,
  Plain,
  Source,
  SpaceOf,
  Typed,
  Unit,
  UnitOf,
} from './type-errors.js';
import { type Param, parameterOf } from './values.js';

export abstract class Expression<K extends Kind = Kind, Space extends string = string, U extends Unit = Unit> {
  declare readonly '~type': Typed<K, Space, U>['~type'];

  /** @param ast The program as plain data. */
  constructor(readonly ast: Node) {
    Object.freeze(this);
  }

  toString(): string {
    return print(this.ast);
  }

  toJSON(): Node {
    return this.ast;
  }
}

/** The tree of an argument. Its kind is left to the checker, so untyped code gets the same errors as text. */
export function astOf(argument: unknown): Node {
  if (argument instanceof Expression) return argument.ast;
  const found = argument === null ? 'null' : typeof argument;
  throw new AlgebraError('wrong_kind', `Expected an expression from the builder, but found ${found}.`, {
    hint:
      argument === undefined
        ? 'Check that the contract declares the operand, and that no argument is missing.'
        : 'Check the order of the arguments. Make a query with vector(values) or similar(text).',
  });
}

/** Scores with the space and unit of `T`. */
export type Like<T extends Typed> = Scored<SpaceOf<T>, UnitOf<T>>;

/** The property in which a column, or a link of one column, keeps its node for use in a formula. */
export const FIELD = Symbol('field');

/** Like `astOf`, but a number and a column are accepted too. */
export function formulaOf(argument: unknown): Node {
  if (typeof argument === 'number') return constant(argument);
  return Reflect.get(Object(argument), FIELD) ?? astOf(argument);
}

const plus = (a: Node, b: unknown): Node => chain('add', a, formulaOf(b));
const minus = (a: Node, b: unknown): Node => chain('add', a, scale(-1, formulaOf(b)));
const scaled = (by: unknown, input: Node): Node => {
  const parameter = parameterOf(by);
  return parameter ? product(parameter, input) : scale(by as number, input);
};
const restrict = (mask: Node, input: unknown): Node => make({ kind: 'restrict', mask, input: astOf(input) });
const times = (weight: Node, input: unknown): Node => make({ kind: 'times', weight, input: astOf(input) });
const boost = (weight: Node, input: unknown): Node => make({ kind: 'boost', weight, input: astOf(input) });

/**
 * One stored vector for each row.
 *
 * @example E.mm(q)
 */
export class Matrix<Space extends string = string> extends Expression<'matrix', Space> {
  /** `E @ q`: the similarity of each row to the query. */
  mm<T extends Typed | Plain>(query: AsQueryOrFix<T, Space> | Typed<'query', Space>): Scored<Space, 'similarity'> {
    refuseExtra(
      'mm',
      arguments,
      1,
      'For the best k rows, write top(k, E.mm(q)). For two queries, write E.mm(a.plus(b)).',
    );
    return new Scored(make({ kind: 'mm', matrix: this.ast, query: astOf(query) }));
  }
}

/**
 * A direction in an embedding space. Arithmetic on queries does not normalise the result.
 *
 * @example q1.minus(q2.scale(0.5)).unit()
 */
export class Query<Space extends string = string> extends Expression<'query', Space> {
  plus<T extends Typed>(other: AsQuery<T, Space>): Query<Known<Space, SpaceOf<T>>> {
    refuseExtra('plus', arguments, 1, 'Chain the calls, as in a.plus(b).plus(c).');
    return new Query(plus(this.ast, other));
  }

  minus<T extends Typed>(other: AsQuery<T, Space>): Query<Known<Space, SpaceOf<T>>> {
    refuseExtra('minus', arguments, 1, 'Chain the calls, as in a.minus(b).minus(c).');
    return new Query(minus(this.ast, other));
  }

  scale(by: number | Param<number>): Query<Space> {
    refuseExtra('scale', arguments, 1, 'Give one factor, as in a.scale(0.5).');
    return new Query(scaled(by, this.ast));
  }

  /** The same direction at unit length. */
  unit(): Query<Space> {
    refuseExtra('unit', arguments, 0, 'Write q.unit().');
    return new Query(make({ kind: 'unit', input: this.ast }));
  }
}

type Added<T, Space extends string, U extends Unit> = T extends Source<unknown> | number
  ? Scored<Space, U>
  : Scored<T extends Typed<Kind, Space> ? Space : string, 'similarity'>;

/**
 * Rows with scores, in order. This is what a corpus runs.
 *
 * @example const page = (scores: Scored) => top(10, scores);
 */
export class Scored<Space extends string = string, U extends Unit = Unit> extends Expression<'scores', Space, U> {
  /** Adds a formula to each score, or adds similarity scores on the rows that both sides have. */
  plus<T extends Amount>(other: AsAddend<T, U>): Added<T, Space, U> {
    refuseExtra('plus', arguments, 1, 'Chain the calls, as in a.plus(b).plus(c).');
    return new Scored(plus(this.ast, other)) as Added<T, Space, U>;
  }

  /** Subtracts a formula from each score, or subtracts similarity scores on the rows that both sides have. */
  minus<T extends Amount>(other: AsAddend<T, U>): Added<T, Space, U> {
    refuseExtra('minus', arguments, 1, 'Chain the calls, as in a.minus(b).minus(c).');
    return new Scored(minus(this.ast, other)) as Added<T, Space, U>;
  }

  /** Multiplies each score by a formula. */
  times<T extends Amount>(by: AsFormula<T>): Scored<Space, U> {
    refuseExtra('times', arguments, 1, 'Chain the calls, as in S.times(a).times(b).');
    return new Scored(product(this.ast, formulaOf(by)));
  }

  /** Multiplies each score by the reciprocal of a formula. */
  dividedBy<T extends Amount>(by: AsFormula<T>): Scored<Space, U> {
    refuseExtra('dividedBy', arguments, 1, 'Chain the calls, as in S.dividedBy(a).dividedBy(b).');
    return new Scored(quotient(this.ast, formulaOf(by)));
  }

  scale(by: number | Param<number>): Scored<Space, U> {
    refuseExtra('scale', arguments, 1, 'Give one factor, as in a.scale(0.5).');
    return new Scored(scaled(by, this.ast));
  }
}

/**
 * A set of rows.
 *
 * @example m.and(R.year.gte(2020)).restrict(E.mm(q))
 */
export class Mask extends Expression<'mask'> {
  /** `m ▷ S`: removes the rows outside the mask, and changes nothing else. */
  restrict<T extends Typed>(scores: AsScores<T>): Like<T> {
    refuseExtra(
      'restrict',
      arguments,
      1,
      'For two masks, write a.and(b).restrict(S). For two results, write m.restrict(rrf(A, B)).',
    );
    return new Scored(restrict(this.ast, scores));
  }

  and<T extends Typed>(other: AsMask<T>): Mask {
    refuseExtra('and', arguments, 1, 'Chain the calls, as in a.and(b).and(c).');
    return new Mask(chain('and', this.ast, astOf(other)));
  }

  or<T extends Typed>(other: AsMask<T>): Mask {
    refuseExtra('or', arguments, 1, 'Chain the calls, as in a.or(b).or(c).');
    return new Mask(chain('or', this.ast, astOf(other)));
  }

  /** Every other row. */
  not(): Mask {
    refuseExtra('not', arguments, 0, 'For the rows of a that are not in b, write a.and(b.not()).');
    return new Mask(not(this.ast));
  }

  /** @deprecated A mask is not a weight. This exists to say so. */
  times(scores: Fix<'a mask removes rows: use m.restrict(S)'>): Scored {
    return new Scored(times(this.ast, scores));
  }

  /** @deprecated A mask is not a weight. This exists to say so. */
  boost(scores: Fix<'a mask is not a weight: use when(m, a, b).boost(S)'>): Scored {
    return new Scored(boost(this.ast, scores));
  }
}

export type Weighted<T> = T extends Typed ? ('scores' extends T['~type']['kind'] ? Like<T> : Weight) : Weight;

/**
 * A column or a formula, and a direction, for `order`.
 *
 * @example const newestFirst: Sorted = R.year.desc();
 */
export class Sorted {
  constructor(readonly key: SortKey) {
    Object.freeze(this);
  }
}

/** The declared weights. A comparison names one as `weight(name)`, since a column may have the same name. */
export const DECLARED_WEIGHTS = new WeakSet<Node>();

/**
 * A number for each row: a declared weight or a formula. Where it is NULL, it counts as 0 once it meets scores.
 *
 * @example w.times(decay(30)).times(E.mm(q))
 */
export class Weight extends Expression<'weight'> {
  declare readonly '~value': number;

  /** `w ⊙ S`: multiplies each score. On another weight or a number it gives their product. */
  times<T extends Amount>(input: AsFactor<T>): Weighted<T> {
    refuseExtra('times', arguments, 1, 'For two weights, write a.times(b).times(S).');
    const isFormula = input instanceof Weight || !(input instanceof Expression) || parameterOf(input);
    return (
      isFormula ? new Weight(product(this.ast, formulaOf(input))) : new Scored(times(this.ast, input))
    ) as Weighted<T>;
  }

  /** Adds the weight to each score. */
  boost<T extends Typed>(scores: AsScores<T>): Like<T> {
    refuseExtra('boost', arguments, 1, 'To scale the weight, write w.scale(0.5).boost(S).');
    return new Scored(boost(this.ast, scores));
  }

  scale(by: number | Param<number>): Weight {
    refuseExtra('scale', arguments, 1, 'Give one factor, as in a.scale(0.5).');
    return new Weight(scaled(by, this.ast));
  }

  plus<T extends Amount>(other: AsFormula<T>): Weight {
    refuseExtra('plus', arguments, 1, 'Chain the calls, as in a.plus(b).plus(c).');
    return new Weight(plus(this.ast, other));
  }

  minus<T extends Amount>(other: AsFormula<T>): Weight {
    refuseExtra('minus', arguments, 1, 'Chain the calls, as in a.minus(b).minus(c).');
    return new Weight(minus(this.ast, other));
  }

  /** It is NULL where the divisor is 0. */
  dividedBy<T extends Amount>(other: AsFormula<T>): Weight {
    refuseExtra('dividedBy', arguments, 1, 'Chain the calls, as in a.dividedBy(b).dividedBy(c).');
    return new Weight(quotient(this.ast, formulaOf(other)));
  }

  eq<T extends Amount>(other: AsFormula<T>): Mask {
    return comparison(this, '==', other, 'eq', arguments);
  }

  /** Every row that `eq` leaves out, those with NULL too. */
  ne<T extends Amount>(other: AsFormula<T>): Mask {
    return comparison(this, '!=', other, 'ne', arguments);
  }

  lt<T extends Amount>(other: AsFormula<T>): Mask {
    return comparison(this, '<', other, 'lt', arguments);
  }

  lte<T extends Amount>(other: AsFormula<T>): Mask {
    return comparison(this, '<=', other, 'lte', arguments);
  }

  gt<T extends Amount>(other: AsFormula<T>): Mask {
    return comparison(this, '>', other, 'gt', arguments);
  }

  gte<T extends Amount>(other: AsFormula<T>): Mask {
    return comparison(this, '>=', other, 'gte', arguments);
  }

  /** From `low` to `high`, including both. */
  between<L extends Amount, H extends Amount>(low: AsFormula<L>, high: AsFormula<H>): Mask {
    refuseExtra('between', arguments, 2, RANGE_HINT);
    return this.gte<L>(low).and(this.lte<H>(high));
  }

  /** For `order`: this formula, from its least value to its greatest. */
  asc(): Sorted {
    refuseExtra('asc', arguments, 0, 'Write order(x.asc(), S).');
    return new Sorted(sortKey(namedApart(this.ast), false));
  }

  /** For `order`: this formula, from its greatest value to its least. */
  desc(): Sorted {
    refuseExtra('desc', arguments, 0, 'Write order(x.desc(), S).');
    return new Sorted(sortKey(namedApart(this.ast), true));
  }

  /** @deprecated A weight is not a mask. This exists to say so. */
  restrict(scores: Fix<'a weight multiplies scores: use w.times(S)'>): Scored {
    return new Scored(restrict(this.ast, scores));
  }
}

export const RANGE_HINT = 'For a range, write x.between(a, b).';

function namedApart(node: Node): Node {
  return node.kind === 'operand' && DECLARED_WEIGHTS.has(node) ? make({ kind: 'weight', name: node.name }) : node;
}

function comparison(
  { ast }: Weight,
  op: Comparison | '!=',
  other: unknown,
  name: string,
  given: ArrayLike<unknown>,
): Mask {
  refuseExtra(name, given, 1, RANGE_HINT);
  return new Mask(compareFormulas(namedApart(ast), op, namedApart(formulaOf(other))));
}
