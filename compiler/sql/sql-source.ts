import { sql } from 'kysely';
import type { KeywordReader } from '../bm25/keyword-reader.js';
import {
  type ColumnPath,
  type ColumnRef,
  isLink,
  type MatrixOperand,
  type QueryOperand,
  type RelationOperand,
  type Table,
} from '../catalog/schema.js';
import type { TableInfo } from '../catalog/table-info.js';
import type { Subquery } from '../ir/expr.js';
import { allOf, type BoundExpr, type Predicate, type StoredNumbers, withIds } from '../source/bound-expr.js';
import type { Changes } from '../source/changes.js';
import type { DataSource, ScanResult } from '../source/data-source.js';
import type { BoundScan } from '../source/scan.js';
import { each, type Store, type Task } from '../source/task.js';
import type { Pattern } from '../values/pattern.js';
import type { Id, Row } from '../values/rows.js';
import type { KernelAccess } from '../vector/access.js';
import type { Snapshot } from './dialect.js';
import { type Field, type Select, type TableQuery, typed } from './fragments.js';
import { outputOf, plainField } from './json.js';
import { MaskShortener } from './long-masks.js';
import { filtered, selectIds } from './masks.js';
import { shortlistLength } from './matrix-scan.js';
import { canUseIndex, type Precision, selectScan } from './scan.js';
import { fromSubquery, fromTable, inIdOrder, whereAll } from './tables.js';
import { fromStored, selectNumbers } from './weights.js';

/** `sampleMatches` reads at most this many rows, and returns at most this many texts. */
const SAMPLE_ROWS = 10_000;
const SAMPLE_MATCHES = 100;

/** The `DataSource` for all SQL engines. Its statements are written once, and the dialect supplies what differs. */
export class SqlSource implements DataSource {
  protected readonly shortener: MaskShortener;

  constructor(readonly snapshot: Snapshot) {
    this.shortener = new MaskShortener(snapshot);
  }

  get cache(): Store {
    return this.snapshot.cache;
  }

  get changes(): Changes | undefined {
    return this.snapshot.changes;
  }

  get kernel(): KernelAccess | undefined {
    return this.snapshot.kernel;
  }

  get nestsScans(): boolean {
    return this.snapshot.dialect.scanner.kind === 'nested';
  }

  table(table: Table): TableInfo {
    const info = this.snapshot.table(table);
    if (!isLink(table)) return info;
    const hops = [table.origin, table.junction].flatMap((hop) => (hop ? this.snapshot.table(hop) : []));
    return hops.some(({ volatile }) => volatile) ? { ...info, volatile: true } : info;
  }

  primary(): TableInfo {
    return this.snapshot.primary();
  }

  *matching(predicate: Predicate, among?: readonly Id[]): Task<Id[]> {
    return (yield* this.snapshot.all(selectIds(this.snapshot, predicate, among))).map(({ id }) => id);
  }

  numbers(stored: StoredNumbers, among?: readonly Id[]): Task<{ id: Id; value: number | null }[]> {
    return this.snapshot.all(selectNumbers(this.snapshot, stored, among));
  }

  *read(
    table: Table,
    columns: readonly (string | ColumnPath)[],
    filter: BoundExpr | undefined,
  ): Task<[Id, ...unknown[]][]> {
    const kept = this.rowsOf(table, filter && (yield* this.shortener.expr(filter, table)));
    const { from, id } = kept;
    const outputs = columns.map((each) =>
      outputOf(this.snapshot.dialect, kept, typeof each === 'string' ? { column: each } : each),
    );
    const values = outputs.map(({ select }, i) => select.as(`c${i}`));
    const rows: ({ id: Id } & Record<string, unknown>)[] = yield* this.snapshot.all(
      from.select([id.as('id'), ...values]),
    );
    return rows.map((row) => [row.id, ...outputs.map(({ decode }, i) => decode(row[`c${i}`]))]);
  }

  *count(table: Table, filter: BoundExpr | undefined): Task<number> {
    const { from } = this.rowsOf(table, filter && (yield* this.shortener.expr(filter, table)));
    const [row] = yield* this.snapshot.all(from.select(sql<number>`count(*)`.as('count')));
    return Number(row?.count);
  }

  *exists(table: Table, filter: BoundExpr | undefined): Task<boolean> {
    const { from } = this.rowsOf(table, filter);
    return (yield* this.snapshot.all(from.select(sql.lit(1).as('one')).limit(sql.lit(1)))).length > 0;
  }

  *greatest(field: ColumnRef, filter: BoundExpr | undefined): Task<number | null> {
    const { dialect } = this.snapshot;
    const { from, ...row } = this.rowsOf(field.table, filter);
    const greatest = sql<number | null>`max(${dialect.number(plainField(dialect, row, field))})`;
    return (yield* this.snapshot.all(from.select(greatest.as('greatest'))))[0]?.greatest ?? null;
  }

  sharing(field: ColumnRef, ids: readonly Id[], filter: BoundExpr | undefined): Task<{ id: Id; value: unknown }[]> {
    const { dialect } = this.snapshot;
    const { table } = field;
    // A record in scope may have linked rows that are not, so the filter applies to a link's seeds too.
    const seeded = allOf(withIds(ids), isLink(table) ? filter : undefined);
    const [rows, seeds] = [this.rowsOf(table, filter), this.rowsOf(table, seeded, 'seed')];
    const [own, theirs] = [outputOf(dialect, rows, field).select, outputOf(dialect, seeds, field).select];
    const isShared = dialect.amongRows(own, seeds.from.select(theirs.as('id')));
    return this.snapshot.all(
      rows.from
        .where(own, 'is not', null)
        .where(isShared)
        .select([rows.id.as('id'), own.as('value')]),
    );
  }

  sampleVectors(matrix: MatrixOperand, limit: number): Task<unknown[]> {
    const { from, column } = this.vectorsOf(matrix, undefined);
    return this.firstValues(from, column(matrix.column), limit);
  }

  *sample(field: ColumnRef, filter: BoundExpr | undefined, limit: number): Task<unknown[]> {
    const rows = this.rowsOf(field.table, allOf(filter, { kind: 'present', ...field }));
    const { select, decode } = outputOf(this.snapshot.dialect, rows, field);
    const found = yield* this.snapshot.all(rows.from.select(select.as('value')).limit(sql.lit(limit)));
    return found.map(({ value }) => decode(value));
  }

  *sampleMatches(column: ColumnRef, pattern: Pattern, filter: BoundExpr | undefined): Task<string[]> {
    const { db, dialect } = this.snapshot;
    const rows = this.valuesOf(column, filter);
    const sample = rows.from.select(dialect.output(rows.value).select.as('algebra_sample')).limit(sql.lit(SAMPLE_ROWS));
    const value = typed(sql<string>`algebra_sample`, 'text');
    const matches = db.selectFrom(dialect.fence(sample).as('s')).where(dialect.matches(value, pattern));
    const found = yield* this.snapshot.all(matches.select(value.as('value')).limit(sql.lit(SAMPLE_MATCHES)));
    return found.map((row) => row.value);
  }

  *firstIds(matrix: MatrixOperand, filter: BoundExpr | undefined, limit: number): Task<Id[]> {
    const rows = this.vectorsOf(matrix, filter);
    const ids = rows.from.select(rows.id.as('id')).orderBy(inIdOrder(this.snapshot, rows));
    return (yield* this.snapshot.all(ids.limit(sql.lit(limit)))).map(({ id }) => id);
  }

  *declaredRows(
    query: QueryOperand,
    idColumn: string,
    filter: BoundExpr | undefined,
  ): Task<{ id: Id; vector: unknown }[]> {
    const { dialect } = this.snapshot;
    const { from, id, column } = this.rowsOf(idColumn === query.key ? query : { ...query, key: idColumn }, filter);
    const isInteger = this.table(query).keyType === 'integer';
    const value = !isInteger
      ? String(query.value)
      : /^-?\d{1,18}$/.test(`${query.value}`)
        ? BigInt(query.value)
        : query.value;
    const { select, decode } = dialect.output(column(query.column));
    const picked = from
      .where(dialect.compare(column(query.key), '==', value))
      .select([id.as('id'), select.as('value')]);
    return (yield* this.snapshot.all(picked.limit(sql.lit(2)))).map((row) => ({
      id: row.id,
      vector: decode(row.value),
    }));
  }

  checkKeywordIndex(table: RelationOperand, population?: BoundExpr): void {
    const { dialect } = this.snapshot;
    dialect.keywords({ kind: 'keywords', table, text: '', mode: 'any', population }, this.snapshot);
  }

  keywordColumns(table: RelationOperand): readonly string[] {
    return this.snapshot.dialect.keywordColumns?.(table) ?? [];
  }

  keywordReader(table: RelationOperand): KeywordReader | undefined {
    return this.snapshot.dialect.keywordReader?.(table, this.snapshot);
  }

  *scan(scan: BoundScan, mayApproximate: boolean): Task<ScanResult> {
    const { snapshot } = this;
    const isApproximate = mayApproximate && canUseIndex(snapshot, scan);
    if (isApproximate && snapshot.widenIndex) yield* snapshot.widenIndex(shortlistLength(scan.limit));
    const settledBefore = snapshot.settled;
    const prepared = snapshot.prepareKeywords ? yield* this.withPreparedKeywords(scan) : scan;
    const rows = yield* snapshot.all(yield* this.statementFor(prepared, isApproximate ? 'indexed' : 'exact'));
    return { rows, isApproximate, settled: snapshot.settled - settledBefore };
  }

  /** False if the connection lacks a function that the scan's statement would call. */
  hasStatementFor(_scan: BoundScan, _precision: Precision): boolean {
    return true;
  }

  /** The statements that `explain` shows for a scan. */
  *statementsRunFor(scan: BoundScan): Task<Select<object>[]> {
    return [yield* this.statementFor(scan, 'exact')];
  }

  /** The statement that `scan` runs. `compile` uses it too. */
  *statementFor(scan: BoundScan, precision: Precision): Task<Select<Row>> {
    return yield* selectScan(this.snapshot, yield* this.shortener.scan(scan), precision);
  }

  *findRepeatedId(of: Table | Subquery, filter: BoundExpr | undefined): Task<Id | undefined> {
    const { snapshot } = this;
    const rows = 'select' in of ? fromSubquery(snapshot, of.select) : fromTable(snapshot, of);
    const kept = filtered(snapshot, rows, filter);
    const isKept = filter && snapshot.dialect.amongRows(rows.id, kept.select(rows.id.as('id')));
    // A link is always read through the filter, so its other rows cannot be mistaken for these.
    const repeated = ('select' in of || !isLink(of) ? whereAll(rows.from, [isKept]) : kept)
      .select(rows.id.as('id'))
      .groupBy(rows.id)
      .having(sql<boolean>`count(*) > 1`);
    return (yield* snapshot.all(repeated.limit(sql.lit(1))))[0]?.id;
  }

  *findInvalidValue(
    stored: StoredNumbers,
    filter: BoundExpr | undefined,
  ): Task<{ id: Id; value: unknown } | undefined> {
    const { snapshot } = this;
    const rows = fromStored(snapshot, stored);
    const { id, value } = rows;
    const isInvalid =
      stored.as === 'time'
        ? sql<boolean>`${snapshot.dialect.time(value)} is null`
        : sql<boolean>`not ${snapshot.dialect.isNumber(value)}`;
    const invalid = filtered(snapshot, rows, filter).where(value, 'is not', null).where(isInvalid);
    return (yield* snapshot.all(invalid.select([id.as('id'), value.as('value')]).limit(sql.lit(1))))[0];
  }

  *findInvalidJson({ table, column }: ColumnRef, filter: BoundExpr | undefined): Task<Id | undefined> {
    const { dialect } = this.snapshot;
    const { from, id, value } = this.valuesOf({ table, column }, filter);
    const invalid = from.where(dialect.not(dialect.json.isValid(value))).select(id.as('id'));
    return (yield* this.snapshot.all(invalid.limit(sql.lit(1))))[0]?.id;
  }

  /**
   * Runs the subquery by itself first. Once it is nested in one of our statements, a misspelled column would resolve to
   * a column of the outer query, where it should raise an error.
   */
  *checkSubquery({ select }: Subquery): Task<void> {
    yield* this.snapshot.all(
      fromSubquery(this.snapshot, select, 'id').from.select(sql.lit(1).as('one')).limit(sql.lit(0)),
    );
  }

  *firstValue(column: ColumnRef, filter: BoundExpr | undefined): Task<unknown> {
    const rows = this.valuesOf(column, filter);
    return (yield* this.firstValues(rows.from.orderBy(inIdOrder(this.snapshot, rows)), rows.value, 1))[0];
  }

  *valueRange(column: ColumnRef, filter: BoundExpr | undefined): Task<[low: unknown, high: unknown]> {
    const { from, value } = this.valuesOf(column, filter);
    const { select, decode } = this.snapshot.dialect.output(value);
    // An engine may output an integer as text, which would sort differently.
    const ordered = value.storage === 'integer' ? value : select;
    const [range] = yield* this.snapshot.all(
      from.select([sql`min(${ordered})`.as('low'), sql`max(${ordered})`.as('high')]),
    );
    return [decode(range?.low), decode(range?.high)];
  }

  *commonValues(column: ColumnRef, filter: BoundExpr | undefined, sample: number, limit: number): Task<unknown[]> {
    const { db, dialect } = this.snapshot;
    const rows = this.valuesOf(column, filter);
    const some = rows.from.select(dialect.output(rows.value).select.as('algebra_sample')).limit(sql.lit(sample));
    const value = sql`algebra_sample`;
    const counted = db.selectFrom(dialect.fence(some).as('s')).select(value.as('value')).groupBy(value);
    const common = counted.orderBy(sql`count(*)`, 'desc').orderBy(dialect.sortable(value, 'text'));
    return (yield* this.snapshot.all(common.limit(sql.lit(limit)))).map((row) => row.value);
  }

  private *withPreparedKeywords(scan: BoundScan): Task<BoundScan> {
    const { source } = scan;
    if (source.kind === 'keywords') {
      const population = source.population && (yield* this.shortener.expr(source.population, source.table));
      return { ...scan, source: yield* this.snapshot.prepareKeywords!({ ...source, population }) };
    }
    if (source.kind !== 'joined') return scan;
    const inputs = yield* each(source.inputs, (input) => this.withPreparedKeywords(input));
    return { ...scan, source: { ...source, inputs } };
  }

  private rowsOf(table: Table, filter: BoundExpr | undefined, alias?: string): TableQuery {
    const rows = fromTable(this.snapshot, table, alias);
    return { ...rows, from: filtered(this.snapshot, rows, filter) };
  }

  protected vectorsOf(matrix: MatrixOperand, filter: BoundExpr | undefined): TableQuery {
    const rows = this.rowsOf(matrix, filter);
    return { ...rows, from: rows.from.where(this.snapshot.dialect.hasVector(rows.column(matrix.column))) };
  }

  /** The rows in which a column is not NULL. */
  private valuesOf(field: ColumnRef, filter: BoundExpr | undefined): TableQuery & { readonly value: Field } {
    const rows = this.rowsOf(field.table, filter);
    const value = plainField(this.snapshot.dialect, rows, field);
    return { ...rows, value, from: rows.from.where(value, 'is not', null) };
  }

  protected *firstValues(rows: Select<object>, column: Field, limit: number): Task<unknown[]> {
    const { select, decode } = this.snapshot.dialect.output(column);
    const found = yield* this.snapshot.all(rows.select(select.as('value')).limit(sql.lit(limit)));
    return found.map(({ value }) => decode(value));
  }
}

/** Narrows a run's data source to `SqlSource`, for the API methods that accept or return SQL. */
export function asSqlSource(source: DataSource): SqlSource {
  if (source instanceof SqlSource) return source;
  throw new Error('Internal error: this corpus is not on a SQL engine.');
}
