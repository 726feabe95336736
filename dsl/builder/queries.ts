// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import { make } from '../ast/constructors.js';
import { AlgebraError } from '../errors/errors.js';
import { refuseExtra, refuseSecond } from './arity.js';
import { astOf, Expression, Query } from './expressions.js';
import { type IdLike, ids } from './masks.js';
import type { AsScoresOrMask, SpaceOf, Typed } from './type-errors.js';
import { type Comparable, literalOf, type Param } from './values.js';

/**
 * A query from numbers, which are copied. It is scaled to unit length when it runs.
 *
 * @example E.mm(vector([0.1, 0.7, 0.2]))
 */
export function vector(values: ArrayLike<number>): Query {
  refuseExtra('vector', arguments, 1, 'Pass one list, as in vector([0.1, 0.7]).');
  if (typeof values !== 'object' || values === null) {
    throw new AlgebraError(
      'bad_argument',
      `vector() takes a list of numbers, but found ${values === null ? null : typeof values}.`,
      {
        hint: 'For a text, use similar(text).',
      },
    );
  }
  return new Query(make({ kind: 'vector', values: Array.from(values) }));
}

/**
 * `$name`, whose value `run` is given in `params`. Without a type it is a query, and its value is a vector or a text to
 * embed. With a type, it can stand wherever a value of that type can.
 *
 * @example corpus.run(top(param<number>('k'), E.mm(param('q'))), { params: { k: 5, q: embedding } })
 */
export function param(name: string): Query;
export function param<T extends Comparable | readonly Comparable[]>(name: string): Param<T>;
export function param(name: string): Query | Param<unknown> {
  refuseSecond('param', arguments, 'Give the value to run, as in { params: { q: value } }.');
  return new Query(make({ kind: 'param', name }));
}

/**
 * The embedding of a text.
 *
 * @example E.mm(similar('how are ties ordered'))
 */
export function similar(text: string | Param<string>): Query {
  refuseExtra(
    'similar',
    arguments,
    1,
    'For the best k rows, write top(k, E.mm(similar(text))). For two texts, write similar(a).plus(similar(b)).',
  );
  return new Query(make({ kind: 'similar', text: literalOf(text) }));
}

/**
 * The unit mean of the unit vectors of some rows: those of a result, of a mask, or with the given ids.
 *
 * @example E.mm(q.plus(centroid(top(3, E.mm(q))).scale(0.5)))
 */
export function centroid(...ids: (IdLike | readonly IdLike[] | Param<IdLike | readonly IdLike[]>)[]): Query;
export function centroid<T extends Typed>(rows: AsScoresOrMask<T>): Query<SpaceOf<T>>;
export function centroid(...rows: unknown[]): Query {
  const byId = rows.length !== 1 || !(rows[0] instanceof Expression || rows[0] === undefined);
  return new Query(make({ kind: 'centroid', input: astOf(byId ? ids(...(rows as IdLike[])) : rows[0]) }));
}
