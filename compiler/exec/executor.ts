import { overLimit } from '../../dsl/ast/limits.js';
import type { ScoresOf } from '../ir/logical.js';
import { inputsOf, type Plan, readsTable, runsInProcess, type Scan } from '../plan/physical.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import { countTokens } from '../source/keywords.js';
import type { BoundScan, Step } from '../source/scan.js';
import { each, type Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import { firstRows, type Row } from '../values/rows.js';
import { scanInBatches } from './batched-reads.js';
import { bindExpr, bindSteps } from './bind.js';
import { combine } from './combine.js';
import type { Context, Run } from './context.js';
import { resolveEmptyTerms, warnOfNegatedEmptyQuery } from './empty-queries.js';
import { scanOnKernel } from './kernel-scan.js';
import { scanPostings } from './keyword-scan.js';
import { getRecordsMask, scanOptimistically } from './orphans.js';
import { type BoundQuery, bindQuery } from './queries.js';
import { type Refining, refineBest, refineRows, scannedTables } from './refine.js';
import { scanInSource } from './source-scan.js';
import { runStage } from './stages.js';
import { verifyUnique } from './verify.js';

interface Memo {
  readonly rows: Row[];
  readonly limit: number;
  /** The number of rows and ids that the entry keeps in memory. */
  readonly size: number;
}

/** Executes physical plans. It memoises the rows of recent plans, and evaluates one again only if more rows are needed. */
export class Executor implements Run {
  private readonly known = new Map<Plan, Memo>();
  private knownSize = 0;
  protected readonly maxKnownSize: number = THRESHOLDS.memoisedRows;
  private readonly memos = new Map<object, unknown>();
  /** The keys of `known` and of `memos` that are being computed. */
  private readonly busy = { known: new Set<object>(), memos: new Set<object>() };

  constructor(
    readonly context: Context,
    readonly scope: BoundExpr | undefined,
  ) {}

  rows(plan: Plan, limit = Infinity): Task<Row[]> {
    return this.context.scans.exclusive(this.busy.known, plan, () => this.memoisedRows(plan, limit));
  }

  once<T>(key: object, task: () => Task<T>): Task<T> {
    return this.context.scans.exclusive(this.busy.memos, key, () => this.memoised(key, task));
  }

  private *memoisedRows(plan: Plan, limit: number): Task<Row[]> {
    let result = this.known.get(plan);
    if (!result || (result.limit < limit && result.rows.length >= result.limit)) {
      yield* this.context.slicer.checkpoint();
      // Only these stages gain from a limit. Any other is computed in full.
      const canStopEarly =
        plan.kind !== 'stage' || ['per', 'diverse', 'mmr', 'dedup', 'widen'].includes(plan.node.kind);
      const wanted = canStopEarly ? limit : Infinity;
      const rows = yield* this.compute(plan, wanted);
      result = { rows, limit: wanted, size: rows.length + ((plan.kind === 'scan' && plan.ids?.length) || 0) };
      this.storeMemo(plan, result);
    }
    return firstRows(result.rows, limit);
  }

  /** Evicts the oldest entries, so that memory does not grow with the number of a program's scans. */
  private storeMemo(plan: Plan, memo: Memo): void {
    this.knownSize += memo.size - (this.known.get(plan)?.size ?? 0);
    this.known.delete(plan);
    for (const [oldest, { size }] of this.known) {
      if (this.knownSize <= this.maxKnownSize) break;
      this.known.delete(oldest);
      this.knownSize -= size;
    }
    this.known.set(plan, memo);
  }

  private *memoised<T>(key: object, task: () => Task<T>): Task<T> {
    if (!this.memos.has(key)) this.memos.set(key, yield* task());
    return this.memos.get(key) as T;
  }

  /** Binds a plan that can run as a single scan, either in the data source or on a vector index. */
  *bind(plan: Plan, limit = Infinity): Task<BoundScan> {
    if (plan.kind !== 'scan') {
      const inputs = yield* each(inputsOf(yield* resolveEmptyTerms(this, plan)), (input) => this.bind(input));
      return { source: { kind: 'joined', inputs }, filter: undefined, steps: [], limit };
    }
    const { source, limits } = this.context;
    const input = plan.source;
    const { filter: own, steps, limit: rows } = yield* this.bindRefinement(plan, Math.min(limit, plan.limit));
    const scanOf = (source: BoundScan['source'], filter: BoundExpr | undefined): BoundScan => ({
      source,
      filter,
      // The planner leaves a formula out of every scan that a backend runs.
      steps: steps as Step[],
      limit: rows,
    });
    if (!readsTable(input)) return scanOf({ kind: 'joined', inputs: [yield* this.bind(input)] }, own);

    const filter = this.confine(own);
    if (input.kind !== 'similarity') {
      if (input.kind === 'keywords' && countTokens(input) > limits.words) throw overLimit('words', limits, input.span);
      if (input.kind === 'records' && plan.mask) yield* warnOfNegatedEmptyQuery(this, plan.mask);
      yield* verifyUnique(source, input.table, this.scope);
      const { population } = this.context;
      if (input.kind !== 'keywords') return scanOf(input, filter);
      return scanOf(
        population ? { ...input, population } : input,
        allOf(filter, getRecordsMask(this.context, input.table)),
      );
    }
    const { matrix } = input;
    const existing = getRecordsMask(this.context, matrix);
    yield* verifyUnique(source, matrix, allOf(this.scope, existing));
    const { vector, isEmpty } = yield* this.bindQuery(input);
    const scan = scanOf({ kind: 'similarity', matrix, query: vector }, allOf(filter, existing));
    return isEmpty && !input.allowsEmptyQuery ? { ...scan, limit: 0 } : scan;
  }

  /** Adds the scope of `within` to a scan's filter. */
  protected confine(filter: BoundExpr | undefined): BoundExpr | undefined {
    return allOf(this.scope, filter);
  }

  bindQuery(similarity: ScoresOf<'similarity'>): Task<BoundQuery> {
    return this.once(similarity, () => bindQuery(this, similarity.query, similarity.matrix));
  }

  private *compute(plan: Plan, limit: number): Task<Row[]> {
    if (this.context.planner.isPushedDown(plan)) return yield* this.scan(plan, limit, scanInSource);
    if (plan.kind === 'combine') return yield* combine(this, yield* resolveEmptyTerms(this, plan), limit);
    if (plan.kind === 'stage') return yield* runStage(this, plan, limit);
    const { source } = plan;
    if (source.kind === 'keywords') return yield* this.scan(plan, limit, (_, scan) => scanPostings(this, source, scan));
    if (readsTable(source)) return yield* this.scan(plan, limit, scanOnKernel);
    return yield* this.refine(plan, source, Math.min(limit, plan.limit));
  }

  private *scan(plan: Plan, limit: number, backend: (context: Context, scan: BoundScan) => Task<Row[]>): Task<Row[]> {
    const scan = yield* this.bind(plan, limit);
    if (scan.limit === 0) return [];
    return yield* scanOptimistically(this.context, scan, backend === scanOnKernel, (each) =>
      scanInBatches(this.context, each, backend),
    );
  }

  private *bindRefinement(plan: Scan, limit: number): Task<Refining> {
    return {
      filter: allOf(plan.ids && withIds(plan.ids), plan.mask && (yield* bindExpr(this, plan.mask))),
      steps: yield* bindSteps(this, plan.steps),
      limit: limit > Number.MAX_SAFE_INTEGER ? Infinity : limit,
    };
  }

  /** Applies a scan's mask, steps and limit in this process to the rows of another plan. */
  private *refine(plan: Scan, input: Plan, limit: number): Task<Row[]> {
    if (!plan.mask && !plan.ids && plan.steps.length === 0) return yield* this.rows(input, limit);
    const refining = yield* this.bindRefinement(plan, limit);
    // A widened stage can be costly to read whole, and a filter needs only enough of its first rows.
    if (input.kind === 'stage' && input.previous && plan.steps.every(({ kind }) => kind === 'threshold')) {
      for (let depth = limit + THRESHOLDS.leastDepth; ; depth *= 2) {
        const head = yield* this.rows(input, depth);
        const rows = yield* refineRows(this, head, refining);
        if (rows.length >= limit || head.length < depth) return rows;
      }
    }
    const canStopEarly = plan.steps.some(runsInProcess) && refining.limit !== Infinity && limit > 0;
    const tables = canStopEarly ? scannedTables(input) : undefined;
    return yield* tables
      ? refineBest(this, input, tables, refining)
      : refineRows(this, yield* this.rows(input), refining);
  }
}
