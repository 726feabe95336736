// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import { callFunction, chain, make, not, plain } from '../ast/constructors.js';
import type { Node } from '../ast/node.js';
import { refuseExtra, refuseSecond } from './arity.js';
import { type Against, Column, nameOf } from './column.js';
import { astOf, Mask } from './expressions.js';
import { type Subquery, subquery } from './subquery.js';
import type { AsMask, AsScores, Typed } from './type-errors.js';
import { type Comparable, literalOf, type Param } from './values.js';

export type IdLike = string | number | bigint;

/**
 * A declared mask by its name, or the ids that a Kysely subquery of one column selects.
 *
 * @example mask(db.selectFrom('grants').select('doc_id').where('user_id', '=', 7))
 */
export function mask(source: string | Subquery<object>): Mask {
  refuseSecond('mask', arguments, 'For two masks, write mask(a).and(mask(b)).');
  return new Mask(typeof source === 'string' ? make({ kind: 'mask', name: source }) : subquery('mask', source));
}

/**
 * A column by name, for code that has no typed contract. The name is checked when the program runs.
 *
 * @example column('year').gte(2020)
 */
export function column<T extends Comparable = Comparable>(name: string): Column<T> {
  refuseSecond('column', arguments, 'To compare the column, write column(name).eq(value).');
  return new Column(name);
}

/**
 * The rows whose column equals the value.
 *
 * @example eq(R.type, 'assistant')
 */
export function eq<T extends Comparable>(of: Column<T>, value: NoInfer<Against<T>>): Mask {
  refuseExtra('eq', arguments, 2, 'For several values, write x.in([a, b]).');
  return column<T>(nameOf(of)).eq(value);
}

/**
 * The rows with these ids. Pass a long list as one array.
 *
 * @example ids('a', 'b').not().restrict(S)
 */
export function ids(...values: (IdLike | readonly IdLike[] | Param<IdLike | readonly IdLike[]>)[]): Mask {
  return new Mask(
    make({ kind: 'ids', ids: values.flat().map((id) => plain<string | number>(literalOf(id as IdLike))) }),
  );
}

/**
 * The rows whose `time` is at most this many days before `now`, or later.
 *
 * @example recent(30).restrict(S)
 */
export function recent(days: number | Param<number>): Mask {
  refuseExtra(
    'recent',
    arguments,
    1,
    'Write recent(days).restrict(S). The moment from which it counts is the option now of run.',
  );
  return new Mask(callFunction('recent', literalOf(days)));
}

/**
 * The rows whose `text` has at least `n` characters.
 *
 * @example minlen(200).restrict(S)
 */
export function minlen(n: number | Param<number>): Mask {
  refuseSecond('minlen', arguments, 'Write minlen(n).restrict(S).');
  return new Mask(callFunction('minlen', literalOf(n)));
}

/**
 * The rows of a result, without their scores.
 *
 * @example support(kw('deprecated')).not().restrict(S)
 */
export function support<T extends Typed>(scores: AsScores<T>): Mask {
  refuseExtra('support', arguments, 1, 'For two results, write support(A).or(support(B)).');
  return new Mask(make({ kind: 'support', input: astOf(scores) }));
}

type Optional<T extends readonly (Typed | undefined)[]> = {
  [I in keyof T]: AsMask<NonNullable<T[I]>> | Extract<T[I], undefined>;
};

function joined(kind: 'and' | 'or', masks: readonly unknown[]): Node | undefined {
  const [first, ...rest] = masks.filter((each) => each !== undefined).map(astOf);
  return first && chain(kind, first, ...rest);
}

/**
 * The rows that are in every mask. It skips `undefined`, so that a filter can be optional. With no mask, it keeps every row.
 *
 * @example and(m, text ? R.tag.eq(text) : undefined).restrict(S)
 */
export function and<T extends readonly (Typed | undefined)[]>(...masks: T & Optional<T>): Mask {
  return new Mask(joined('and', masks) ?? not(ids().ast));
}

/**
 * The rows that are in any mask. It skips `undefined`. With no mask it keeps no row, as an empty list of grants should.
 *
 * @example or(...['a', 'b'].map((tag) => R.tag.eq(tag))).restrict(S)
 */
export function or<T extends readonly (Typed | undefined)[]>(...masks: T & Optional<T>): Mask {
  return new Mask(joined('or', masks) ?? ids().ast);
}
