/** The keys by which stored values are sorted and grouped, where several spellings stand for one value. */

import type { NamedColumn } from '../catalog/schema.js';
import { comparedType } from '../check/predicates.js';
import { numberIn, toInteger } from '../values/numerals.js';
import { EXACT_TIME_OFFSET, exactTimeOf, toMilliseconds } from '../values/time.js';
import { valueKey } from './group-members.js';

/** Converts text such as "1000" to a number. An id stays text, and so does a string in JSON that has no declared type. */
export function parseNumeral(field: NamedColumn, value: unknown): unknown {
  const isName = field.path ? comparedType(field) === undefined : field.column === field.table.key;
  if (typeof value !== 'string' || isName) return value;
  const number = numberIn(value);
  return typeof number === 'bigint' ? toInteger(number) : number;
}

/** A value of a field that is not declared as a time, as it sorts. A numeral is a number, and an ISO 8601 time is in UTC. */
export function toSortKey(field: NamedColumn, value: unknown): unknown {
  if (typeof value !== 'string' || (field.column === field.table.key && !field.path)) return value;
  const time = toMilliseconds(value);
  if (Number.isNaN(time)) return parseNumeral(field, value);
  const pastMillisecond = exactTimeOf(value).slice(`${EXACT_TIME_OFFSET}`.length);
  return new Date(time).toISOString().slice(0, -1) + pastMillisecond;
}

/** A Map key that is the same for the values of one group. In a field of times, that is all the spellings of an instant. */
export function toGroupKey(field: NamedColumn, value: unknown): unknown {
  if (comparedType(field) !== 'time') return valueKey(value);
  const parsed = typeof value === 'string' ? numberIn(value) : value;
  const time = toMilliseconds(typeof parsed === 'bigint' ? Number(parsed) : parsed);
  return Number.isNaN(time) ? valueKey(value) : time;
}
