// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import { compare, compareFormulas, createRange, make, matchText, sortKey } from '../ast/constructors.js';
import { fieldName } from '../ast/field-names.js';
import type { Comparison, Node, TextTest } from '../ast/node.js';
import { AlgebraError } from '../errors/errors.js';
import { refuseExtra } from './arity.js';
import { Expression, FIELD, formulaOf, Mask, RANGE_HINT, Sorted, Weight, type Weighted } from './expressions.js';
import type { Amount, AsFactor, AsFormula, Fix, Source } from './type-errors.js';
import { type Comparable, literalOf, type Param, parameterOf, toValue } from './values.js';

/** What a column of `T` is compared with: a value, or a parameter, column, formula or `of` that gives one. */
export type Against<T> = T | Source<T | bigint>;

/** The argument `A` of arithmetic on the column `C`, or the sentence that says why `C` is not a number. */
type OnNumbers<C extends Amount, A> = AsFormula<C> extends Fix<string> ? AsFormula<C> : A;

/**
 * The argument of a test on text. A time column is refused, because it does not hold text on every engine. The methods
 * read the column's type from `this` and not from `T`, which keeps a `Column<number>` assignable to `Column`.
 */
type TextFor<T> = Comparable extends T
  ? string | Param<string>
  : [Extract<T, Date>, string] extends [never, T]
    ? string | Param<string>
    : Fix<'this column does not hold text: compare it with eq, lt, gt or between'>;

/**
 * A column of the records, a path into one, or a column of a link. A comparison with NULL is false. On a list or a link,
 * a comparison holds if it holds for any element or any linked row.
 *
 * @example
 * const { R } = corpus.operands;
 * R.year.gte(2020).and(R.tag.in(['a', 'b']));
 */
export class Column<T extends Comparable = Comparable> {
  declare readonly '~value': T;

  /** @internal True if the contract is known to declare no operand of this name, so that the name alone will do. */
  readonly isUnambiguous: boolean;

  constructor(name: string);
  /** @internal */
  constructor(name: string, isUnambiguous: boolean);
  constructor(
    readonly name: string,
    isUnambiguous = false,
  ) {
    this.isUnambiguous = isUnambiguous;
    Object.freeze(this);
  }

  /** @internal */
  get [FIELD](): Node {
    return make(this.isUnambiguous ? { kind: 'operand', name: this.name } : { kind: 'field', column: this.name });
  }

  /** The value at a path in a JSON column. A string is a key, and a number is a position in an array, from 0. */
  at(...path: readonly (string | number)[]): Column {
    const isStep = (step: unknown): boolean =>
      typeof step === 'string' || (Number.isInteger(step) && Number(step) >= 0);
    if (path.length > 0 && path.every(isStep)) return new Column(fieldName(this.name, path), true);
    const hint = "Write at('plan'), at('loc', 'line') or at('pages', 0).";
    throw new AlgebraError('bad_argument', 'at() takes one or more keys, or positions from 0.', { hint });
  }

  eq(value: Against<T>): Mask {
    refuseExtra('eq', arguments, 1, 'For several values, write x.in([a, b]).');
    return this.compare('==', value);
  }

  /** Every row that `eq` leaves out, those with NULL too. */
  ne(value: Against<T>): Mask {
    refuseExtra('ne', arguments, 1, 'For several values, write x.in([a, b]).not().');
    return this.compare('!=', value);
  }

  lt(value: Against<T>): Mask {
    refuseExtra('lt', arguments, 1, RANGE_HINT);
    return this.compare('<', value);
  }

  lte(value: Against<T>): Mask {
    refuseExtra('lte', arguments, 1, RANGE_HINT);
    return this.compare('<=', value);
  }

  gt(value: Against<T>): Mask {
    refuseExtra('gt', arguments, 1, RANGE_HINT);
    return this.compare('>', value);
  }

  gte(value: Against<T>): Mask {
    refuseExtra('gte', arguments, 1, RANGE_HINT);
    return this.compare('>=', value);
  }

  in(values: readonly (T | Param<T>)[] | Param<readonly T[]>): Mask {
    refuseExtra('in', arguments, 1, 'Pass one list, as in x.in([a, b]).');
    if (parameterOf(values)) return this.in([values as Param<never>]);
    // A string would be taken letter by letter.
    if (typeof values !== 'object' || !(Symbol.iterator in Object(values))) {
      throw new AlgebraError(
        'bad_argument',
        `in() takes a list, but found ${values === null ? null : typeof values}.`,
        {
          hint: 'Write in([a, b]), or for one value, eq(a).',
        },
      );
    }
    return new Mask(
      make({ kind: 'in', column: this.name, values: Array.from(values as Iterable<Comparable>, toValue) }),
    );
  }

  /** From `low` to `high`, including each end that `exclude` does not name. In a list, one element must meet both ends. */
  between(low: Against<T>, high: Against<T>, options?: { readonly exclude?: 'low' | 'high' | 'both' }): Mask {
    refuseExtra('between', arguments, 3, RANGE_HINT);
    const { exclude, ...unknown } = { ...options };
    const isValid = typeof (options ?? {}) === 'object' && Object.keys(unknown).length === 0;
    if (!isValid || ![undefined, 'low', 'high', 'both'].includes(exclude)) {
      const message = "The third argument of between must be { exclude: 'low' | 'high' | 'both' }.";
      throw new AlgebraError('bad_argument', message, { hint: RANGE_HINT });
    }
    const lower = this.compare(exclude === 'low' || exclude === 'both' ? '>' : '>=', low);
    const upper = this.compare(exclude === 'high' || exclude === 'both' ? '<' : '<=', high);
    return new Mask(createRange(lower.ast, upper.ast));
  }

  isNull(): Mask {
    refuseExtra('isNull', arguments, 0, 'For the rows that have a value, write x.isNotNull().');
    return new Mask(compare(this.name, '==', null));
  }

  isNotNull(): Mask {
    refuseExtra('isNotNull', arguments, 0, 'For the rows that have no value, write x.isNull().');
    return new Mask(compare(this.name, '!=', null));
  }

  /** Case counts, and `%` and `_` are ordinary characters. The same holds for `endsWith` and `contains`. */
  startsWith<C extends Column>(this: C, text: TextFor<C['~value']>): Mask {
    return textTest(this, 'startswith', text, arguments);
  }

  endsWith<C extends Column>(this: C, text: TextFor<C['~value']>): Mask {
    return textTest(this, 'endswith', text, arguments);
  }

  /** On a list, it tests for an element. */
  contains<C extends Column>(this: C, text: TextFor<C['~value']>): Mask {
    return textTest(this, 'contains', text, arguments);
  }

  /** SQL's LIKE, in which `%` is any text and `_` is one character. Case counts on every engine. */
  like<C extends Column>(this: C, pattern: TextFor<C['~value']>): Mask {
    return textTest(this, 'like', pattern, arguments);
  }

  /** Like `like`, but the letters A to Z match in either case. */
  ilike<C extends Column>(this: C, pattern: TextFor<C['~value']>): Mask {
    return textTest(this, 'ilike', pattern, arguments);
  }

  /** For `order`: this column, from its least value to its greatest. */
  asc(): Sorted {
    refuseExtra('asc', arguments, 0, 'Write order(x.asc(), S).');
    return new Sorted(sortKey(this.name, false));
  }

  /** For `order`: this column, from its greatest value to its least. */
  desc(): Sorted {
    refuseExtra('desc', arguments, 0, 'Write order(x.desc(), S).');
    return new Sorted(sortKey(this.name, true));
  }

  plus<C extends Column, A extends Amount>(this: C, _other: OnNumbers<C, AsFormula<A>>): Weight {
    return Reflect.apply(Weight.prototype.plus, asWeight(this), arguments);
  }

  minus<C extends Column, A extends Amount>(this: C, _other: OnNumbers<C, AsFormula<A>>): Weight {
    return Reflect.apply(Weight.prototype.minus, asWeight(this), arguments);
  }

  /** Multiplies a formula, or each score, by the column. */
  times<C extends Column, A extends Amount>(this: C, _input: OnNumbers<C, AsFactor<A>>): Weighted<A> {
    return Reflect.apply(Weight.prototype.times, asWeight(this), arguments);
  }

  dividedBy<C extends Column, A extends Amount>(this: C, _other: OnNumbers<C, AsFormula<A>>): Weight {
    return Reflect.apply(Weight.prototype.dividedBy, asWeight(this), arguments);
  }

  scale<C extends Column>(this: C, _by: OnNumbers<C, number | Param<number>>): Weight {
    return Reflect.apply(Weight.prototype.scale, asWeight(this), arguments);
  }

  private compare(op: Comparison | '!=', value: Against<T>): Mask {
    const isFormula = (value instanceof Expression && !parameterOf(value)) || FIELD in Object(value);
    if (!isFormula) return new Mask(compare(this.name, op, toValue(value)));
    return new Mask(compareFormulas(this[FIELD], op, formulaOf(value)));
  }
}

const asWeight = (column: Column): Weight => new Weight(column[FIELD]);

function textTest({ name }: Column, test: TextTest, text: unknown, given: ArrayLike<unknown>): Mask {
  refuseExtra(test.replace('with', 'With'), given, 1, 'For several texts, join the masks with or.');
  return new Mask(matchText(name, test, literalOf(text as string)));
}

/** The property in which a link keeps its name. A link's other properties are its columns, which may have any name. */
export const LINK: unique symbol = Symbol('link');

/**
 * The rows of another table that belong to each record. Its properties are its columns.
 *
 * @example const isLinked = (link: Link) => exists(link);
 */
export interface Link {
  readonly [LINK]: string;
}

export function nameOf(column: Column | Link | string): string {
  if (typeof column === 'string') return column;
  if (column instanceof Column) return column.name;
  if (LINK in Object(column)) return column[LINK];
  throw new AlgebraError('unknown_column', `Expected a column, but found ${typeof column}.`, {
    hint: 'Check the spelling, and that the contract lists it in the columns of a relation.',
  });
}
