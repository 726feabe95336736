/** Turns a filter on metadata, in the notation that LangChain's stores share with MongoDB, into a mask. */
import { createRange } from '../../dsl/ast/constructors.js';
import type { Column } from '../../dsl/builder/column.js';
import { Expression, Mask } from '../../dsl/builder/expressions.js';
import { and, column, or } from '../../dsl/builder/masks.js';
import type { Comparable } from '../../dsl/builder/values.js';
import { AlgebraError, excerpt, suggest } from '../../dsl/errors/errors.js';

/**
 * Values that a document's metadata must all have. A value may be an object of operators, such as `{ $gte: 2020 }`, or of
 * nested keys. `$and` and `$or` take lists of filters, and `$not` takes one.
 *
 * @example const recentManuals: MetadataFilter = { source: 'manual', year: { $gte: 2020 } };
 */
export type MetadataFilter = { readonly [key: string]: unknown };

const METADATA = column('metadata');

function badFilter(problem: string, hint: string): AlgebraError {
  return new AlgebraError('bad_argument', `The filter ${problem}.`, { hint });
}

const isLiteral = (value: unknown): value is MetadataFilter =>
  typeof value === 'object' && value !== null && [null, Object.prototype].includes(Object.getPrototypeOf(value));

/** An undefined value is refused and not skipped, since `{ user: undefined }` would then match every user's documents. */
function comparable(field: Column, value: unknown): Comparable {
  if (['string', 'boolean', 'bigint'].includes(typeof value) || Number.isFinite(value) || value instanceof Date)
    return value as Comparable;
  const found = Array.isArray(value) ? 'a list' : isLiteral(value) ? 'an object' : excerpt(String(value));
  throw badFilter(
    `compares ${excerpt(field.name)} with ${found}`,
    'Give a string, a number, a boolean or a Date. For any of several values, write { $in: [a, b] }.',
  );
}

function listOf(operator: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw badFilter(`gives ${operator} something other than a list`, `Write { ${operator}: [a, b] }.`);
}

const equals = (field: Column, value: unknown): Mask =>
  value === null ? field.isNull() : field.eq(comparable(field, value));

function isAmong(field: Column, values: readonly unknown[]): Mask {
  const listed = field.in(values.filter((value) => value !== null).map((value) => comparable(field, value)));
  return values.includes(null) ? listed.or(field.isNull()) : listed;
}

function exists(field: Column, wanted: unknown): Mask {
  if (typeof wanted === 'boolean') return wanted ? field.isNotNull() : field.isNull();
  throw badFilter('gives $exists something other than true or false', 'Write { $exists: true }.');
}

const TESTS = new Map<string, (field: Column, value: unknown) => Mask>([
  ['$eq', equals],
  ['$ne', (field, value) => equals(field, value).not()],
  ['$gt', (field, value) => field.gt(comparable(field, value))],
  ['$gte', (field, value) => field.gte(comparable(field, value))],
  ['$lt', (field, value) => field.lt(comparable(field, value))],
  ['$lte', (field, value) => field.lte(comparable(field, value))],
  ['$in', (field, value) => isAmong(field, listOf('$in', value))],
  ['$nin', (field, value) => isAmong(field, listOf('$nin', value)).not()],
  ['$exists', exists],
]);

function conditionOf(field: Column, key: string, value: unknown): Mask {
  const eachOf = (): Mask[] => listOf(key, value).map((each) => maskAt(field, each));
  if (key === '$and') return and(...eachOf());
  if (key === '$or') return or(...eachOf());
  if (key === '$not') return maskAt(field, value).not();
  if (!key.startsWith('$')) return isLiteral(value) ? maskAt(field.at(key), value) : equals(field.at(key), value);
  const test = TESTS.get(key);
  if (test && field === METADATA) throw badFilter(`applies ${key} to no key`, `Write { year: { ${key}: … } }.`);
  if (test) return test(field, value);
  throw badFilter(
    `has the unknown operator ${excerpt(key)}`,
    suggest(key, [...TESTS.keys(), '$and', '$or', '$not'], 'operators'),
  );
}

/** The mask of each key of a filter. A lower and an upper bound make one range, which one element of a list must meet. */
function buildConditions(field: Column, filter: MetadataFilter): Mask[] {
  const masks = new Map(Object.entries(filter).map(([key, value]) => [key, conditionOf(field, key, value)]));
  const lowerKeys = ['$gt', '$gte'].filter((key) => masks.has(key));
  const upperKeys = ['$lt', '$lte'].filter((key) => masks.has(key));
  const ranges = lowerKeys.flatMap((lower) =>
    upperKeys.map((upper) => new Mask(createRange(masks.get(lower)!.ast, masks.get(upper)!.ast))),
  );
  if (ranges.length > 0) for (const key of [...lowerKeys, ...upperKeys]) masks.delete(key);
  return [...ranges, ...masks.values()];
}

function maskAt(field: Column, filter: unknown): Mask {
  if (isLiteral(filter) && Object.keys(filter).length > 0) return and(...buildConditions(field, filter));
  throw badFilter(
    isLiteral(filter)
      ? `has no condition for ${excerpt(field.name)}`
      : `is or holds a ${typeof filter}, where an object belongs`,
    "Write, for example, { source: 'a.pdf' }, or pass a mask from the builder.",
  );
}

/** A search takes an empty filter for none. */
export function isEmptyFilter(filter: unknown): boolean {
  return filter === undefined || filter === null || (isLiteral(filter) && Object.keys(filter).length === 0);
}

export function maskOf(filter: unknown): Mask {
  return filter instanceof Expression ? (filter as Mask) : maskAt(METADATA, filter);
}
