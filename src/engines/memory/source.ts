import type { KeywordReader } from '../../../compiler/bm25/keyword-reader.js';
import {
  type ColumnPath,
  type ColumnRef,
  isLink,
  type MatrixOperand,
  type QueryOperand,
  type RelationOperand,
  type Table,
} from '../../../compiler/catalog/schema.js';
import type { TableInfo } from '../../../compiler/catalog/table-info.js';
import type { Subquery } from '../../../compiler/ir/expr.js';
import {
  allOf,
  type BoundExpr,
  type BoundRead,
  type Predicate,
  type StoredNumbers,
  tableOf,
  withIds,
} from '../../../compiler/source/bound-expr.js';
import type { Changes } from '../../../compiler/source/changes.js';
import type { DataSource, ScanResult } from '../../../compiler/source/data-source.js';
import type { BoundScan } from '../../../compiler/source/scan.js';
import { ready, type Store, type Task } from '../../../compiler/source/task.js';
import { compareCells } from '../../../compiler/values/cells.js';
import { stringifyJson } from '../../../compiler/values/json.js';
import { compareIds, type Id } from '../../../compiler/values/rows.js';
import type { KernelAccess } from '../../../compiler/vector/access.js';
import type { IndexCache } from '../../../compiler/vector/index-cache.js';
import { hopsOf, type MemoryCatalog } from './catalog.js';
import { type Cell, columnComparison, holdsFiniteNumber, numberOf, timeOf } from './cells.js';
import { finiteOf, parseCell } from './json.js';
import { MemoryKeywordReader } from './keywords/reader.js';
import type { TextIndex } from './keywords/text-index.js';
import { keptRows, ownTest, refuseSubquery, type Views } from './masks.js';
import { MemoryMatrixReader } from './matrix-reader.js';
import { scanEveryRow } from './scan.js';
import type { StoredRow } from './table.js';
import type { View } from './view.js';

/** What is known about the data between two writes. */
export interface Version {
  readonly number: number;
  readonly catalog: MemoryCatalog;
  readonly cache: Store;
}

/** What a source needs from the engine that made it. All of it outlasts a write. */
export interface SourceOwner {
  readonly indexes: IndexCache;
  readonly history: Store;
  textIndex(table: RelationOperand): TextIndex;
  /** Throws, so that the run starts again, if there has been a write since this version. */
  requireLatest(version: Version): void;
}

type Filter = BoundExpr | undefined;
type Valued<T> = { id: Id; value: T };

function numberReader(view: View, stored: BoundRead): (row: StoredRow) => number | null {
  const [plain, any] = [view.plain(stored), view.value(stored)];
  if (stored.as === 'time') return (row) => timeOf(plain(row));
  return (row) => {
    const value = any(row);
    if (value === null) return null;
    if (!stored.path) return numberOf(value as Cell)! / stored.divisor;
    if (stored.as === 'length') return Array.isArray(value) ? value.length : null;
    return typeof value === 'boolean' ? Number(value) : finiteOf(value);
  };
}

function countsOf<T>(values: readonly T[]): [T, number][] {
  const counts = new Map<T, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts];
}

/** The `DataSource` for tables in memory. It never waits, so a run sees one version unless the app's reranker does. */
export class MemorySource implements DataSource {
  readonly nestsScans = false;
  readonly prefersKernel = true;
  readonly cache: Store;

  constructor(
    private readonly engine: SourceOwner,
    private readonly version: Version,
  ) {
    this.cache = version.cache;
  }

  get changes(): Changes {
    this.engine.requireLatest(this.version);
    const since = (version: number, table: Table): Id[] | undefined => {
      if (hopsOf(table).every((hop) => this.version.catalog.stored(hop).written <= version)) return [];
      const { isWhole, stored } = this.view(table);
      return isWhole ? stored.writtenSince(version) : undefined;
    };
    return { version: this.version.number, store: this.engine.history, since };
  }

  get kernel(): KernelAccess {
    return {
      indexes: this.engine.indexes,
      reader: (matrix, dimensions) => new MemoryMatrixReader(this.view(matrix), matrix, dimensions),
      saved: () => undefined,
      giveWay: () => ready(undefined),
    };
  }

  table(table: Table): TableInfo {
    return this.version.catalog.table(table);
  }

  primary(): TableInfo {
    return this.version.catalog.primary();
  }

  matching(predicate: Predicate, among?: readonly Id[]): Task<Id[]> {
    if (predicate.kind === 'subquery') refuseSubquery();
    const view = this.view(tableOf(predicate));
    const rows = keptRows(this.view, view, among && withIds(among), ownTest(this.view, predicate, view));
    return ready(rows.map(({ id }) => id));
  }

  numbers(stored: StoredNumbers, among?: readonly Id[]): Task<Valued<number | null>[]> {
    if (stored.kind === 'subquery') refuseSubquery();
    const view = this.view(stored.table);
    const rows = keptRows(this.view, view, allOf(among && withIds(among), stored.where));
    if (stored.as === 'count') return ready(countsOf(rows.map(({ id }) => id)).map(([id, value]) => ({ id, value })));
    const read = numberReader(view, stored);
    return ready(rows.map((row) => ({ id: row.id, value: read(row) })));
  }

  read(table: Table, columns: readonly (string | ColumnPath)[], filter: Filter): Task<[Id, ...unknown[]][]> {
    const view = this.view(table);
    const outputs = columns.map((each) => view.output(typeof each === 'string' ? { column: each } : each));
    return ready(keptRows(this.view, view, filter).map((row) => [row.id, ...outputs.map((output) => output(row))]));
  }

  readIdPage(table: Table, filter: Filter, offset: number, limit: number): Task<Id[]> {
    const rows = keptRows(this.view, this.view(table), filter, undefined, offset + limit);
    return ready(rows.slice(offset).map(({ id }) => id));
  }

  count(table: Table, filter: Filter): Task<number> {
    const view = this.view(table);
    return ready(filter ? keptRows(this.view, view, filter).length : view.size);
  }

  exists(table: Table, filter: Filter): Task<boolean> {
    return ready(keptRows(this.view, this.view(table), filter, undefined, 1).length > 0);
  }

  greatest(field: ColumnRef, filter: Filter): Task<number | null> {
    const numbers = this.valuesOf(field, filter).map(({ value }) => numberOf(value)!);
    return ready(numbers.length > 0 ? numbers.reduce((a, b) => Math.max(a, b)) : null);
  }

  sharing(field: ColumnRef, ids: readonly Id[], filter: Filter): Task<Valued<unknown>[]> {
    const view = this.view(field.table);
    const output = view.output(field);
    const read = (row: StoredRow): unknown => {
      const value = output(row);
      return field.path && value !== null ? stringifyJson(value) : value;
    };
    // A record in scope may have linked rows that are not, so the filter applies to a link's seeds too.
    const seeds = keptRows(this.view, view, allOf(withIds(ids), isLink(field.table) ? filter : undefined));
    const shared = new Set<unknown>(seeds.map(read).filter((value) => value !== null));
    const rows = keptRows(this.view, view, filter, (row) => shared.has(read(row)));
    return ready(rows.map((row) => ({ id: row.id, value: read(row) })));
  }

  sampleVectors(matrix: MatrixOperand, limit: number): Task<unknown[]> {
    return this.sample({ table: matrix, column: matrix.column }, undefined, limit);
  }

  sample(field: ColumnRef, filter: Filter, limit: number): Task<unknown[]> {
    const view = this.view(field.table);
    const read = view.value(field);
    return ready(keptRows(this.view, view, filter, (row) => read(row) !== null, limit).map(view.output(field)));
  }

  firstIds(matrix: MatrixOperand, filter: Filter, limit: number): Task<Id[]> {
    const ids = this.valuesOf({ table: matrix, column: matrix.column }, filter).map(({ id }) => id);
    return ready(ids.sort(compareIds).slice(0, limit));
  }

  declaredRows(query: QueryOperand, idColumn: string, filter: Filter): Task<{ id: Id; vector: unknown }[]> {
    const view = this.view(idColumn === query.key ? query : { ...query, key: idColumn });
    const [keyOf, vectorOf] = [view.cell(query.key), view.cell(query.column)];
    const isWanted = columnComparison(this.table(query).keyType, '==', [query.value]);
    const rows = keptRows(this.view, view, filter, (row) => isWanted(keyOf(row)), 2);
    return ready(rows.map((row) => ({ id: row.id, vector: vectorOf(row) })));
  }

  checkKeywordIndex(table: RelationOperand): void {
    this.table(table);
  }

  keywordColumns({ roles }: RelationOperand): readonly string[] {
    return [roles.text!];
  }

  keywordReader(table: RelationOperand): KeywordReader {
    return new MemoryKeywordReader(table, () =>
      this.engine.textIndex(table).updated(this.view(table), table.roles.text!, this.changes),
    );
  }

  scan(scan: BoundScan): Task<ScanResult> {
    return scanEveryRow(this, scan);
  }

  findRepeatedId(rows: Table | Subquery, filter: Filter): Task<Id | undefined> {
    if ('select' in rows) refuseSubquery();
    const view = this.view(rows);
    const ids = keptRows(this.view, view, filter).map(({ id }) => id);
    // A link is always read through the filter, so its other rows cannot be mistaken for these.
    const repeated = countsOf(ids).find(([id, kept]) => (isLink(rows) ? kept : view.withId(id).length) > 1);
    return ready(repeated?.[0]);
  }

  findInvalidValue(stored: StoredNumbers, filter: Filter): Task<Valued<unknown> | undefined> {
    if (stored.kind === 'subquery') refuseSubquery();
    const isValid = stored.as === 'time' ? (cell: Cell) => timeOf(cell) !== null : holdsFiniteNumber;
    return ready(this.valuesOf(stored, allOf(stored.where, filter)).find(({ value }) => !isValid(value)));
  }

  findInvalidJson({ table, column }: ColumnRef, filter: Filter): Task<Id | undefined> {
    const values = this.valuesOf({ table, column }, filter);
    return ready(values.find(({ value }) => parseCell(value) === undefined)?.id);
  }

  checkSubquery(): never {
    refuseSubquery();
  }

  firstValue(field: ColumnRef, filter: Filter): Task<unknown> {
    return ready(this.valuesOf(field, filter).sort((a, b) => compareIds(a.id, b.id))[0]?.value);
  }

  valueRange(field: ColumnRef, filter: Filter): Task<[low: unknown, high: unknown]> {
    const values = this.valuesOf(field, filter).map(({ value }) => value);
    const first = (descending: boolean): Cell =>
      values.reduce((a, b) => (compareCells(b, a, descending) < 0 ? b : a), null);
    return ready([first(false), first(true)]);
  }

  commonValues(field: ColumnRef, filter: Filter, sample: number, limit: number): Task<unknown[]> {
    const counts = countsOf(this.valuesOf(field, filter, sample).map(({ value }) => value));
    counts.sort((a, b) => b[1] - a[1] || compareCells(a[0], b[0]));
    return ready(counts.slice(0, limit).map(([value]) => value));
  }

  private readonly view: Views = (table) => {
    this.engine.requireLatest(this.version);
    return this.version.catalog.view(table);
  };

  /** The plain values of a field that are not NULL. */
  private valuesOf(field: ColumnRef, filter: Filter, limit = Infinity): Valued<Cell>[] {
    const view = this.view(field.table);
    const read = view.plain(field);
    const rows = keptRows(this.view, view, filter, (row) => read(row) !== null, limit);
    return rows.map((row) => ({ id: row.id, value: read(row) }));
  }
}
