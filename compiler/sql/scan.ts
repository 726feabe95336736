/**
 * Compiles a bound scan to one statement, in which the database applies the mask, the scoring, the steps and the limit.
 */

import { sql } from 'kysely';
import type { BoundScan, Joined, Step } from '../source/scan.js';
import type { Task } from '../source/task.js';
import type { Id, Row } from '../values/rows.js';
import type { NestedScanner, Snapshot } from './dialect.js';
import type { Select, TableQuery } from './fragments.js';
import { MatrixScan } from './matrix-scan.js';
import { ScanClauses } from './scan-clauses.js';
import { fromTable } from './tables.js';

/**
 * - `exact` gives the scores of the definition.
 * - `stock` takes the similarity from the engine's stock functions, which round differently.
 * - `indexed` gives exact scores, but only for the candidates that an approximate index returns.
 */
export type Precision = 'exact' | 'stock' | 'indexed';

/** Builds the statement that returns a scan's (id, score) rows in rank order. */
export function* selectScan(snapshot: Snapshot, scan: BoundScan, precision: Precision): Task<Select<Row>> {
  const { scanner } = snapshot.dialect;
  if (scanner.kind === 'nested') return selectNested(snapshot, scanner, scan, precision);
  const { source } = scan;
  if (source.kind !== 'similarity' && source.kind !== 'records')
    throw new Error('Internal error: this engine can only scan a table.');
  return yield* scanner.select(snapshot, { ...scan, source });
}

/**
 * True if an ANN index can serve the scan. Such an index returns the nearest rows, so the scan must have a limit, and
 * its steps must preserve the order of the similarities.
 */
export function canUseIndex(snapshot: Snapshot, { source, steps, limit }: BoundScan): boolean {
  const { scanner } = snapshot.dialect;
  if (scanner.kind !== 'nested' || source.kind !== 'similarity' || limit === Infinity) return false;
  const keepsOrder = (step: Step): boolean =>
    step.kind === 'threshold' ||
    step.kind === 'divide' ||
    (step.by.kind === 'literal' && (step.kind === 'plus' || step.by.value > 0));
  const vector = fromTable(snapshot, source.matrix).column(source.matrix.column);
  return steps.every(keepsOrder) && scanner.distance?.(vector, source) !== undefined;
}

function selectNested(snapshot: Snapshot, scanner: NestedScanner, scan: BoundScan, precision: Precision): Select<Row> {
  const { source } = scan;
  const clauses = new ScanClauses(snapshot, scanner, scan, precision !== 'stock');
  if (source.kind === 'keywords')
    return refineRows(clauses, snapshot.dialect.keywords(source, snapshot, precision === 'stock'));
  if (source.kind === 'records') {
    const score = snapshot.dialect.float(0).as('score');
    return clauses.finish(clauses.maskedWithWeights(fromTable(snapshot, source.table, 'e'), score));
  }
  if (source.kind === 'joined') return refineRows(clauses, sumOfScans(snapshot, scanner, source, precision));

  const matrixScan = new MatrixScan(clauses, source);
  if (precision === 'stock') return matrixScan.withStockFunctions();
  if (precision === 'indexed') return matrixScan.throughIndex();
  if (!scanner.estimators) return matrixScan.everyRow();
  if (scan.limit !== Infinity) return matrixScan.topK();
  return scan.steps.some((step) => step.kind === 'threshold') ? matrixScan.aboveThreshold() : matrixScan.everyRow();
}

/** Applies the scan's mask, steps and limit to rows that already have scores. */
function refineRows(clauses: ScanClauses, rows: Select<Row>): Select<Row> {
  const { snapshot } = clauses;
  const { db, dialect } = snapshot;
  const { keyType } = snapshot.primary();
  const scored: TableQuery = {
    id: dialect.id(Object.assign(sql`r.id`, { storage: keyType }), keyType, keyType),
    column: (name) => sql.id('r', name),
    from: db.selectFrom(dialect.fence(rows).as('r')),
  };
  return clauses.finish(clauses.maskedWithWeights(scored, scored.column('score').as('score')));
}

/** `select s0.id, s0.score + s1.score from (…) as s0 inner join (…) as s1 on s1.id = s0.id` */
function sumOfScans(snapshot: Snapshot, scanner: NestedScanner, { inputs }: Joined, precision: Precision): Select<Row> {
  const { db, dialect } = snapshot;
  const [first, ...rest] = inputs.map((input, i) =>
    dialect.fence(selectNested(snapshot, scanner, input, precision)).as(`s${i}`),
  );
  let query = db.selectFrom(first!) as Select<object>;
  for (const [i, side] of rest.entries()) {
    query = query.innerJoin(side, (join) =>
      join.on(scanner.sameId(sql.id(`s${i + 1}`, 'id'), sql`s0.id`)),
    ) as unknown as Select<object>;
  }
  const total = sql.join(
    inputs.map((_, i) => sql.id(`s${i}`, 'score')),
    sql` + `,
  );
  return query.select([sql<Id>`s0.id`.as('id'), sql<number>`${total}`.as('score')]);
}
