/** Feeds a SQLite table of vectors to the kernel backend. */
import { type Compilable, type CompiledQuery, sql } from 'kysely';
import type { MatrixOperand, Table } from '../../../compiler/catalog/schema.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import type { Select, Sql } from '../../../compiler/sql/fragments.js';
import { fromTable } from '../../../compiler/sql/tables.js';
import { THRESHOLDS } from '../../../compiler/thresholds.js';
import type { Id } from '../../../compiler/values/rows.js';
import { decodeVector, readVector } from '../../../compiler/values/stored-vector.js';
import type { Batch, MatrixReader, Place } from '../../../compiler/vector/vector-index.js';
import type { SqliteTable } from './catalog.js';
import { toJsonList } from './dialect.js';
import { narrowIntegers, type SqliteStatement } from './driver.js';
import { fromVec0, type MatrixOrder, orderOf } from './matrix-order.js';
import type { Read } from './pragmas.js';
import { vec0Rows } from './virtual-tables.js';

/** A snapshot that can also be read synchronously, as a `MatrixReader` must. */
export interface MatrixSnapshot extends Snapshot {
  table(table: Table): SqliteTable;
  rows<Row>(query: Compilable<Row>): Row[];
  statement(sql: string): SqliteStatement;
  readonly read: Read;
}

interface StoredRow {
  readonly id: Id;
  readonly vector: unknown;
}

/** A batch of rows, aggregated into one. */
interface Chunk {
  /** The greatest place in the batch, or null if it is empty. Text comes as its bytes, which need not be valid UTF-8. */
  readonly last: Place | null;
  /** How many of the vectors are not BLOBs of the expected length. */
  readonly irregular: bigint;
  /** A JSON array. */
  readonly ids: string;
  /** The vectors, concatenated. */
  readonly bytes: Buffer;
}

/** One query in two forms: `rows` returns each row, and `chunk` aggregates them all into one `Chunk`. */
interface Reading {
  readonly rows: CompiledQuery;
  readonly chunk: CompiledQuery;
}

/** The event loop waits while the quantiser is fitted, so the sample has about this many values, in 96 to 512 rows. */
const SAMPLE_VALUES = 2 ** 16;
const ROWID = sql<bigint>`t._rowid_`;
/** A query is compiled once with this placeholder among its parameters, and each read puts a value in its place. */
const PLACEHOLDER = Symbol('placeholder');
const LATER = sql<never>`${PLACEHOLDER}`;

export class SqliteMatrixReader implements MatrixReader {
  readonly batchRows: number;

  constructor(
    private readonly snapshot: MatrixSnapshot,
    private readonly matrix: MatrixOperand,
    private readonly dimensions: number,
  ) {
    this.batchRows = Math.ceil(THRESHOLDS.readBatchBytes / (4 * dimensions));
  }

  get capacity(): number {
    const { snapshot, matrix } = this;
    const table = snapshot.table(matrix);
    if (table.vec0Key !== undefined && matrix.selector.length === 0)
      return snapshot.read(sql<{ count: number }>`select count(*) as count from ${vec0Rows(table.path)}`)[0]!.count;
    if (table.hasRowid && matrix.selector.length === 0) {
      // count(*) reads every page, so use the span of the rowids as an upper bound. Sparse rowids would make that far
      // too large, so it is used only if the file is big enough to hold that many vectors.
      const [low, high] = this.rowidRange();
      const [found] = snapshot.read(sql<{ span: number }>`
        select span from (select ${high} - ${low} + 1 as span), pragma_page_count, pragma_page_size
        where span * ${4 * this.dimensions} <= page_count * page_size`);
      if (found) return found.span;
    }
    return snapshot.rows(fromTable(snapshot, matrix).from.select(sql<number>`count(*)`.as('count')))[0]?.count ?? 0;
  }

  get canSeek(): boolean {
    const { unique, keyType } = this.snapshot.table(this.matrix);
    return unique && keyType === this.snapshot.primary().keyType;
  }

  sample(): Float32Array[] {
    // Sample evenly across the rowids. Tables are often sorted by topic or time, so the first rows are not typical.
    const table = this.snapshot.table(this.matrix);
    const [low, high] = this.rowidRange();
    const size = Math.min(512, Math.max(96, Math.ceil(SAMPLE_VALUES / this.dimensions)));
    const steps = JSON.stringify(Array.from({ length: size }, (_, i) => i / size));
    const point = sql`(1 - value) * ${low} + value * ${high}`;
    const next = sql`(select min(_rowid_) from ${sql.id(...table.path)} where _rowid_ >= ${point})`;
    const spread = sql<boolean>`${ROWID} in (select ${next} from json_each(${steps}))`;
    const sampled = table.hasRowid ? this.stored().where(spread) : this.stored(fromVec0(this.snapshot, table));
    const rows = this.snapshot.rows(sampled.limit(size));
    return rows.map((row) => readVector(row.vector, this.dimensions)).filter((vector) => typeof vector !== 'string');
  }

  *batches(after?: Place): Generator<Batch> {
    const { snapshot, matrix } = this;
    const order = orderOf(snapshot, snapshot.read, matrix, snapshot.table(matrix));
    if (order) return yield* this.pages(order, after);
    const { sql: text, parameters } = this.stored().compile();
    let rows: StoredRow[] = [];
    for (const row of this.snapshot.statement(text).iterate(parameters) as Iterable<StoredRow>) {
      if (rows.push(narrowIntegers(row)) < this.batchRows) continue;
      yield this.decode(rows);
      rows = [];
    }
    yield this.decode(rows);
  }

  seek(ids: readonly Id[]): Batch {
    const { snapshot, matrix } = this;
    const key = `seek ${matrix.name}`;
    let reading = snapshot.cache.get(key) as Reading | undefined;
    if (!reading) {
      // Compare ids with binary collation if an index supports it. If the only unique index has another collation, such
      // as NOCASE, compare with that one, so that the lookup can use the index.
      const collation = snapshot.table(matrix).indexed ? sql`collate binary` : sql``;
      const wanted = sql<boolean>`${sql.id('t', matrix.key)} = wanted.value ${collation}`;
      // CROSS JOIN makes the list of ids the outer loop, so each id costs one lookup, even in a vec0 table.
      const from = sql<object>`json_each(${LATER}) as wanted cross join ${sql.id(...snapshot.table(matrix).path)}`;
      const rows = snapshot.db.selectFrom(from.as('t')).where(wanted);
      reading = this.reading(this.stored(rows).select(sql.lit(0).as('place')));
      snapshot.cache.set(key, reading);
    }
    return this.read(reading, toJsonList(ids)).batch;
  }

  private *pages({ place, from }: MatrixOrder, start: Place | undefined): Generator<Batch> {
    const page = this.stored(from).select(place.as('place')).orderBy(place).limit(sql.lit(this.batchRows));
    const previous = sql`iif(typeof(${LATER}) = 'blob', cast(${LATER} as text), ${LATER})`;
    const [first, later] = [this.reading(page), this.reading(page.where(place, '>', previous))];
    for (let after = start; ;) {
      const { batch, last } = this.read(after === undefined ? first : later, after);
      if (last === null) return;
      after = last;
      yield batch.ids.length === this.batchRows ? { ...batch, next: after } : batch;
    }
  }

  private stored(from?: Select<object>): Select<StoredRow> {
    const table = fromTable(this.snapshot, this.matrix, 't', from);
    const vector = table.column(this.matrix.column);
    return table.from.select([table.id.as('id'), vector.as('vector')]).where(vector, 'is not', null);
  }

  private rowidRange(): [low: Sql, high: Sql] {
    const table = sql.id(...this.snapshot.table(this.matrix).path);
    return [sql`(select min(_rowid_) from ${table})`, sql`(select max(_rowid_) from ${table})`];
  }

  /** Passing a row to JavaScript costs more than reading it, so SQLite concatenates a batch into one row. */
  private reading(rows: Select<StoredRow>): Reading {
    const irregular = sql`typeof(vector) <> 'blob' or length(vector) <> ${sql.lit(4 * this.dimensions)}`;
    const chunk = this.snapshot.db
      .selectFrom(rows.as('page'))
      .select([
        sql`iif(typeof(max(place)) = 'text', cast(max(place) as blob), max(place))`.as('last'),
        sql`sum(${irregular})`.as('irregular'),
        sql`json_group_array(id)`.as('ids'),
        sql`cast(group_concat(vector, '') as blob)`.as('bytes'),
      ]);
    return { rows: rows.compile(), chunk: chunk.compile() };
  }

  private read(reading: Reading, later: unknown): { batch: Batch; last: Place | null } {
    const all = <Row>({ sql: text, parameters }: CompiledQuery): Row[] =>
      this.snapshot.statement(text).all(parameters.map((value) => (value === PLACEHOLDER ? later : value))) as Row[];
    const { last, irregular, bytes, ids: listed } = all<Chunk>(reading.chunk)[0]!;
    const ids: Id[] = JSON.parse(listed);
    const values = decodeVector(bytes);
    const intact = irregular === 0n && ids.every((id) => typeof id === 'string' || Number.isSafeInteger(id));
    if (intact && typeof values !== 'string') return { last, batch: { ids, values } };
    return { last, batch: this.decode(all<StoredRow>(reading.rows).map(narrowIntegers)) };
  }

  private decode(rows: readonly StoredRow[]): Batch {
    const values = new Float32Array(rows.length * this.dimensions);
    const problems = new Map<number, string>();
    for (const [i, row] of rows.entries()) {
      const vector = readVector(row.vector, this.dimensions);
      if (typeof vector === 'string') problems.set(i, vector);
      else values.set(vector, i * this.dimensions);
    }
    return { ids: rows.map((row) => row.id), values, problems };
  }
}
