import type { MatrixOperand, Table } from '../../../compiler/catalog/schema.js';
import { ColumnCache } from '../../../compiler/exec/column-cache.js';
import { countRows } from '../../../compiler/exec/reads.js';
import { type BoundExpr, someExpr } from '../../../compiler/source/bound-expr.js';
import type { ScanResult } from '../../../compiler/source/data-source.js';
import { type BoundScan, matrixScans, type Similarity, varies } from '../../../compiler/source/scan.js';
import { each, type Task } from '../../../compiler/source/task.js';
import type { Select } from '../../../compiler/sql/fragments.js';
import { filtered } from '../../../compiler/sql/masks.js';
import type { Precision } from '../../../compiler/sql/scan.js';
import { SqlSource } from '../../../compiler/sql/sql-source.js';
import { fromTable } from '../../../compiler/sql/tables.js';
import { has } from '../../../compiler/values/bitmap.js';
import { EXACT_SIMILARITY } from '../../../compiler/values/metrics.js';
import { type Id, idsOf, type Row } from '../../../compiler/values/rows.js';
import { applySteps } from '../../../compiler/values/steps.js';
import { requireVector } from '../../../compiler/values/stored-vector.js';
import { TopK } from '../../../compiler/vector/top-k.js';
import { narrowIntegers } from './driver.js';
import { fromVec0 } from './matrix-order.js';
import { TALLY_FUNCTION } from './scanner.js';
import type { SqliteSnapshot } from './snapshot.js';

function callsFunctions({ source, steps }: BoundScan): boolean {
  return (
    source.kind === 'similarity' ||
    (source.kind === 'joined' && source.inputs.some(callsFunctions)) ||
    steps.filter(varies).some(({ by }) => someExpr(by, (part) => part.kind === 'call' && part.name === 'decay'))
  );
}

/** True for a top k that no condition could keep from any row of its table. */
const readsEachRow = ({ filter, steps, limit }: BoundScan): boolean =>
  !filter && limit > 0 && limit < Infinity && steps.every(({ kind }) => kind !== 'threshold');

const withoutSteps = (scan: BoundScan): BoundScan => ({ ...scan, steps: [], limit: Infinity });

export class SqliteSource extends SqlSource {
  constructor(override readonly snapshot: SqliteSnapshot) {
    super(snapshot);
  }

  override hasStatementFor(scan: BoundScan, precision: Precision): boolean {
    return precision === 'stock' || this.snapshot.extras.hasFunctions || !callsFunctions(scan);
  }

  override *statementsRunFor(scan: BoundScan): Task<Select<object>[]> {
    const { source } = scan;
    if (!this.scoresInProcess(scan)) return yield* super.statementsRunFor(scan);
    if (source.kind === 'similarity') return [yield* this.selectVectors({ ...scan, source })];
    if (source.kind !== 'joined') return yield* super.statementsRunFor(withoutSteps(scan));
    return (yield* each(source.inputs, (input) => this.statementsRunFor(input))).flat();
  }

  *readIdPage(table: Table, filter: BoundExpr | undefined, offset: number, limit: number): Task<Id[]> {
    const rows = fromTable(this.snapshot, table);
    const kept = filtered(this.snapshot, rows, filter && (yield* this.shortener.expr(filter, table)));
    const page = kept.select(rows.id.as('id')).limit(BigInt(limit)).offset(BigInt(offset));
    return (yield* this.snapshot.all(page)).map(({ id }) => id);
  }

  override *sampleVectors(matrix: MatrixOperand, limit: number): Task<unknown[]> {
    const listed = fromVec0(this.snapshot, this.snapshot.table(matrix));
    if (!listed) return yield* super.sampleVectors(matrix, limit);
    const { from, column } = fromTable(this.snapshot, matrix, 't', listed);
    return yield* this.firstValues(from, column(matrix.column), limit);
  }

  override *scan(scan: BoundScan, mayApproximate: boolean): Task<ScanResult> {
    if (!this.scoresInProcess(scan)) return yield* this.scanInSql(scan, mayApproximate);
    const { rows, settled } = yield* this.beforeSteps(scan);
    const steps = yield* new ColumnCache(idsOf(rows)).steps(this, scan.steps);
    const top = new TopK(scan.limit);
    for (const [row, { id, score }] of rows.entries()) {
      const final = applySteps(steps, row, score);
      if (final !== undefined) top.push(id, final);
    }
    return { rows: top.take(), isApproximate: false, settled };
  }

  private *scanInSql(scan: BoundScan, mayApproximate: boolean): Task<ScanResult> {
    if (scan.source.kind !== 'similarity') return yield* super.scan(scan, mayApproximate);
    const { matrix } = scan.source;
    const { hasRowid, isSlowToCount, nullableKey } = this.snapshot.table(matrix);
    // A sort reads all the columns of a row before it compares the row. Reading the vector again adds a tenth to a scan.
    const source = hasRowid ? { ...scan.source, addressColumn: '_rowid_' } : scan.source;
    const run = (tallyFunction?: string): Task<ScanResult> =>
      super.scan({ ...scan, source: { ...source, tallyFunction } }, mayApproximate);
    const isWholeTable = !nullableKey && matrix.selector.length === 0;
    if (!isSlowToCount || !isWholeTable || !readsEachRow(scan)) return yield* run();

    // A run reports how many rows it scored. To count a table that has no index, SQLite would read all its pages a
    // second time. So if their number is not in the cache, the scan counts the rows as it goes.
    const { counter } = this.snapshot.extras;
    let result: ScanResult | undefined;
    function* tally(): Task<number> {
      const before = counter.tallied;
      result = yield* run(TALLY_FUNCTION);
      return counter.tallied - before;
    }
    yield* countRows(this, matrix, undefined, tally);
    return result ?? (yield* run());
  }

  /** Without sqlite-vec every row is scored exactly, and reading a vector costs less than calling a SQL function on it. */
  private scoresInProcess(scan: BoundScan): boolean {
    const hasNoScreen = this.snapshot.extras.withoutSqliteVec !== undefined && matrixScans(scan).length > 0;
    return hasNoScreen || !this.hasStatementFor(scan, 'exact');
  }

  /** Every row that the scan's mask keeps, with the score that its source gives it. */
  private *beforeSteps(scan: BoundScan): Task<Pick<ScanResult, 'rows' | 'settled'>> {
    const { source, filter } = scan;
    if (source.kind === 'similarity') return yield* this.similarities({ ...scan, source });
    if (source.kind !== 'joined') return yield* super.scan(withoutSteps(scan), false);

    const sides = yield* each(source.inputs, (input) => this.scan(input, false));
    const sums = sides.map(({ rows }) => rows).reduce(added);
    const mask = filter && (yield* new ColumnCache(idsOf(sums)).bitmap(this, filter));
    const settled = sides.reduce((total, side) => total + side.settled, 0);
    return { rows: mask ? sums.filter((_, row) => has(mask, row)) : sums, settled };
  }

  /** The vectors are streamed, so only their scores are ever held. */
  private *similarities(scan: BoundScan<Similarity>): Task<Pick<ScanResult, 'rows' | 'settled'>> {
    const { matrix, query } = scan.source;
    const similarity = EXACT_SIMILARITY[matrix.metric];
    const { sql: text, parameters } = (yield* this.selectVectors(scan)).compile();
    const rows: Row[] = [];
    for (const stored of this.snapshot.statement(text).iterate(parameters)) {
      const { id, vector } = narrowIntegers(stored as { id: Id; vector: unknown });
      rows.push({ id, score: similarity(requireVector(vector, query.length, matrix.name, id), 0, query) });
    }
    return { rows, settled: rows.length };
  }

  private *selectVectors({ source: { matrix }, filter }: BoundScan<Similarity>): Task<Select<object>> {
    const { from, id, column } = this.vectorsOf(matrix, filter && (yield* this.shortener.expr(filter, matrix)));
    return from.select([id.as('id'), column(matrix.column).as('vector')]);
  }
}

/** The inner join of two lists by id, with the sums of their scores. */
function added(left: Row[], right: Row[]): Row[] {
  const scores = new Map(right.map(({ id, score }) => [id, score]));
  return left.flatMap(({ id, score }) => (scores.has(id) ? { id, score: score + scores.get(id)! } : []));
}
