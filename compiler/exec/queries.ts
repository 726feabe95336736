/** Evaluates a query expression to one float64 vector. */

import { overLimit } from '../../dsl/ast/limits.js';
import { AlgebraError, type Span, suggest } from '../../dsl/errors/errors.js';
import type { MatrixOperand } from '../catalog/schema.js';
import type { OfKind, Query } from '../ir/logical.js';
import { labelOf } from '../ir/to-tree.js';
import type { Task } from '../source/task.js';
import { isLinear } from '../values/metrics.js';
import { norm, unit } from '../values/numbers.js';
import { decodeVector, isFiniteAt } from '../values/stored-vector.js';
import { centroid } from './centroid.js';
import type { Run } from './context.js';
import { readDeclaredQuery } from './declared-query.js';
import { readDimensions } from './reads.js';

/** A vector, and the sum of the sizes of its terms. A length far below that sum means that the terms cancelled. */
interface Composed {
  readonly vector: Float64Array;
  readonly size: number;
  /** True if no term has a value: each is a text with no terms or a centroid of no rows. The vector is then zero. */
  readonly isEmpty: boolean;
}

/** A query's vector. If `isEmpty` is true, the query matches no row. */
export type BoundQuery = Pick<Composed, 'vector' | 'isEmpty'>;

type Primitive = OfKind<Query, 'declared' | 'vector' | 'param' | 'similar'>;

export function badQuery({ span }: { readonly span?: Span | undefined }, message: string, hint: string): AlgebraError {
  return new AlgebraError('bad_query', message, { hint, span });
}

/** A zero vector has no direction, so it is an empty query. Under `l2` it is a point like any other. */
export function* bindQuery(run: Run, query: Query, matrix: MatrixOperand): Task<BoundQuery> {
  const { source, limits } = run.context;
  const composer = new Composer(run, matrix, yield* readDimensions(source, matrix, limits));
  const composed = yield* composer.compose(query);
  const vector = requireInRange(query, composed.vector);
  if (!isLinear(matrix.metric)) return composed;
  if (isZero(composed)) return { vector, isEmpty: true };
  if (composed.size >= 1e-39) return composed;
  const message = `The query ${labelOf(query)} is too short for float32 scores.`;
  throw badQuery(query, message, 'Scale the scores instead, as in 1e-50 * (E @ q).');
}

/** True if the vector is zero, or is only the rounding error of terms that cancel. */
function isZero({ vector, size }: Composed): boolean {
  return norm(vector) <= size * 1e-12;
}

/** Refuses a query that is too long to score with. */
function requireInRange(query: Query, vector: Float64Array): Float64Array {
  if (norm(vector) < 1e38) return vector;
  throw badQuery(query, `The query ${labelOf(query)} is too long for float32 scores.`, 'Use smaller coefficients.');
}

class Composer {
  /** @param dimensions It is unknown for an empty matrix, until the first query sets it. */
  constructor(
    private readonly run: Run,
    private readonly matrix: MatrixOperand,
    private dimensions: number | undefined,
  ) {}

  *compose(query: Query): Task<Composed> {
    switch (query.kind) {
      case 'scaleQuery': {
        const { vector, size, isEmpty } = yield* this.compose(query.input);
        for (let j = 0; j < vector.length; j++) vector[j]! *= query.by;
        return { vector, size: size * Math.abs(query.by), isEmpty };
      }
      case 'addQueries': {
        let total: Composed = yield* this.compose(query.inputs[0]!);
        for (const input of query.inputs.slice(1)) {
          const { vector, size, isEmpty } = yield* this.compose(input);
          for (let j = 0; j < total.vector.length; j++) vector[j] = total.vector[j]! + vector[j]!;
          total = { vector, size: total.size + size, isEmpty: total.isEmpty && isEmpty };
        }
        return total;
      }
      case 'unit': {
        const input = yield* this.compose(query.input);
        requireInRange(query.input, input.vector);
        const vector = isZero(input) ? input.vector.fill(0) : unit(input.vector);
        return { vector, size: norm(vector), isEmpty: input.isEmpty };
      }
      case 'centroid':
        return yield* centroid(this.run, query, this.matrix, this.dimensions);
      default:
        return this.getText(query)?.trim() === ''
          ? { vector: new Float64Array(this.dimensions ?? 0), size: 0, isEmpty: true }
          : this.primitive(query, yield* this.valuesOf(query));
    }
  }

  /** The text that the query embeds, or undefined if the query is given as a vector. */
  private getText(query: Primitive): string | undefined {
    const value = query.kind === 'param' ? this.run.context.params[query.name] : query.kind === 'similar' && query.text;
    return typeof value === 'string' ? value : undefined;
  }

  /** The numbers of a primitive query, as they were given. */
  private *valuesOf(query: Primitive): Task<unknown> {
    const { params, embeddings, schema, source } = this.run.context;
    if (query.kind === 'vector') return query.values;
    if (query.kind === 'similar') return embeddings.get(query.text);
    if (query.kind === 'param') {
      const value = Object.hasOwn(params, query.name) ? params[query.name] : undefined;
      if (value !== undefined) return typeof value === 'string' ? embeddings.get(value) : value;
      const others = Object.keys(params).length > 0 ? ` ${suggest(query.name, Object.keys(params), 'parameters')}` : '';
      const hint = `Pass it as params: { ${query.name}: vector }, or as --param ${query.name}=JSON.${others}`;
      throw badQuery(query, `The parameter $${query.name} has no value.`, hint);
    }
    const found = yield* readDeclaredQuery(source, schema, query.operand, this.run.scope);
    if (typeof found !== 'string') return found;
    throw new AlgebraError('inert', `The query ${query.operand.name} is inert (${found}).`, {
      hint: 'Fix its row, or its "value" or "dimensions" in the contract.',
      span: query.span,
    });
  }

  /** Checks the numbers of a primitive query. Under `cosine`, it also scales them to unit length. */
  private primitive(query: Primitive, given: unknown): Composed {
    const refuse = (problem: string, hint: string): never => {
      throw badQuery(query, `The query ${labelOf(query)} ${problem}.`, hint);
    };
    const values = toFloat32(given);
    if (typeof values === 'string') return refuse(values, 'Give an array of numbers, a Float32Array or its bytes.');
    const { limits } = this.run.context;
    if (values.length > limits.dimensions) throw overLimit('dimensions', limits);
    this.dimensions ??= values.length;
    const sizes = `has ${values.length} dimensions, and ${this.matrix.name} has ${this.dimensions}`;
    if (values.length !== this.dimensions) refuse(sizes, `Make it with the model that made ${this.matrix.name}.`);
    if (!isFiniteAt(values, 0, values.length))
      refuse(`holds a value that is not a finite float32; it ${sizes}`, 'Check how it was made.');
    const length = norm(values);
    const isEmpty = length === 0 && this.getText(query) !== undefined;
    return this.matrix.metric === 'cosine'
      ? { vector: unit(values), size: Math.sign(length), isEmpty }
      : { vector: new Float64Array(values), size: length, isEmpty };
  }
}

function toFloat32(given: unknown): Float32Array | string {
  if (given instanceof Float32Array) return given;
  if (given instanceof Float64Array || given instanceof Int8Array) return new Float32Array(given);
  if (given instanceof Uint8Array) return decodeVector(given);
  if (given instanceof ArrayBuffer) return decodeVector(new Uint8Array(given));
  const isList = Array.isArray(given) && given.length > 0 && given.every((value) => typeof value === 'number');
  return isList ? new Float32Array(given) : 'is not a list of numbers';
}
