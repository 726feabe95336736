import type { KeywordReader } from '../bm25/keyword-reader.js';
import type { ColumnPath, ColumnRef, MatrixOperand, QueryOperand, RelationOperand, Table } from '../catalog/schema.js';
import type { Catalog } from '../catalog/table-info.js';
import type { Subquery } from '../ir/expr.js';
import type { Pattern } from '../values/pattern.js';
import type { Id, Row } from '../values/rows.js';
import type { KernelAccess } from '../vector/access.js';
import type { BoundExpr, Predicate, StoredNumbers } from './bound-expr.js';
import type { Changes } from './changes.js';
import type { BoundScan } from './scan.js';
import type { Store, Task } from './task.js';

/**
 * The interface through which the executor reads all data. An instance serves one run, on one snapshot if the engine
 * has snapshots. compiler/sql implements it for the SQL engines, and src/engines/memory for arrays. In every method, an undefined `filter` keeps every
 * row, and ids have the corpus's id type.
 */
export interface DataSource extends Catalog, Validation, Profiling {
  /** A cache that is emptied when the data changes. It is for callers: the methods below do not use it. */
  readonly cache: Store;
  /** What has been written lately. It is undefined if the engine keeps no record of that. */
  readonly changes?: Changes | undefined;
  /** Access to the vector indexes. It is undefined if the engine does not support the kernel backend. */
  readonly kernel: KernelAccess | undefined;
  /** True if the data is in this process already, so that the backend `auto` loads an index at its first use. */
  readonly prefersKernel?: boolean;
  /** True if `scan` takes a `joined` input. */
  readonly nestsScans: boolean;

  /** The ids that pass a predicate. If `among` is given, only those ids are tested. */
  matching(predicate: Predicate, among?: readonly Id[]): Task<Id[]>;
  /** The stored number of each id that has a row. If `among` is given, only those ids are read. */
  numbers(stored: StoredNumbers, among?: readonly Id[]): Task<{ id: Id; value: number | null }[]>;
  /** Each row that the filter keeps, as its id and then the values of these columns. A value at a path is parsed. */
  read(
    table: Table,
    columns: readonly (string | ColumnPath)[],
    filter: BoundExpr | undefined,
  ): Task<[Id, ...unknown[]][]>;
  /**
   * A page of the ids that the filter keeps, in an order that is the same for every page. A source has this method if its
   * reads block the thread, so that a long scan can be split.
   */
  readIdPage?(table: Table, filter: BoundExpr | undefined, offset: number, limit: number): Task<Id[]>;
  /** How many rows the filter keeps. It reads only keys, so it counts a row whose vector is NULL. */
  count(table: Table, filter: BoundExpr | undefined): Task<number>;
  /** Counts rows for a run's `stats`, on an engine where `count` would have to agree with the run's other reads. */
  countForStats?(table: Table, filter: BoundExpr | undefined): Task<number>;
  /** Whether the filter keeps any row. */
  exists(table: Table, filter: BoundExpr | undefined): Task<boolean>;
  /** The greatest number in a column, or null if it has none. */
  greatest(column: ColumnRef, filter: BoundExpr | undefined): Task<number | null>;
  /** The rows whose value in `column` equals that of a row in `ids`. NULL matches nothing. */
  sharing(column: ColumnRef, ids: readonly Id[], filter: BoundExpr | undefined): Task<{ id: Id; value: unknown }[]>;
  /** Some of a matrix's vectors, as they are stored. */
  sampleVectors(matrix: MatrixOperand, limit: number): Task<unknown[]>;
  /** Some values of a field that are not NULL, as `read` gives them. */
  sample(field: ColumnRef, filter: BoundExpr | undefined, limit: number): Task<unknown[]>;
  /** Some texts that match a pattern, among a column's first values. It is for an engine on which a whole scan is costly. */
  sampleMatches?(column: ColumnRef, pattern: Pattern, filter: BoundExpr | undefined): Task<string[]>;
  /** The lowest ids that have a vector. */
  firstIds(matrix: MatrixOperand, filter: BoundExpr | undefined, limit: number): Task<Id[]>;
  /**
   * The rows that a declared query selects. At most two are returned, which is enough to check that there is exactly
   * one.
   *
   * @param idColumn The column of the query's table that `filter` treats as the id.
   */
  declaredRows(
    query: QueryOperand,
    idColumn: string,
    filter: BoundExpr | undefined,
  ): Task<{ id: Id; vector: unknown }[]>;

  /**
   * Throws the error `inert` if the relation has no usable keyword index, or none that can count the statistics of
   * `population`.
   */
  checkKeywordIndex(table: RelationOperand, population?: BoundExpr): void;
  /** The columns of the keyword index that `fields` may name. It is empty if the engine cannot search by field. */
  keywordColumns(table: RelationOperand): readonly string[];
  /** Reads the keyword index for the kernel backend. It is undefined if only `scan` can search the index. */
  keywordReader?(table: RelationOperand): KeywordReader | undefined;
  /** Runs a whole scan: mask, score, steps and limit. With `mayApproximate`, an ANN index may choose the candidates. */
  scan(scan: BoundScan, mayApproximate: boolean): Task<ScanResult>;
}

export interface ScanResult {
  /** The rows in rank order. A malformed vector or an overflow shows up as a score that is not finite. */
  readonly rows: Row[];
  readonly isApproximate: boolean;
  /** How many rows were scored by the exact definition, or 0 if the engine cannot tell. */
  readonly settled: number;
}

/** Looks for the faults in stored data that a join or a cast would hide. */
export interface Validation {
  /** An id that passes the filter and occurs in more than one row. The other rows need not pass the filter. */
  findRepeatedId(rows: Table | Subquery, filter: BoundExpr | undefined): Task<Id | undefined>;
  /** A stored value that is not NULL and cannot be read as a finite number, or as a time. */
  findInvalidValue(stored: StoredNumbers, filter: BoundExpr | undefined): Task<{ id: Id; value: unknown } | undefined>;
  /** The id of a row whose column is neither NULL nor JSON. */
  findInvalidJson(column: ColumnRef, filter: BoundExpr | undefined): Task<Id | undefined>;
  /** Fails if the subquery of a mask cannot run by itself. */
  checkSubquery(subquery: Subquery): Task<void>;
}

/** Describes a column, for `orient`. NULLs are left out of each answer. */
export interface Profiling {
  /** The value in the row with the lowest id, or undefined if there is none. */
  firstValue(column: ColumnRef, filter: BoundExpr | undefined): Task<unknown>;
  valueRange(column: ColumnRef, filter: BoundExpr | undefined): Task<[low: unknown, high: unknown]>;
  /** The `limit` most frequent values among the first `sample` rows. */
  commonValues(column: ColumnRef, filter: BoundExpr | undefined, sample: number, limit: number): Task<unknown[]>;
}
