import { AlgebraError } from '../../dsl/errors/errors.js';
import { showId } from './rows.js';

/** Decodes a stored vector to float32. If it is malformed, the result is a phrase that describes the problem. */
export function decodeVector(stored: unknown): Float32Array | string {
  if (stored instanceof Uint8Array) {
    if (stored.length === 0 || stored.length % 4 !== 0)
      return `is a BLOB of ${stored.length} bytes, which is not a list of float32`;
    const aligned = stored.byteOffset % 4 === 0 ? stored : new Uint8Array(stored);
    return new Float32Array(aligned.buffer, aligned.byteOffset, aligned.length / 4);
  }
  let values = stored;
  if (typeof stored === 'string') {
    try {
      values = JSON.parse(stored);
    } catch {
      return 'is text that is not JSON';
    }
  }
  const isList = Array.isArray(values) && values.length > 0 && values.every((value) => typeof value === 'number');
  return isList ? new Float32Array(values as number[]) : 'is neither a float32 BLOB nor a JSON array of numbers';
}

export const NOT_FINITE = 'holds a value that is not a finite float32';

/** Like `decodeVector`, but also checks the dimensions and that every value is finite. */
export function readVector(stored: unknown, dimensions?: number): Float32Array | string {
  const vector = decodeVector(stored);
  if (typeof vector === 'string') return vector;
  if (vector.length !== (dimensions ?? vector.length)) return `has ${vector.length} dimensions, not ${dimensions}`;
  return isFiniteAt(vector, 0, vector.length) ? vector : NOT_FINITE;
}

export function isFiniteAt(values: Float32Array, offset: number, length: number): boolean {
  let zero = 0;
  for (let j = offset; j < offset + length; j++) zero += values[j]! * 0;
  return zero === 0;
}

export function badVector(operand: string, id: unknown, problem: string): AlgebraError {
  return new AlgebraError('bad_data', `The vector of row ${showId(id)} in ${operand} ${problem}.`, {
    hint: 'Store it again, or set it to NULL to leave the row out.',
  });
}

export function requireVector(
  stored: unknown,
  dimensions: number | undefined,
  operand: string,
  id: unknown,
): Float32Array {
  const vector = readVector(stored, dimensions);
  if (typeof vector === 'string') throw badVector(operand, id, vector);
  return vector;
}
