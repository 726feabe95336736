/**
 * The five strategies for scanning a matrix in SQL. In their samples, `rows` is the inner query and `finish(…)` is the
 * outer query of scan-clauses.ts. `exact(vector)` is the similarity by its definition, which is slow in SQL, and
 * `cosine(vector)` is the engine's own quick one. The samples are for the metric `cosine`, and the other metrics differ
 * only in those two expressions and in the bound. fixtures/golden/expected/scan-*.md has each statement in full.
 */
import { type AliasedExpression, sql } from 'kysely';
import type { BoundExpr } from '../source/bound-expr.js';
import { type Similarity, varies } from '../source/scan.js';
import { THRESHOLDS } from '../thresholds.js';
import type { Row } from '../values/rows.js';
import type { Field, Select, Sql, TableQuery } from './fragments.js';
import { ID, type ScanClauses } from './scan-clauses.js';
import { screenOf } from './screen.js';
import { fromTable, whereAll } from './tables.js';

/** How many rows the first pass of `topK` scores exactly, and how many an approximate index is asked for. */
export function shortlistLength(limit: number): number {
  return Math.min(Math.ceil(limit * 1.25) + THRESHOLDS.shortlistMargin, Number.MAX_SAFE_INTEGER);
}

export class MatrixScan {
  private readonly table: TableQuery;
  /** The vector, as the inner query and as the queries around it refer to it. */
  private readonly storedVector: Field;
  private readonly vector: Field;

  constructor(
    private readonly clauses: ScanClauses,
    private readonly similarity: Similarity,
  ) {
    this.table = fromTable(clauses.snapshot, similarity.matrix, 'e');
    this.storedVector = this.table.column(similarity.matrix.column);
    this.vector = Object.assign(sql`vector`, { storage: this.storedVector.storage });
  }

  /**
   * For a scan that returns every row, so that each must be scored exactly anyway, and for an engine with no estimates.
   *
   *     finish(select id, w0, exact(vector) as score from rows)
   */
  everyRow(): Select<Row> {
    return this.scoreExactly(this.rows());
  }

  /**
   * For `compile` with `exact: false`.
   *
   *     finish(select id, w0, cosine(vector) as score from rows)
   */
  withStockFunctions(): Select<Row> {
    const { clauses, vector, similarity } = this;
    return clauses.finish(this.withScore(this.rows(), clauses.scanner.stock(vector, similarity)));
  }

  /**
   * For `approximate: true`. The ORDER BY is written so that an HNSW or IVFFlat index can serve it.
   *
   *     finish(select id, w0, exact(vector) as score from (rows order by vector <=> query limit <shortlist>))
   */
  throughIndex(): Select<Row> {
    const { scanner, scan } = this.clauses;
    const distance = scanner.distance!(this.storedVector, this.similarity)!;
    return this.scoreExactly(
      this.inner()
        .orderBy(distance)
        .limit(sql.lit(shortlistLength(scan.limit)))
        .as('v'),
    );
  }

  /**
   * For a scan with a threshold and no limit. Only the rows that might pass are scored exactly.
   *
   *     finish(select id, w0, exact(vector) as score from screened)
   */
  aboveThreshold(): Select<Row> {
    return this.scoreExactly(this.screened().as('s'));
  }

  /**
   * For a scan with a limit k. The first pass exactly scores a shortlist of the rows with the highest upper bounds, and
   * its k-th score is the cutoff. If every upper bound in the shortlist reaches the cutoff, a row outside the shortlist
   * might reach it too. The second pass then scores every row whose bound reaches the cutoff. Otherwise its limit is 0,
   * and it does no work.
   *
   *     with screened as not materialized (…),
   *          shortlist as materialized (select * from screened order by upper desc limit <shortlist>),
   *          first as materialized (finish(select id, w0, exact(vector) as score from shortlist))
   *     select id, score from (
   *       select id, score from first
   *       union
   *       finish(select id, w0, exact(vector) as score from screened where upper >= <cutoff>)
   *         limit (select case when <the whole shortlist reaches the cutoff> then <k> else 0 end))
   *     order by score desc, id limit <k>
   *
   * If the engine settles slowly, the first pass scores only the shortlist's rows without a bound and k more. The second
   * always runs, on the rest of the shortlist if that is enough, where few rows usually reach the cutoff:
   *
   *     finish(select id, w0, exact(vector) as score from (
   *       select * from screened where <the whole shortlist reaches the cutoff>
   *       union all
   *       select * from shortlist where not <that> and id not in (select id from first)) where upper >= <cutoff>)
   */
  topK(): Select<Row> {
    const { db, dialect } = this.clauses.snapshot;
    const { limit } = this.clauses.scan;
    const { settlesSlowly } = this.clauses.scanner;
    const length = shortlistLength(limit);

    const listed = db.selectFrom('algebra_shortlist').selectAll();
    const unbounded = sql`(select count(*) from algebra_shortlist where upper >= ${dialect.float(Infinity)})`;
    const leaders = listed.orderBy(sql`upper`, 'desc').limit(sql<number>`${sql.lit(limit)} + ${unbounded}`);
    const firstPass = this.scoreExactly(settlesSlowly ? leaders.as('s') : sql<object>`algebra_shortlist`.as('s'));

    const kthScore = sql`(select score from algebra_first order by score desc limit 1 offset ${sql.lit(Math.max(limit - 1, 0))})`;
    const cutoff = sql`coalesce(${kthScore}, ${dialect.float(-Infinity)})`;
    const isUnproven = sql<boolean>`(select count(*) from algebra_shortlist where upper >= ${cutoff}) = ${sql.lit(length)}`;
    const reaching = db.selectFrom('algebra_screened').selectAll().where(sql<boolean>`upper >= ${cutoff}`);
    const secondLimit = sql<number>`(select case when ${isUnproven} then ${sql.lit(limit)} else 0 end)`;
    const followers = listed.where(sql<boolean>`upper >= ${cutoff} and id not in (select id from algebra_first)`);
    const rivals = reaching.where(isUnproven).unionAll(followers.where(sql<boolean>`not ${isUnproven}`));
    const secondPass = settlesSlowly
      ? this.scoreExactly(rivals.as('s'))
      : this.scoreExactly(reaching.as('s'), secondLimit);

    const both = db
      .selectFrom('algebra_first')
      .select(['id', 'score'])
      .union(db.selectFrom(secondPass.as('second')).select(['id', 'score']));
    const statement = db
      .with(
        (cte) => cte('algebra_screened').notMaterialized(),
        () => this.screened(),
      )
      .with(
        (cte) => cte('algebra_shortlist').materialized(),
        () => this.shortlist(length),
      )
      .with(
        (cte) => cte('algebra_first').materialized(),
        () => firstPass,
      )
      .selectFrom(both.as('settled'))
      .select([ID.as('id'), sql`score`.as('score')]);
    return this.clauses.ordered(statement as unknown as Select<Row>, limit);
  }

  /**
   * The screened rows with the highest upper bounds. With an address column, their vectors are fetched after the cut:
   *
   *     select id, (select vector from docs where <address column> = h.address), w0, address, upper
   *     from (select id, w0, address, upper from screened order by upper desc limit <shortlist>) as h
   */
  private shortlist(length: number): Select<object> {
    const { db, dialect } = this.clauses.snapshot;
    const { matrix, addressColumn, tallyFunction } = this.similarity;
    // The second pass may read `algebra_screened` too, and must not add to the tally.
    const screened: Select<object> = tallyFunction
      ? db.selectFrom(this.screened(tallyFunction).as('tallied'))
      : db.selectFrom('algebra_screened');
    const highest = screened.orderBy(sql`upper`, 'desc').limit(length);
    // When the sort is in a subquery, SQLite drops a row that misses the cut before it stores the row's vector.
    if (!addressColumn) return db.selectFrom(dialect.fence(highest.selectAll()).as('h')).selectAll();

    const again = fromTable(this.clauses.snapshot, matrix, 'again');
    const vector = again.from
      .select(again.column(matrix.column).as('vector'))
      .where(again.column(addressColumn), '=', sql`h.address`);
    const others = [...this.passedOn(), sql`upper`.as('upper')];
    const withoutVectors = dialect.fence(highest.select([ID.as('id'), ...others]));
    return db.selectFrom(withoutVectors.as('h')).select([ID.as('id'), vector.as('vector'), ...others]);
  }

  /**
   * The rows that might pass every threshold, each with a proven upper bound on its final score. A row that has no
   * estimate gets the bound infinity, and is therefore always scored exactly.
   *
   *     select id, vector, w0, coalesce(max((estimate + ε) * w0, (estimate - ε) * w0), infinity) as upper
   *     from (select id, vector, w0, cosine(vector) as estimate from rows)
   *     where <the bound at each threshold> >= <that threshold>
   */
  private screened(tallyFunction?: string): Select<object> {
    const { clauses } = this;
    const { db, dialect } = clauses.snapshot;
    const { steps } = clauses.scan;
    const screen = screenOf(dialect.float, clauses.scanner.estimators!(this.vector, this.similarity), this.similarity);

    // A negative weight swaps the ends of the interval, so if any step multiplies, both ends go through the steps.
    const mayFlip = steps.some((step) => step.kind === 'times');
    const high = clauses.applySteps(screen.high);
    const low = mayFlip ? clauses.applySteps(screen.low) : undefined;
    const upper = (a: Sql<number>, b: Sql<number> | undefined): Sql<number> =>
      sql`coalesce(${b ? clauses.scanner.greatest(a, b) : a}, ${dialect.float(Infinity)})`;
    const mayPass = high.thresholds.map(
      ({ score, min }, i) => sql<boolean>`${upper(score, low?.thresholds[i]?.score)} >= ${dialect.float(min)}`,
    );

    const columns = [ID.as('id'), sql`vector`.as('vector'), ...this.passedOn()];
    const estimates = Object.entries(screen.columns).map(([name, value]) => value.as(name));
    const estimated = db.selectFrom(this.rows(tallyFunction)).select([...columns, ...estimates]);
    const quick = mayFlip ? clauses.scanner.weightedBound?.(screen, steps, (i) => sql.id(`w${i}`)) : undefined;
    if (quick) {
      // A fence would rule out a parallel scan, so it is used only if a weight is too costly to compute several times.
      const isCheap = steps.every((step) => !varies(step) || this.isStoredNumber(step.by));
      const rows = isCheap ? estimated : dialect.fence(estimated);
      return db.selectFrom(rows.as('s')).select([...columns, upper(quick, undefined).as('upper')]);
    }
    // Without a fence, the engine would compute the estimate again for each place that uses it.
    const fenced = mayFlip || mayPass.length > 0 ? dialect.fence(estimated) : estimated;
    return whereAll(db.selectFrom(fenced.as('s')), mayPass).select([
      ...columns,
      upper(high.score, low?.score).as('upper'),
    ]);
  }

  /** True if a weight is a column of numbers, with no arithmetic on it. */
  private isStoredNumber(weight: BoundExpr): boolean {
    if (weight.kind === 'call') return weight.name === 'zeroIfNull' && this.isStoredNumber(weight.args[0]!);
    if (weight.kind !== 'column' || weight.as !== 'number' || weight.path || weight.divisor !== 1) return false;
    const storage = this.clauses.snapshot.table(weight.table).storageOf(weight.column);
    return storage === 'integer' || storage === 'real' || storage === 'number';
  }

  /** The columns of the inner query, other than the id and the vector. */
  private passedOn(): AliasedExpression<unknown, string>[] {
    return [...this.clauses.weightColumns(), ...(this.similarity.addressColumn ? [sql`address`.as('address')] : [])];
  }

  /** The inner query: the id, vector and weights of each row that the mask keeps and that has a vector. */
  private inner(tallyFunction?: string): Select<object> {
    const { clauses, table, storedVector } = this;
    const { addressColumn } = this.similarity;
    const hasVector = clauses.snapshot.dialect.hasVector(storedVector);
    const rows = clauses
      .maskedWithWeights(table, storedVector.as('vector'))
      .where(tallyFunction ? sql<boolean>`${sql.raw(tallyFunction)}(${hasVector})` : hasVector);
    return addressColumn ? rows.select(table.column(addressColumn).as('address')) : rows;
  }

  private rows(tallyFunction?: string): AliasedExpression<object, string> {
    const { snapshot } = this.clauses;
    const inner = this.inner(tallyFunction);
    return (snapshot.table(this.similarity.matrix).virtual ? snapshot.dialect.fence(inner) : inner).as('v');
  }

  private scoreExactly(rows: AliasedExpression<object, string>, limit?: Sql<number>): Select<Row> {
    const { clauses, vector, similarity } = this;
    return clauses.finish(this.withScore(rows, clauses.scanner.settle(vector, ID, similarity)), limit);
  }

  private withScore(rows: AliasedExpression<object, string>, score: Sql<number>): Select<object> {
    const { db, dialect } = this.clauses.snapshot;
    return dialect.fence(db.selectFrom(rows).select([ID.as('id'), ...this.clauses.weightColumns(), score.as('score')]));
  }
}
