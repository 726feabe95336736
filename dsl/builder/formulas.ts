// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

/** The functions of formulas. An argument may be a number, a numeric column, a parameter or another formula. */

import { callFunction, constant as constantNode, make, plain } from '../ast/constructors.js';
import { NAMED_FUNCTIONS, type NamedFunction, writtenParameters } from '../functions/table.js';
import { refuseExtra, refuseSecond } from './arity.js';
import { type Column, nameOf } from './column.js';
import { astOf, formulaOf, Scored, Weight } from './expressions.js';
import type { IdLike } from './masks.js';
import type { Amount, AsFormula, AsScoresOrMask, Source, SpaceOf, Typed } from './type-errors.js';
import { type Comparable, literalOf, type Param, parameterOf } from './values.js';

export type Formulas<T extends readonly Amount[]> = { [I in keyof T]: AsFormula<T[I]> };

function call(name: NamedFunction, given: ArrayLike<unknown>): Weight {
  const { length } = writtenParameters(name);
  refuseExtra(name, given, length, `Write ${NAMED_FUNCTIONS[name].usage}.`);
  return new Weight(callFunction(name, ...Array.from({ length }, (_, i) => formulaOf(given[i]))));
}

/**
 * A number as a formula, to start a calculation with.
 *
 * @example constant(1).dividedBy(R.rating).times(S)
 */
export function constant(value: number | Param<number>): Weight {
  refuseSecond('constant', arguments, 'Give one number, as in constant(1).');
  return new Weight(parameterOf(value) ?? constantNode(value as number));
}

/**
 * Inside `formula` and the keys of `order`: the row's present score.
 *
 * @example formula(score.times(score), S)
 */
export const score: Weight = new Weight(make({ kind: 'operand', name: 'score' }));

/**
 * Gives each row a new score, in which `score` is its present one. A mask stands for `rows(m)`.
 *
 * @example top(10, formula(pow(score, 2).times(R.rating), E.mm(q)))
 */
export function formula<F extends Amount, T extends Typed>(
  value: AsFormula<F>,
  scores: AsScoresOrMask<T>,
): Scored<SpaceOf<T>, 'mixed'> {
  refuseExtra('formula', arguments, 2, 'Write formula(f, S).');
  return new Scored(make({ kind: 'formula', weight: formulaOf(value), input: astOf(scores) }));
}

/**
 * The natural logarithm. It is NULL unless `x` is positive.
 *
 * @example S.plus(ln(R.rating.plus(1)).scale(0.05))
 */
export function ln<X extends Amount>(...args: [x: AsFormula<X>]): Weight {
  return call('ln', args);
}

/**
 * The logarithm to base 10.
 *
 * @example log10(R.rating).times(S)
 */
export function log10<X extends Amount>(...args: [x: AsFormula<X>]): Weight {
  return call('log10', args);
}

/**
 * e to the power `x`.
 *
 * @example exp(R.rating.scale(-1)).times(S)
 */
export function exp<X extends Amount>(...args: [x: AsFormula<X>]): Weight {
  return call('exp', args);
}

/**
 * The square root. It is NULL where `x` is negative.
 *
 * @example sqrt(R.rating).times(S)
 */
export function sqrt<X extends Amount>(...args: [x: AsFormula<X>]): Weight {
  return call('sqrt', args);
}

/**
 * The absolute value.
 *
 * @example abs(R.year.minus(2020)).lte(1).restrict(S)
 */
export function abs<X extends Amount>(...args: [x: AsFormula<X>]): Weight {
  return call('abs', args);
}

/**
 * `x` to the power `y`.
 *
 * @example pow(R.rating, 2).times(S)
 */
export function pow<T extends readonly [x: Amount, y: Amount]>(...args: Formulas<T>): Weight {
  return call('pow', args);
}

/**
 * `x`, but no less than `low` and no more than `high`.
 *
 * @example clamp(R.rating, 1, 3).times(S)
 */
export function clamp<T extends readonly [x: Amount, low: Amount, high: Amount]>(...args: Formulas<T>): Weight {
  return call('clamp', args);
}

/**
 * A bell curve that is 1 where `x` is at the origin, and 0.5 at a distance of `scale` from it.
 *
 * @example gauss(R.year, 2020, 5).times(S)
 */
export function gauss<T extends readonly [x: Amount, origin: Amount, scale: Amount]>(...args: Formulas<T>): Weight {
  return call('gauss', args);
}

/**
 * The great-circle distance in kilometres between two points, each given in degrees.
 *
 * @example km(R.rating, R.rating, 48.85, 2.35).lt(10).restrict(S)
 */
export function km<T extends readonly [lat: Amount, lon: Amount, lat0: Amount, lon0: Amount]>(
  ...args: Formulas<T>
): Weight {
  return call('km', args);
}

/**
 * The least of some formulas. `max` gives the greatest.
 *
 * @example min(R.rating, 3).times(S)
 */
export function min<T extends readonly [Amount, Amount, ...Amount[]]>(...values: Formulas<T>): Weight {
  return new Weight(make({ kind: 'min', inputs: values.map(formulaOf) }));
}

/**
 * The first formula that is not NULL.
 *
 * @example coalesce(R.rating, 1).times(S)
 */
export function coalesce<T extends readonly [Amount, Amount, ...Amount[]]>(...values: Formulas<T>): Weight {
  return new Weight(make({ kind: 'coalesce', inputs: values.map(formulaOf) }));
}

/**
 * The days from a time until `now`, with their fraction. Without a column, it reads the one that has the role `time`.
 *
 * @example age().lt(7).restrict(S)
 */
export function age(column?: Column): Weight {
  refuseExtra('age', arguments, 1, 'The moment until which it counts is the option now of run.');
  return new Weight(make({ kind: 'age', column: arguments.length === 0 ? null : nameOf(column!) }));
}

/**
 * The value of a column in the record that has this id.
 *
 * @example R.year.lt(of('a', R.year)).restrict(S)
 */
export function of<T extends Comparable>(
  id: IdLike | Param<IdLike>,
  column: Column<T>,
): [Extract<T, string>] extends [never] ? Weight : Comparable extends T ? Weight : Source<T>;
export function of(id: IdLike | Param<IdLike>, column: Column): Weight {
  refuseExtra('of', arguments, 2, 'Write of(id, column).');
  return new Weight(make({ kind: 'of', id: plain<string | number>(literalOf(id)), column: nameOf(column) }));
}
