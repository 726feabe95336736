/**
 * Evaluates a test on one field in this process, from an inverted index of the field's stored values, with the result that
 * SQLite would give. Wherever SQLite might convert a value or read it in another way, the test is left to SQLite.
 */

import { LRUCache } from 'lru-cache';
import type { Value } from '../../dsl/ast/node.js';
import { type ColumnRef, refOf } from '../catalog/schema.js';
import { isNumeric, type Storage } from '../catalog/table-info.js';
import { readColumn } from '../ir/expr.js';
import type { OfKind } from '../ir/logical.js';
import type { BoundExpr } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { type Bitmap, emptyBitmap } from '../values/bitmap.js';
import { matcherOf } from '../values/pattern.js';
import type { Id } from '../values/rows.js';
import { classOf, type Scalar, ValueIndex } from '../values/value-index.js';
import { cacheKey } from './cache-key.js';
import type { RowCache, Stamp } from './row-cache.js';

type Test = OfKind<BoundExpr, 'compare' | 'in' | 'match'>;

interface IndexedField {
  readonly values: ValueIndex;
  /** For a path: whether it leads to an array in some row, and whether to a plain value in some row. */
  readonly hasLists: boolean;
  readonly hasScalars: boolean;
}

/** The rows that pass a predicate, except that the database must test the `stale` ids, which were written since. */
interface Matching {
  readonly bitmap: Bitmap;
  readonly stale: readonly Id[];
}

interface Entry extends Stamp {
  uses: number;
  /** How many stale ids the database has tested for this index. */
  retested: number;
  /** Null if the field cannot be indexed, and undefined if it has not been read yet. */
  readonly field?: IndexedField | null;
}

/** The memory of all indexes together, for each row of the matrix. A column of distinct numbers takes 16 bytes a row. */
const BYTES_PER_ROW = 128;
/** A column whose first texts are longer than this on average is taken for prose, which is not worth holding. */
const LONGEST_TEXT = 100;

/** SQLite stops at a NUL in some places, and the driver replaces bytes that are not UTF-8 as it converts them. */
const isFaithful = (value: unknown): boolean => typeof value !== 'string' || !/[\0\ufffd\p{Cs}]/u.test(value);
const mayBeNumeral = (text: string): boolean => !Number.isNaN(Number(text));

/** The test inside a predicate, if it is one test on one field. That of a link holds if it holds for any linked row. */
function testIn(predicate: BoundExpr): Test | undefined {
  const test = predicate.kind === 'exists' ? predicate.where : predicate;
  if (test?.kind !== 'compare' && test?.kind !== 'in' && test?.kind !== 'match') return undefined;
  if (predicate.kind === 'exists' && test.table !== predicate.table) return undefined;
  if (test.kind === 'match')
    return test.pattern.parts.every((part) => isFaithful(Object(part).character)) ? test : undefined;
  const isMoment = test.reading === 'time' && literalsOf(test).every((value) => typeof value === 'number');
  return test.reading === 'stored' || isMoment ? test : undefined;
}

function literalsOf(test: Test): readonly Exclude<Value, null>[] {
  const all = test.kind === 'match' ? (test.elements ?? []) : test.kind === 'in' ? test.values : [test.value];
  return all.filter((value) => value !== null);
}

const readsTime = (test: Test): boolean => test.kind !== 'match' && test.reading === 'time';

/** True if SQLite compares this literal with the column's values as they both are, with no conversion by affinity. */
function needsNoAffinity(literal: Value, storage: Storage | undefined, values: ValueIndex): boolean {
  if (typeof literal !== 'string') return isNumeric(storage) || (storage !== 'text' && !values.holds('string'));
  return storage === 'text' ? !values.holds('number') : !mayBeNumeral(literal);
}

/** The indexes of the fields that the masks on one matrix test. They use that matrix's row numbers. */
export class FieldIndexes {
  private readonly entries: LRUCache<string, Entry>;

  constructor(
    size: number,
    private readonly rows: RowCache,
  ) {
    this.entries = new LRUCache({
      max: 512,
      maxSize: BYTES_PER_ROW * size + 2 ** 20,
      sizeCalculation: ({ field }) => (field?.values.byteLength ?? 0) + 64,
    });
  }

  /** The rows that pass a predicate, or undefined if the database must evaluate it. */
  *matching(source: DataSource, predicate: BoundExpr): Task<Matching | undefined> {
    const test = testIn(predicate);
    // The index of times has one value for each row, so it cannot serve a list.
    const staleLists = test?.path && readsTime(test) ? yield* this.findPossibleLists(source, test) : [];
    const found = test && staleLists && (yield* this.fieldOf(source, test, readsTime(test)));
    if (!test || !found?.field || !literalsOf(test).every(isFaithful)) return undefined;
    const bitmap = this.evaluate(source, test, found.field);
    return bitmap && { bitmap, stale: [...new Set([...found.stale, ...staleLists!])] };
  }

  /** If the field's index has no list, the ids that were written since it was read. Otherwise undefined. */
  *findPossibleLists(source: DataSource, field: ColumnRef): Task<readonly Id[] | undefined> {
    const found = yield* this.fieldOf(source, field, false);
    return found?.field?.hasLists === false ? found.stale : undefined;
  }

  private evaluate(source: DataSource, test: Test, { values, hasLists, hasScalars }: IndexedField): Bitmap | undefined {
    const bitmap = emptyBitmap(this.rows.stamp(source).size);
    if (test.kind === 'match' && !(test.elements && hasLists)) {
      values.markTexts(bitmap, matcherOf(test.pattern));
      return bitmap;
    }
    // `contains` looks for an element in a list, and for a part of a text. The index does not say which a value was.
    if (test.kind === 'match' && hasScalars) return undefined;

    const op = test.kind === 'compare' ? test.op : '==';
    const storage = source.table(test.table).storageOf(test.column);
    for (const literal of literalsOf(test)) {
      if (test.path) {
        // An integer past 2^53 is written as text, and may match either a JSON string or a JSON number.
        if (typeof literal === 'string' && /^-?\d{16,}$/.test(literal)) return undefined;
        values.mark(bitmap, values.passing(op, literal, values.ofClass(classOf(literal))));
      } else {
        if (!readsTime(test) && !needsNoAffinity(literal, storage, values)) return undefined;
        values.mark(bitmap, values.passing(op, typeof literal === 'boolean' ? Number(literal) : literal, values.all));
      }
    }
    return bitmap;
  }

  /** Reading a whole field costs as much as a few tests of it, so its first tests are left to the database. */
  private *fieldOf(
    source: DataSource,
    column: ColumnRef,
    asTime: boolean,
  ): Task<{ field: Entry['field']; stale: Id[] } | undefined> {
    const read = readColumn(column, asTime ? 'time' : 'text');
    const key = cacheKey(source, 'index', read);
    if (key === undefined) return undefined;
    const [known, stamp] = [this.entries.get(key), this.rows.stamp(source)];
    const stale = known && this.rows.staleIds(source, known, [read]);
    if (known?.field && stale) known.retested += stale.length;
    // Ski-rental rule: read the field again once its stale ids have cost as much as that would.
    const entry = stale && known.retested <= stamp.size ? known : { uses: 0, retested: 0, ...stamp };
    if (entry.field !== undefined) return { field: entry.field, stale: stale! };
    this.entries.set(key, entry);
    if (++entry.uses < THRESHOLDS.indexedOnTest) return undefined;

    const field = this.indexOf(yield* asTime ? readTimes(source, read) : readValues(source, read), !!read.path);
    const fits = field && field.values.byteLength <= this.entries.maxSize / 2;
    this.entries.set(key, { uses: 0, retested: 0, ...stamp, field: fits ? field : null });
    return { field, stale: [] };
  }

  private indexOf(stored: readonly Stored[] | undefined, isJson: boolean): IndexedField | undefined {
    if (!stored) return undefined;
    const [rows, values]: [number[], Scalar[]] = [[], []];
    let [hasLists, hasScalars] = [false, false];
    for (const [id, whole] of stored) {
      const row = this.rows.rowOf(id);
      if (row === undefined || whole === null) continue;
      if (whole instanceof Uint8Array) return undefined;
      const isList = Array.isArray(whole);
      hasLists ||= isList;
      hasScalars ||= !isList;
      for (const value of isList ? whole : [whole]) {
        if (!isFaithful(value)) return undefined;
        // In JSON, an object matches nothing, and nor does a number that is too large for a float64.
        if (typeof value === 'object' || (isJson && (value === Infinity || value === -Infinity))) continue;
        rows.push(row);
        // The database compares a number inside JSON as a float64.
        values.push(isJson && typeof value === 'bigint' ? Number(value) : (value as Scalar));
      }
    }
    return { values: new ValueIndex(rows, values), hasLists, hasScalars };
  }
}

type Stored = readonly [Id, ...unknown[]];

function* readTimes(source: DataSource, field: ColumnRef): Task<Stored[]> {
  return (yield* source.numbers(readColumn(field, 'time'))).map(({ id, value }) => [id, value]);
}

function* readValues(source: DataSource, field: ColumnRef): Task<Stored[] | undefined> {
  const sample = yield* source.sample(refOf(field), undefined, 8);
  const length = sample.reduce<number>((sum, value) => sum + (typeof value === 'string' ? value.length : 0), 0);
  return length > LONGEST_TEXT * sample.length ? undefined : yield* source.read(field.table, [refOf(field)], undefined);
}
