// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

/** Listing records without a query, sorting by columns, and scoring groups. */

import { listing, make, sortKey } from '../ast/constructors.js';
import type { Aggregate } from '../ast/node.js';
import { refuseExtra } from './arity.js';
import { type Column, nameOf } from './column.js';
import { astOf, Scored, Sorted, Weight } from './expressions.js';
import type { AsMask, AsScores, AsScoresOrMask, SpaceOf, Typed, UnitOf } from './type-errors.js';

/** The type of scores that keep the space and unit of `T`. A mask stands for `rows(m)`. */
export type Listed<T extends Typed> = T['~type']['kind'] extends 'mask'
  ? Scored<string, 'mixed'>
  : Scored<SpaceOf<T>, UnitOf<T>>;

/**
 * The records of a mask, or all records, with the score 0 and in order of id. They need not have a vector.
 *
 * @example top(10, rows(R.year.gte(2020)))
 */
export function rows(): Scored<string, 'mixed'>;
export function rows<T extends Typed>(mask: AsMask<T>): Scored<string, 'mixed'>;
export function rows(mask?: unknown): Scored {
  refuseExtra('rows', arguments, 1, 'For two masks, write rows(a.and(b)).');
  // A mask that is undefined by mistake must not list every record.
  return new Scored(arguments.length === 0 ? listing() : listing(astOf(mask)));
}

type SortBy = Column | Weight | Sorted;

/**
 * Sorts rows by one or more columns or formulas, each ascending unless it says `desc()`. NULL comes last, and rows that tie keep
 * their order. The scores do not change.
 *
 * @example top(10, order([R.year.desc(), R.tag], top(100, E.mm(q))))
 */
export function order<T extends Typed>(by: SortBy | readonly SortBy[], scores: AsScoresOrMask<T>): Listed<T>;
export function order(by: SortBy | readonly SortBy[], scores: unknown): Scored {
  refuseExtra('order', arguments, 2, 'Put several columns in a list, as in order([a.desc(), b], S).');
  const keys = [by]
    .flat()
    .map((key) =>
      key instanceof Sorted ? key.key : key instanceof Weight ? key.asc().key : sortKey(nameOf(key), false),
    );
  return new Scored(make({ kind: 'order', keys, input: astOf(scores) }));
}

/**
 * Gives each row an aggregate of the scores of the rows that share its value in a column, and ranks the groups by it.
 *
 * @example per(R.document, 1, grouped(R.document, 'mean', top(100, E.mm(q))))
 */
export function grouped<T extends Typed, A extends Aggregate>(
  column: Column,
  aggregate: A,
  scores: AsScores<T>,
): Scored<SpaceOf<T>, A extends 'count' ? 'mixed' : UnitOf<T>> {
  refuseExtra('grouped', arguments, 3, "Write grouped(column, 'mean', S).");
  return new Scored(make({ kind: 'grouped', column: nameOf(column), aggregate, input: astOf(scores) }));
}
