/** Checks the values that code gives to declared fields. Unlike a value in a file, none is parsed or guessed at. */
import { notationOf } from '../../compiler/values/date-numbers.js';
import { toMilliseconds } from '../../compiler/values/time.js';
import { classifyEpoch, describeEpochReadings } from './epoch.js';
import { BadRow, type Plain } from './fields.js';
import { shown } from './input.js';
import { parseExactly, printExactly } from './json-text.js';
import { asList } from './nested.js';
import type { FieldType } from './options.js';
import type { Cell } from './profile.js';
import { readDate } from './spellings.js';

export interface DeclaredField {
  readonly name: string;
  readonly type: FieldType;
  /** For a list, the type of its elements. */
  readonly element: FieldType | undefined;
}

/** The fields that the option `fields` declares, by `nameKey`. */
export type DeclaredFields = ReadonlyMap<string, DeclaredField>;

function timeOf(value: unknown): string | undefined {
  const date = new Date(toMilliseconds(value));
  return Number.isNaN(date.getTime()) ? undefined : readDate(date.toISOString(), 'dmy');
}

function assertUnambiguousTime(name: string, value: number): void {
  const hint = 'Pass a Date, as in new Date(milliseconds), or ISO 8601 text.';
  if (classifyEpoch(value) === 'ambiguous')
    throw new BadRow(`${name} is ${value}, which ${describeEpochReadings(value)}`, hint);
  const notation = notationOf(value);
  // Below 1e8, epoch seconds end in 1973.
  if (notation && (notation.isDistinctive || value < 1e8))
    throw new BadRow(`${name} is ${value}, which could be ${notation.name} or an epoch time`, hint);
}

const isInteger = (value: unknown): boolean =>
  typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);

/** For each type, what it takes, and the function that gives a value's spooled form or undefined for a wrong value. */
const READERS: Record<FieldType, readonly [takes: string, read: (value: unknown) => Plain | undefined]> = {
  text: ['a string', (value) => (typeof value === 'string' ? value : undefined)],
  integer: ['a whole number', (value) => (isInteger(value) ? String(value) : undefined)],
  number: ['a finite number', (value) => (Number.isFinite(value) ? (value as number) : undefined)],
  boolean: ['true or false', (value) => (typeof value === 'boolean' ? value : undefined)],
  time: ['a Date, ISO 8601 text or an epoch time', timeOf],
  list: ['an array', (value) => (Array.isArray(value) ? printExactly(value) : undefined)],
  json: [
    'a JSON value',
    (value) =>
      typeof value === 'object' || typeof value === 'bigint' || isScalar(value) ? printExactly(value) : undefined,
  ],
};

function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

function checkElements({ name, element }: DeclaredField, items: readonly unknown[]): void {
  const takes = element ? READERS[element][0] : 'a string, a finite number or a boolean';
  for (const [i, item] of items.entries()) {
    if (element ? READERS[element][1](item) === undefined : !isScalar(item))
      throw new BadRow(`${name}[${i}] is ${shown(item)}, and each element of ${name} must be ${takes}`);
  }
}

/** The form in which a value from code is spooled. It is undefined for null and undefined. */
export function declaredValue(field: DeclaredField, value: unknown): Plain | undefined {
  if (value === null || value === undefined) return undefined;
  if (field.type === 'time' && typeof value === 'number') assertUnambiguousTime(field.name, value);
  const [takes, read] = READERS[field.type];
  const spooled = read(value);
  if (spooled === undefined)
    throw new BadRow(`${field.name} is ${shown(value)}, and it is declared as ${field.type}, which takes ${takes}`);
  if (field.type === 'list') checkElements(field, value as unknown[]);
  return spooled;
}

/** A list in a file is parsed like any other, and then its elements must have their declared type. */
export function checkListInFile(field: DeclaredField | undefined, value: Plain): void {
  if (field?.element) checkElements(field, parseExactly(asList(value, true)) as unknown[]);
}

/** Converts the result of `declaredValue` to what its column stores. */
export function declaredConverter({ type }: DeclaredField): (value: Plain) => Cell {
  return type === 'integer' || type === 'boolean' ? BigInt : (value) => value as string | number;
}
