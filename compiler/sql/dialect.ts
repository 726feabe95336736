/** What a SQL engine supplies: a snapshot of its database, and its dialect. `SqlSource` makes a data source of them. */

import type { AliasedRawBuilder, Compilable, Kysely } from 'kysely';
import type { Comparison, Value } from '../../dsl/ast/node.js';
import type { KeywordReader } from '../bm25/keyword-reader.js';
import type { RelationOperand } from '../catalog/schema.js';
import type { Catalog, KeyType, Storage, TableInfo } from '../catalog/table-info.js';
import type { DataSource } from '../source/data-source.js';
import type { BoundScan, Keywords, Listing, Similarity, Step } from '../source/scan.js';
import type { Task } from '../source/task.js';
import type { Pattern } from '../values/pattern.js';
import type { Id, Row } from '../values/rows.js';
import type { AnyTables, Condition, Field, Select, Sql } from './fragments.js';
import type { SqlFunctions } from './functions.js';
import type { JsonDialect } from './json-dialect.js';
import type { Estimators, Screen } from './screen.js';

/** The table metadata that is needed to write SQL, in addition to the `TableInfo` that the executor uses. */
export interface SqlTable extends TableInfo {
  /** The parts of the table's qualified name, such as `['public', 'docs']`. */
  readonly path: readonly string[];
  readonly nullableKey: boolean;
  /** True if the key has an index with binary collation. A NOCASE index cannot serve exact lookups. */
  readonly indexed: boolean;
  /** True if each read of a column is costly, as in a virtual table. A scan then reads each row's vector only once. */
  readonly virtual: boolean;
  /**
   * True if the query planner may see only one `id IN (…)` on this table. sqlite-vec's vec0 refuses a second one, and
   * any SQLite view might read a vec0 table.
   */
  readonly takesOneList: boolean;
  /** SQL to write after the table's alias in each FROM clause, such as ClickHouse's FINAL. */
  readonly modifier?: Sql;
}

/** One run's view of a SQL database. It is a consistent snapshot if the engine has transactions. */
export interface Snapshot extends Catalog<SqlTable>, Pick<DataSource, 'cache' | 'changes' | 'kernel'> {
  /** Builds queries, which `all` runs. */
  readonly db: Kysely<AnyTables>;
  readonly dialect: Dialect;
  /** How many rows the database has scored exactly during this snapshot, or 0 if it cannot tell. */
  readonly settled: number;
  /** Runs a query that the compiler generated. A result column named `id` is decoded as an `Id`. */
  all<Result>(query: Compilable<Result>): Task<Result[]>;
  /** Runs a query that a user wrote, in a mode where the database refuses writes. It returns at most `limit` rows. */
  readOnly(query: Sql, limit: number): Task<Record<string, unknown>[]>;
  /** Raises the engine's cap on the rows that an ANN index returns, such as pgvector's `hnsw.ef_search`. */
  widenIndex?(rows: number): Task<void>;
  /** Called before a keyword search runs in this snapshot. It may add what the engine has cached to the search. */
  prepareKeywords?(source: Keywords): Task<Keywords>;
}

/** The expressions in which SQL engines differ. The statements that they go into are shared. */
export interface Dialect {
  /** A number as a float64 parameter. */
  float(value: number): Sql<number>;
  /** IEEE arithmetic, in which a result too small for a float64 is zero. */
  arithmetic(op: '*' | '+' | '/', a: Sql<number>, b: Sql<number>): Sql<number>;
  /** True where the condition is false or NULL. */
  not(condition: Condition): Condition;
  /** An optimisation fence: it keeps the planner from merging a subquery into its parent, which would repeat its expressions. */
  fence<Result>(query: Select<Result>): Select<Result>;

  /** Converts a key column to the corpus's id type. Text ids then compare bytewise, whatever the column's collation. */
  id(column: Field, from: KeyType | undefined, to: KeyType): Field<Id>;
  /** An id that sorts by its bytes, whatever its column's collation. */
  sortable(id: Sql, type: KeyType): Sql;
  /** Casts an id back to the key column's type, such as uuid, for the app's joins. Undefined if no cast is needed. */
  storedId?(id: Sql, storage: Storage | undefined): Sql | undefined;
  /** Whether an id is in a list of any length. */
  amongIds(id: Field, ids: readonly Id[], type: KeyType): Condition;
  amongRows(value: Sql, rows: Select<object>): Condition;
  /** How to join two subqueries, for an engine that needs more than `inner join` on keys of one type. */
  readonly join?: { readonly keyword: Sql; key(column: Field): Sql };
  /** Sends rows from this process to the database as a table of (id, score, rank), without rounding the scores. */
  rowsTable(rows: readonly Row[], type: KeyType): AliasedRawBuilder<unknown, 'given'>;

  compare(column: Field, op: Comparison, value: Value | bigint): Condition;
  among(column: Field, values: readonly (Value | bigint)[]): Condition;
  /** True if the column holds text that matches the pattern, whatever the column's collation. */
  matches(column: Field, pattern: Pattern): Condition;
  /** A stored number as a float64. */
  number(column: Field): Sql<number>;
  /** Whether a stored value is a finite number. */
  isNumber(column: Field): Condition;
  /** A stored time in epoch milliseconds, or NULL if the value is not a time. */
  time(column: Field): Sql<number>;
  /**
   * A time stored as text, in the format of `exactTimeOf`, or NULL if it is not a time. Callers exclude numbers first.
   */
  exactTime(column: Field): Sql<string>;
  readonly json: JsonDialect;
  /** The SQL of each function that has any. */
  readonly functions: SqlFunctions;
  /**
   * Replacements, for `exact: false`, of the functions whose exact SQL needs more than the engine's stock functions.
   * They may round differently.
   */
  readonly stockFunctions?: Partial<SqlFunctions>;
  hasVector(column: Field): Condition;
  /**
   * How to return a column without loss: the expression to select, and a function that decodes what the driver gives.
   */
  output(column: Field): { readonly select: Sql; readonly decode: (value: unknown) => unknown };

  /**
   * Selects the rows that match `kw`, with positive scores. Throws the error `inert` if there is no keyword index.
   *
   * @param stockOnly True if the statement may call only the engine's stock functions.
   */
  keywords(source: Keywords, snapshot: Snapshot, stockOnly?: boolean): Select<Row>;
  /** Reads the keyword index for the kernel backend. It is undefined if only the database can search the index. */
  keywordReader?(table: RelationOperand, snapshot: Snapshot): KeywordReader | undefined;
  /** The columns that `fields` may name. An engine that cannot search by field leaves this out. */
  keywordColumns?(table: RelationOperand): readonly string[];
  readonly scanner: NestedScanner | FlatScanner;
}

/**
 * The parts that an engine supplies for the nested statements of matrix-scan.ts, which screen all rows with a fast
 * estimate and then score a few exactly.
 */
export interface NestedScanner {
  readonly kind: 'nested';
  greatest(a: Sql<number>, b: Sql<number>): Sql<number>;
  /**
   * The join condition on ids. It must be written so that the engine looks up the joined table for each outer row, and
   * not the reverse. `key` is the joined table's key column without a cast or a collation, and is given if it is
   * indexed.
   */
  sameId(joined: Sql, outer: Sql, key?: Sql): Condition;
  /** The fast functions from which screen.ts bounds the similarity. Without them, every row is scored exactly. */
  readonly estimators: ((vector: Field, source?: Similarity) => Estimators) | undefined;
  /** True if a few dozen exact scores cost as much as thousands of estimates, so that fewer are worth a longer statement. */
  readonly settlesSlowly?: boolean;
  /**
   * An upper bound on the score after these steps, for an engine that has a quicker form of it than the general one.
   * For one row, it reads the screen's columns once and each weight column several times. Undefined if the steps do not suit it.
   */
  weightedBound?(screen: Screen, steps: readonly Step[], weightColumn: (step: number) => Sql): Sql<number> | undefined;
  /** The exact similarity. For a malformed vector it raises an error or gives NaN. */
  settle(vector: Field, id: Sql, source: Similarity): Sql<number>;
  /** The similarity from the engine's stock functions alone. */
  stock(vector: Field, source: Similarity): Sql<number>;
  /** The distance to put in ORDER BY so that an ANN index can be used. Undefined if the column cannot have one. */
  distance?(vector: Field, source: Similarity): Sql<number> | undefined;
}

/** For an engine that writes its own scan of a matrix as a single SELECT without nesting, as ClickHouse does. */
export interface FlatScanner {
  readonly kind: 'flat';
  select(snapshot: Snapshot, scan: BoundScan<Similarity | Listing>): Task<Select<Row>>;
}
