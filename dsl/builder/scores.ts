// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import { keywords, make, rrf as rrfNode } from '../ast/constructors.js';
import type { KeywordField, KeywordMode } from '../ast/node.js';
import { AlgebraError, requireKnownOptions } from '../errors/errors.js';
import { refuseExtra } from './arity.js';
import { type Column, type Link, nameOf } from './column.js';
import { astOf, Expression, formulaOf, type Like, Scored, Weight } from './expressions.js';
import type { Formulas } from './formulas.js';
import type { AsMask, AsQuery, AsScores, Source, SpaceOf, Typed, Unit, UnitOf } from './type-errors.js';
import { literalOf, type Param } from './values.js';

type Given<T> = T | Param<T>;
type AllScores<T extends readonly Typed[]> = { [I in keyof T]: AsScores<T[I]> };
/** The unit that all of `U` share, or `mixed`. */
type Common<U extends Unit, All extends Unit = U> = Unit extends All
  ? Unit
  : U extends unknown
    ? [All] extends [U]
      ? U
      : 'mixed'
    : never;

/**
 * `τₖ(S)`: the first `k` rows. At the root of a program, `k` is the size of the page that `offset` moves.
 *
 * @example top(10, E.mm(q))
 */
export function top<T extends Typed>(k: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('top', arguments, 2, 'Write top(k, S). To skip rows, give run the option offset.');
  return new Scored(make({ kind: 'top', k: literalOf(k), input: astOf(scores) }));
}

/**
 * The rows whose score is at least `min`.
 *
 * @example threshold(0.2, E.mm(q))
 */
export function threshold<T extends Typed>(min: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('threshold', arguments, 2, 'Write threshold(min, S).');
  return new Scored(make({ kind: 'threshold', min: literalOf(min), input: astOf(scores) }));
}

export interface KeywordOptions {
  /**
   * A row must have `any` word, which is the default, or `all` of them, or the `phrase`. `prefix` is like `any`, but the
   * last word may be the start of a word. `web` reads what people type in a search box, such as `jaguar -car "big cat"`.
   */
  readonly mode?: KeywordMode;
  /** The columns of the index to search: their names, or the weight of each. The default is all, with the weight 1. */
  readonly fields?: readonly string[] | Readonly<Record<string, Given<number>>>;
}

/**
 * BM25 scores for the rows that match the words. The text is never passed to the database as query syntax.
 *
 * @example kw('budget review', { mode: 'all' })
 */
export function kw(text: Given<string>, options: KeywordOptions = {}): Scored<string, 'bm25'> {
  refuseExtra('kw', arguments, 2, "Put all the words in one text, as in kw('budget review', { mode: 'all' }).");
  const { mode = 'any', fields } = requireKnownOptions('kw', options, ['mode', 'fields']);
  return new Scored(keywords(literalOf(text), mode, fields === undefined ? undefined : weightedFields(fields)));
}

function weightedFields(fields: NonNullable<KeywordOptions['fields']>): KeywordField[] {
  if (Array.isArray(fields)) return fields.map((name) => ({ name, weight: 1 }));
  if (typeof fields === 'object' && fields !== null)
    return Object.entries(fields).map(([name, weight]) => ({ name, weight: literalOf(weight) }));
  const hint = "Write fields: ['title'], or with weights, fields: { title: 5, body: 1 }.";
  throw new AlgebraError('bad_argument', 'The fields of kw must be a list or an object.', { hint });
}

export interface FusionOptions {
  /** Damps the lead of the first ranks. The default is 60. */
  readonly k?: Given<number>;
  /** One for each side. The default is 1. */
  readonly weights?: readonly Given<number>[];
}

/**
 * `A ⊕ B`, reciprocal rank fusion: the sum of weight / (k + rank) over the sides that have the row.
 *
 * @example rrf(kw('tie order'), E.mm(q), { weights: [1, 2] })
 */
export function rrf<const T extends readonly (Typed | FusionOptions)[]>(
  ...sides: { [I in keyof T]: T[I] extends Typed ? AsScores<T[I]> : T[I] }
): Scored<string, 'fused'>;
export function rrf(...sides: unknown[]): Scored {
  const last = sides.at(-1);
  const hasOptions = typeof last === 'object' && last !== null && !(last instanceof Expression) && !Array.isArray(last);
  const { k, weights }: FusionOptions = hasOptions ? requireKnownOptions('rrf', last, ['k', 'weights']) : {};
  return new Scored(
    rrfNode(
      (hasOptions ? sides.slice(0, -1) : sides).map(astOf),
      literalOf(k),
      Array.isArray(weights) ? weights.map(literalOf<number>) : (weights as undefined),
    ),
  );
}

/**
 * The union of the sides, each row with the sum of the scores that it has.
 *
 * @example sum(minmax(kw('tie order')).scale(0.3), minmax(E.mm(q)).scale(0.7))
 */
export function sum<T extends readonly Typed[]>(...sides: AllScores<T>): Scored<string, Common<UnitOf<T[number]>>> {
  return new Scored(make({ kind: 'sum', inputs: sides.map(astOf) }));
}

/**
 * The union of the sides, each row with the greatest score that it has. On formulas, it is the greatest of them.
 *
 * @example max(E.mm(q1), E.mm(q2))
 */
export function max<T extends readonly [number | Source<unknown>, ...(number | Source<unknown>)[]]>(
  ...values: Formulas<T>
): Weight;
export function max<T extends readonly Typed[]>(...sides: AllScores<T>): Scored<string, Common<UnitOf<T[number]>>>;
export function max(...sides: unknown[]): Scored | Weight {
  const node = make({ kind: 'max', inputs: sides.map(formulaOf) });
  return sides.some((side) => side instanceof Weight || !(side instanceof Expression))
    ? new Weight(node)
    : new Scored(node);
}

/**
 * Scores scaled to [0, 1]. If all are equal, each becomes 1.
 *
 * @example minmax(kw('tie order'))
 */
export function minmax<T extends Typed>(scores: AsScores<T>): Scored<SpaceOf<T>, 'minmax'> {
  refuseExtra('minmax', arguments, 1, 'Scale each side separately, as in sum(minmax(A), minmax(B)).');
  return new Scored(make({ kind: 'minmax', input: astOf(scores) }));
}

/**
 * The rows of `scores`, scored by a query. With several matrices, pass `E.mm(q)` to say which.
 *
 * @example rescore(q, top(100, kw('tie order')))
 */
export function rescore<Q extends Typed, T extends Typed>(
  query: 'scores' extends Q['~type']['kind'] ? Q : AsQuery<Q>,
  scores: AsScores<T>,
): Scored<SpaceOf<Q>, 'scores' extends Q['~type']['kind'] ? UnitOf<Q> : 'similarity'> {
  refuseExtra('rescore', arguments, 2, 'Write rescore(q, S).');
  return new Scored(make({ kind: 'rescore', query: astOf(query), input: astOf(scores) }));
}

/**
 * The rows of `scores`, scored by the function of this name in the `rerankers` option of `open`.
 *
 * @example top(5, rerank('judge', top(50, E.mm(q))))
 */
export function rerank<T extends Typed>(name: string, scores: AsScores<T>): Scored<SpaceOf<T>, 'reranked'> {
  refuseExtra(
    'rerank',
    arguments,
    2,
    'Write rerank(name, top(k, S)). A reranker gets other values from the option params of run.',
  );
  return new Scored(make({ kind: 'rerank', name, input: astOf(scores) }));
}

/**
 * Reorders by maximal marginal relevance: 1 keeps the order of the scores, and 0 seeks only variety.
 *
 * @example top(10, diverse(0.7, E.mm(q)))
 */
export function diverse<T extends Typed>(lambda: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('diverse', arguments, 2, 'Write diverse(lambda, S).');
  return new Scored(make({ kind: 'diverse', lambda: literalOf(lambda), input: astOf(scores) }));
}

/**
 * Maximal marginal relevance in its textbook form. Unlike `diverse`, it does not first scale the scores to [0, 1].
 *
 * @example top(10, mmr(0.7, E.mm(q)))
 */
export function mmr<T extends Typed>(lambda: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('mmr', arguments, 2, 'Write mmr(lambda, S).');
  return new Scored(make({ kind: 'mmr', lambda: literalOf(lambda), input: astOf(scores) }));
}

/**
 * Drops each row whose cosine to a row kept before it exceeds `max`.
 *
 * @example dedup(0.95, E.mm(q))
 */
export function dedup<T extends Typed>(max: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('dedup', arguments, 2, 'Write dedup(max, S).');
  return new Scored(make({ kind: 'dedup', max: literalOf(max), input: astOf(scores) }));
}

/**
 * The first `n` rows for each value of a column.
 *
 * @example top(10, per(R.document, 1, E.mm(q)))
 */
export function per<T extends Typed>(column: Column, n: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('per', arguments, 3, 'Write per(column, n, S).');
  return new Scored(make({ kind: 'per', column: nameOf(column), n: literalOf(n), input: astOf(scores) }));
}

/**
 * The `n` oldest rows, oldest first. Rows without a time are left out. A mask stands for `rows(m)`.
 *
 * @example earliest(3, top(50, E.mm(q)))
 */
export function earliest<T extends Typed>(n: Given<number>, scores: AsScores<T>): Like<T>;
export function earliest<T extends Typed>(n: Given<number>, mask: AsMask<T>): Scored<string, 'mixed'>;
export function earliest(n: Given<number>, scores: unknown): Scored {
  refuseExtra('earliest', arguments, 2, 'Write earliest(n, S).');
  return new Scored(make({ kind: 'earliest', n: literalOf(n), input: astOf(scores) }));
}

/**
 * The `n` newest rows, newest first. Rows without a time are left out. A mask stands for `rows(m)`.
 *
 * @example latest(3, top(50, E.mm(q)))
 */
export function latest<T extends Typed>(n: Given<number>, scores: AsScores<T>): Like<T>;
export function latest<T extends Typed>(n: Given<number>, mask: AsMask<T>): Scored<string, 'mixed'>;
export function latest(n: Given<number>, scores: unknown): Scored {
  refuseExtra('latest', arguments, 2, 'Write latest(n, S).');
  return new Scored(make({ kind: 'latest', n: literalOf(n), input: astOf(scores) }));
}

/**
 * Adds the rows that share `group`, or the given column, with a row of `scores`, at half the best such score.
 * Given a link, it adds the records that the link leads to.
 *
 * @example expand(top(5, E.mm(q)))
 */
export function expand<T extends Typed>(scores: AsScores<T>): Like<T>;
export function expand<T extends Typed>(column: Column | Link | 1, scores: AsScores<T>): Like<T>;
export function expand(...args: unknown[]): Scored {
  refuseExtra('expand', arguments, 2, 'Write expand(S) or expand(column, S).');
  const column = args.length < 2 || args[0] === 1 ? null : nameOf(args[0] as Column);
  return new Scored(make({ kind: 'expand', column, input: astOf(args[args.length < 2 ? 0 : 1]) }));
}

/**
 * Adds the rows of the same `group` within `n` positions of a row of `scores`, at 0.6^distance × its score.
 *
 * @example window(2, top(5, E.mm(q)))
 */
export function window<T extends Typed>(n: Given<number>, scores: AsScores<T>): Like<T> {
  refuseExtra('window', arguments, 2, 'Write window(n, S).');
  return new Scored(make({ kind: 'window', n: literalOf(n), input: astOf(scores) }));
}
