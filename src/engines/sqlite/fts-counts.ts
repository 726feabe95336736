/** The SQL functions that read the counts that FTS5 keeps, and add up scores as FTS5 does. */

import type { Statistics } from '../../../compiler/bm25/formula.js';
import { sum } from '../../../compiler/values/numbers.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Capabilities } from './driver.js';

export const COUNT_FUNCTIONS = {
  /** The number of tokens in a row, from its record in the table `…_docsize`, which has a varint for each column. */
  length: 'algebra_fts_length',
  /** The index's average row length, from its averages record: the number of rows, and then each column's tokens. */
  averageLength: 'algebra_fts_average_length',
  /** `(total, weight, count)` adds the weight to the total `count` times, which rounds as FTS5's own loop does. */
  addOccurrences: 'algebra_fts_add_occurrences',
  /** A sum from left to right. SQLite's `sum` compensates for rounding, and so differs from FTS5 in the last bits. */
  sum: 'algebra_fts_sum',
} as const;

/** A count is recovered by a few divisions, so it is much nearer than this to an integer, relative to its size. */
const COUNT_TOLERANCE = 1e-9;

/** SQLite's varints are big-endian with seven bits to a byte, and the high bit is set in every byte but the last. */
function varintsOf(record: unknown): number[] {
  const values: number[] = [];
  let value = 0;
  for (const byte of record instanceof Uint8Array ? record : []) {
    value = value * 128 + (byte & 127);
    if (byte >= 128) continue;
    values.push(value);
    value = 0;
  }
  return values;
}

export const readLength = (record: unknown): number => sum(varintsOf(record));

/** The rowid of the averages record in the table `…_data`. */
export const AVERAGES_ROWID = 1;

export function readAverages(record: unknown): Statistics {
  const [documents = 0, ...tokens] = varintsOf(record);
  return { documents, averageLength: sum(tokens) / documents };
}

function wholeCount(estimate: number): number {
  const count = Math.round(estimate);
  if (Math.abs(estimate - count) <= COUNT_TOLERANCE * count) return count;
  throw new AlgebraError('bad_data', 'The totals that the FTS5 table has stored are not those that it scores with.', {
    hint: 'If this transaction has written to the table, commit it or run SAVEPOINT first. Otherwise rebuild the table.',
  });
}

export function addOccurrences(before: number, weight: number, estimate: number): number {
  let total = before;
  for (let left = wholeCount(estimate); left > 0; left--) total += weight;
  return total;
}

export function defineCountFunctions({ defineFunction, defineAggregate }: Capabilities): void {
  defineFunction(COUNT_FUNCTIONS.length, 'number', readLength);
  defineFunction(COUNT_FUNCTIONS.averageLength, 'number', (record) => readAverages(record).averageLength);
  defineFunction(COUNT_FUNCTIONS.addOccurrences, 'number', (before, weight, estimate) =>
    addOccurrences(Number(before), Number(weight), Number(estimate ?? Number.NaN)),
  );
  defineAggregate(COUNT_FUNCTIONS.sum, 0, (total, value) => total + Number(value));
}
