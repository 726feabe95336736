/** A scan as a backend gets it, with its query, masks and weights bound to values. */

import type { KeywordField, KeywordMode } from '../../dsl/ast/node.js';
import type { MatrixOperand, RelationOperand, Table } from '../catalog/schema.js';
import type { BoundExpr } from './bound-expr.js';

/**
 * One operation on a row's score. Each arithmetic step is monotone in the score, even after rounding, so applying it to
 * both ends of an interval bounds the result. The screens rely on this.
 */
export type Step = Readonly<
  { kind: 'times' | 'plus'; by: BoundExpr } | { kind: 'divide'; by: number } | { kind: 'threshold'; min: number }
>;

export interface Similarity {
  readonly kind: 'similarity';
  readonly matrix: MatrixOperand;
  readonly query: Float64Array;
  /** True if the data source has found, in this snapshot, that its screen holds for the length of every vector. */
  readonly hasSafeLengths?: boolean;
  /** A system column by which a row can be fetched again. With it, a top k sorts the rows without their vectors. */
  readonly addressColumn?: string;
  /** A SQL function that counts its calls and returns its argument. A top k passes each row through it once. */
  readonly tallyFunction?: string | undefined;
}

export interface Keywords {
  readonly kind: 'keywords';
  readonly table: RelationOperand;
  readonly text: string;
  readonly mode: KeywordMode;
  /** If given, only these columns of the index are searched. */
  readonly fields?: readonly KeywordField[];
  /** If given, BM25's statistics count only the records that this mask keeps. The scan's filter keeps no others. */
  readonly population?: BoundExpr | undefined;
  /** The size of the population, if the data source has measured it before the scan. */
  readonly size?: CollectionSize;
}

/** The statistics of BM25 that are the same for every query. The average length is `words / measured`. */
export type CollectionSize = Readonly<Record<'rows' | 'measured' | 'words', number>>;

/** Every row of a table, with the score 0. */
export interface Listing {
  readonly kind: 'records';
  readonly table: Table;
}

/** An inner join of the inputs by id, which adds their scores. */
export interface Joined {
  readonly kind: 'joined';
  readonly inputs: readonly BoundScan[];
}

/** What a scan does to the rows of its input. */
export interface Refinement {
  readonly filter: BoundExpr | undefined;
  readonly steps: readonly Step[];
  readonly limit: number;
}

export interface BoundScan<Input = Similarity | Keywords | Listing | Joined> extends Refinement {
  readonly source: Input;
}

/** True if the step's operand is a weight and not a constant, so that it can differ from row to row. */
export function varies(step: Step): step is Extract<Step, { kind: 'times' | 'plus' }> {
  return (step.kind === 'times' || step.kind === 'plus') && step.by.kind !== 'literal';
}

/** All the matrix scans in a scan, including those nested in a join. */
export function matrixScans(scan: BoundScan): BoundScan<Similarity>[] {
  const { source } = scan;
  if (source.kind === 'joined') return source.inputs.flatMap(matrixScans);
  return source.kind === 'similarity' ? [{ ...scan, source }] : [];
}
