import { FORMULA_FUNCTIONS } from '../../dsl/functions/formulas.js';
import { FUNCTIONS, typeOfArgument } from '../../dsl/functions/table.js';
import { type BoundCall, type BoundExpr, constantOf, misplacedExpr, type StoredNumbers } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Step } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { type Bitmap, emptyBitmap, fullBitmap, has } from '../values/bitmap.js';
import { constantValue, storedValue, withBlock } from '../values/blocks.js';
import type { Id } from '../values/rows.js';
import type { RowStep, RowValue } from '../values/steps.js';
import { cacheKey } from './cache-key.js';
import { FieldIndexes } from './field-indexes.js';
import { readNumbers } from './link-aggregates.js';
import { RowCache } from './row-cache.js';

type RowTest = (row: number) => boolean;

/**
 * Evaluates masks and weights in this process for a list of ids, which is either a whole matrix or a pool. A row's
 * number is its position in that list. The data source reads each column. It also evaluates each comparison, just as it
 * does in a pushed-down scan, unless the field has an index in this process that is sure to give the same rows.
 */
export class ColumnCache {
  readonly cache: RowCache;
  private readonly indexes: FieldIndexes | undefined;

  /**
   * @param whole True if `ids` are all the ids of a matrix. Tables are then read in full and cached between runs,
   * and the list may grow with writes.
   * @param scores The present score of each row, for a formula that reads it.
   */
  constructor(
    readonly ids: readonly Id[],
    private readonly whole = false,
    private readonly scores?: ArrayLike<number>,
  ) {
    this.cache = new RowCache(ids, whole);
    this.indexes = whole ? new FieldIndexes(ids.length, this.cache) : undefined;
  }

  *bitmap(source: DataSource, mask: BoundExpr): Task<Bitmap> {
    return yield* this.cache.remember(
      source,
      'mask',
      mask,
      () => this.evaluateMask(source, mask),
      (old, ids) => this.patchMask(source, mask, old, ids),
    );
  }

  /** The values of a numeric column or subquery, by row number. A row that has no value gets NaN. */
  *values(source: DataSource, stored: StoredNumbers): Task<Float64Array> {
    return yield* this.cache.remember(
      source,
      'values',
      stored,
      () => this.read(source, stored),
      (old, ids) => this.patchValues(source, stored, old, ids),
    );
  }

  /** A weight as a function of the row number. Its columns are read now, and its arithmetic is done on each call. */
  *weight(source: DataSource, weight: BoundExpr): Task<RowValue> {
    if (weight.kind === 'call') return yield* this.formula(source, weight);
    if (weight.kind === 'score') return (row) => this.scores![row]!;
    if (weight.kind === 'column' || weight.kind === 'subquery') return storedValue(yield* this.values(source, weight));
    return constantValue(constantOf(weight));
  }

  *steps(source: DataSource, steps: readonly Step[]): Task<RowStep[]> {
    const resolved: RowStep[] = [];
    for (const step of steps) {
      if (step.kind === 'threshold') resolved.push(step);
      else if (step.kind === 'divide') resolved.push({ kind: 'divide', by: constantValue(step.by) });
      else resolved.push({ kind: step.kind, by: yield* this.weight(source, step.by) });
    }
    return resolved;
  }

  private get among(): readonly Id[] | undefined {
    return this.whole ? undefined : this.ids;
  }

  private *patchMask(source: DataSource, mask: BoundExpr, old: Bitmap, ids: readonly Id[]): Task<Bitmap> {
    return this.cache.withBits(old, ids, yield* new ColumnCache(ids).bitmap(source, mask));
  }

  private *patchValues(
    source: DataSource,
    stored: StoredNumbers,
    old: Float64Array,
    ids: readonly Id[],
  ): Task<Float64Array> {
    return this.cache.withValues(old, ids, yield* new ColumnCache(ids).values(source, stored));
  }

  private *read(source: DataSource, stored: StoredNumbers): Task<Float64Array> {
    const isSum = stored.kind === 'column' && stored.aggregate === 'sum';
    const values = new Float64Array(this.ids.length).fill(isSum ? 0 : Number.NaN);
    for (const { id, value } of yield* readNumbers(source, stored, this.among)) {
      const row = this.cache.rowOf(id);
      if (row !== undefined && value !== null) values[row] = value;
    }
    return values;
  }

  /** A costly function that keeps recurring is computed once for every row, since the constants around it may change. */
  private *formula(source: DataSource, call: BoundCall): Task<RowValue> {
    const key = this.whole && call.name in FORMULA_FUNCTIONS ? cacheKey(source, 'formula', call) : undefined;
    if (key === undefined) return (yield* this.call(source, call)) as RowValue;
    const store = this.cache.storeFor(source, [call]);
    const known = store.get(key) ?? { uses: 0 };
    if (known instanceof Float64Array) return storedValue(known);
    const compute = (yield* this.call(source, call)) as RowValue;
    const uses = (known as { uses: number }).uses + 1;
    const values =
      uses < THRESHOLDS.keptOnUse ? undefined : new Float64Array(this.ids.length).map((_, row) => compute(row));
    store.set(key, values ?? { uses });
    return values ? storedValue(values) : compute;
  }

  /** Calls a scalar function's `evaluate`, after converting each argument to the form that `RowArguments` specifies. */
  private *call(source: DataSource, { name, args }: BoundCall): Task<RowValue | RowTest> {
    const values: unknown[] = [];
    for (const [i, arg] of args.entries()) {
      const type = typeOfArgument(name, i);
      if (type === 'weight') values.push(yield* this.weight(source, arg));
      else if (type === 'mask') values.push(testOf(yield* this.bitmap(source, arg)));
      else values.push(arg.kind === 'column' ? yield* this.values(source, arg) : constantOf(arg));
    }
    const result = (FUNCTIONS[name].evaluate as (...values: unknown[]) => RowValue | RowTest)(...values);
    return withBlock(name, values as RowValue[], result as RowValue);
  }

  private *evaluateMask(source: DataSource, mask: BoundExpr): Task<Bitmap> {
    const size = this.ids.length;
    switch (mask.kind) {
      case 'not': {
        const [bitmap, inner] = [fullBitmap(size), yield* this.bitmap(source, mask.input)];
        for (let i = 0; i < bitmap.length; i++) bitmap[i]! ^= inner[i]!;
        return bitmap;
      }
      case 'and':
      case 'or': {
        const bitmap = mask.kind === 'and' ? fullBitmap(size) : emptyBitmap(size);
        for (const input of mask.inputs) {
          const inner = yield* this.bitmap(source, input);
          if (mask.kind === 'and') for (let i = 0; i < bitmap.length; i++) bitmap[i]! &= inner[i]!;
          else for (let i = 0; i < bitmap.length; i++) bitmap[i]! |= inner[i]!;
        }
        return bitmap;
      }
      case 'ids':
        return this.bitmapOfIds(mask.ids);
      case 'literal':
      case 'now':
      case 'score':
      case 'column':
        throw misplacedExpr(mask);
      default: {
        if (mask.kind === 'call' && FUNCTIONS[mask.name].evaluate)
          return bitmapOfTest(size, (yield* this.call(source, mask)) as RowTest);
        // The indexes follow SQLite's rules, as does every engine that has the kernel.
        const indexed = source.kernel && this.indexes && (yield* this.matchIndexed(source, this.indexes, mask));
        if (!indexed) return this.bitmapOfIds(yield* source.matching(mask, this.among));
        return indexed.stale.length > 0
          ? yield* this.patchMask(source, mask, indexed.bitmap, indexed.stale)
          : indexed.bitmap;
      }
    }
  }

  /** Where a field holds no list, the comparisons on its one element are evaluated separately, each from an index. */
  private *matchIndexed(
    source: DataSource,
    indexes: FieldIndexes,
    mask: BoundExpr,
  ): ReturnType<FieldIndexes['matching']> {
    if (mask.kind !== 'element') return yield* indexes.matching(source, mask);
    const stale = yield* indexes.findPossibleLists(source, mask);
    return stale && { bitmap: yield* this.bitmap(source, mask.where), stale };
  }

  private bitmapOfIds(ids: readonly Id[]): Bitmap {
    const bitmap = emptyBitmap(this.ids.length);
    for (const id of ids) {
      const row = this.cache.rowOf(id);
      if (row !== undefined) bitmap[row >>> 5]! |= 1 << (row & 31);
    }
    return bitmap;
  }
}

const testOf =
  (bitmap: Bitmap): RowTest =>
  (row) =>
    has(bitmap, row);

function bitmapOfTest(size: number, keeps: RowTest): Bitmap {
  const bitmap = emptyBitmap(size);
  for (let row = 0; row < size; row++) bitmap[row >>> 5]! |= Number(keeps(row)) << (row & 31);
  return bitmap;
}
