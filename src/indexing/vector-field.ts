/** Vectors that come with the input, in the notations of JSON, NumPy, PyTorch and PostgreSQL. */

import { readVector } from '../../compiler/values/stored-vector.js';
import { BadRow, type Field, leavesOf } from './fields.js';
import { setting } from './option-names.js';

/** A call that Python prints around the numbers, as in `array([1., 2.], dtype=float32)`. */
const WRAPPER = /^(?:\w+\.)?(?:array|tensor)\((\[[^\]]*\])[^[\]]*\)$/;
const NUMBER = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;

/** The numbers of a vector that is written as text, or undefined if it is something else. */
function numbersIn(text: string): number[] | undefined {
  const items = text
    .trim()
    .replace(WRAPPER, '$1')
    .replace(/\b(?:np|numpy)\.\w+\(([^()]*)\)/g, '$1')
    .replace(/^[[{(]([^[\]]*)[\]})]$/, '$1')
    .trim()
    // NumPy prints an array with spaces between the numbers.
    .split(text.includes(',') ? ',' : /\s+/)
    .map((item) => item.trim());
  return items.every((item) => NUMBER.test(item)) ? items.map(Number) : undefined;
}

/** Whether a field with a name such as `embedding` is meant as a vector, even if as a malformed one. */
export function mayBeVector(value: unknown): boolean {
  if (typeof value !== 'string') return value === undefined || typeof value === 'object';
  return value.startsWith('[') || WRAPPER.test(value) || (/^[{(]/.test(value) && numbersIn(value) !== undefined);
}

export function vectorOf(given: unknown, dimensions: number | undefined): Float32Array {
  if (typeof given === 'string' && /\d\.?,?\s*(?:\.\.\.|…)/.test(given.replace(/(?<=\d\.) /g, '')))
    throw new BadRow(
      'the vector has "..." where NumPy left numbers out',
      `Export the vectors again, each through tolist(), or embed the text with ${setting('vector', false)}.`,
    );
  const isTyped = given instanceof Float32Array || given instanceof Float64Array;
  // Parquet gives 64-bit integers as bigints.
  const listed =
    isTyped || Array.isArray(given)
      ? Array.from(given, (item) => (typeof item === 'bigint' ? Number(item) : item))
      : given;
  const values = typeof given === 'string' ? numbersIn(given) : listed;
  const vector = values === undefined ? 'is not a list of numbers' : readVector(values, dimensions);
  if (typeof vector === 'string') throw new BadRow(`the vector ${vector}`);
  return vector;
}

/** A list of this many fractions is taken for a vector, whatever its name. */
const TELLING_LENGTH = 16;

/** The name or path of a field that looks like a vector. */
export function likelyVector(fields: Iterable<Field>): string | undefined {
  const leaves = [...fields].flatMap((field) => [...leavesOf(field)]);
  return leaves.find(([name, value]) => {
    const isList = Array.isArray(value) || value instanceof Float32Array || value instanceof Float64Array;
    const items: unknown[] = typeof value === 'string' ? (numbersIn(value) ?? []) : isList ? [...value] : [];
    if (items.length < 2 || !items.every((item) => typeof item === 'number')) return false;
    return /emb|vec|values$/i.test(name) || (items.length >= TELLING_LENGTH && !items.every(Number.isInteger));
  })?.[0];
}
