// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import { callFunction, make } from '../ast/constructors.js';
import { refuseExtra } from './arity.js';
import { Column, nameOf } from './column.js';
import { astOf, formulaOf, type Like, Scored, Weight } from './expressions.js';
import type { IdLike } from './masks.js';
import { type Subquery, subquery } from './subquery.js';
import type { Amount, AsFormula, AsMask, AsScores, Fix, Typed } from './type-errors.js';
import { literalOf, type Param } from './values.js';

type NumericColumn =
  { readonly name: string; eq(value: number): unknown } | { readonly name: string; readonly '~value': boolean };

/** Kysely types a count or a sum as `string | number | bigint`, so only a type that admits no number is wrong. */
type Numeric<Stored> = [Extract<Stored, number | bigint>] extends [never]
  ? Fix<'the weight of a subquery must be a number'>
  : unknown;

/**
 * A declared weight by its name, a numeric column, or a Kysely subquery that selects `id` and `weight`.
 *
 * @example weight(R.rating).times(S)
 */
export function weight<Stored extends IdLike | null = number, C extends Column = never>(
  source:
    | string
    | NumericColumn
    | (C & NoInfer<Extract<AsFormula<C>, Fix<string>>>)
    | (Subquery<{ id: IdLike | null; weight: Stored }> & NoInfer<Numeric<Stored>>),
): Weight {
  refuseExtra(
    'weight',
    arguments,
    1,
    'To scale the weight, write weight(x).scale(2). To normalise it, declare it in the contract.',
  );
  if (typeof source === 'object' && !(source instanceof Column)) {
    return new Weight(subquery('weight', source as Subquery<object>));
  }
  const mustSayColumn = source instanceof Column && !source.isUnambiguous;
  return new Weight(make({ kind: 'weight', name: nameOf(source), ...(mustSayColumn && { isColumn: true as const }) }));
}

/**
 * `inside` for the rows of the mask, and `outside` for all others.
 *
 * @example when(R.pinned.eq(true), 2, 1).times(S)
 */
export function when<T extends Typed, A extends Amount = number, B extends Amount = number>(
  mask: AsMask<T>,
  inside: AsFormula<A>,
  outside: AsFormula<B>,
): Weight {
  refuseExtra('when', arguments, 3, 'Write when(mask, inside, outside).');
  return new Weight(callFunction('when', astOf(mask), formulaOf(inside), formulaOf(outside)));
}

/**
 * A weight that halves with each `days` of age. It is 1 for a row with no time or a future one.
 *
 * @example decay(30, E.mm(q)) // the same as decay(30).times(E.mm(q))
 */
export function decay(days: number | Param<number>): Weight;
export function decay<T extends Typed>(days: number | Param<number>, scores: AsScores<T>): Like<T>;
export function decay(days: number | Param<number>, ...scores: unknown[]): Weight | Scored {
  refuseExtra('decay', arguments, 2, 'Write decay(days) or decay(days, S).');
  const node = callFunction('decay', literalOf(days));
  return scores.length === 0
    ? new Weight(node)
    : new Scored(make({ kind: 'times', weight: node, input: astOf(scores[0]) }));
}
